package climb

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
)

const (
	// tailShare is the share of the draws that count as a scale's tail on one side.
	tailShare = 0.05
	// From the median to the start of that tail, a normal log density falls by 1.35 and an exponential
	// one by 2.3. Sections that fall by less than leastFall or more than mostFall do not describe the
	// draws, and so say nothing of what is beyond them.
	leastFall, mostFall = 0.2, 4
	// mostRatio keeps the estimate finite where the mass does not fall at all.
	mostRatio = 0.9
)

// Tail is the mass beyond the furthest draw of a scale coordinate, on one side.
type Tail struct {
	Share float64
	Edge  []float64 // that draw
}

// Tails estimates the mass that lies beyond some draws in each scale coordinate. It returns nothing
// if Hessians are dense, since it takes about ten for each scale.
//
// The sections give the scale's marginal density, whether or not any chain could get there. If that
// falls by the ratio r across the outermost draws, and goes on falling as fast, then the mass beyond
// them is r/(1 − r) times theirs.
func (g Terrain) Tails(o *oracle.Oracle, draws []oracle.Point) (tails []Tail) {
	count := int(tailShare * float64(len(draws)))
	if g.Settings.MostScales == 0 || g.Graph == nil || g.Noise > 0 || count == 0 {
		return nil
	}
	scales := coordsOf(g.findScales(o, draws[len(draws)/2], nil))
	within := g.holding(scales)
	for _, j := range scales {
		sorted := slices.SortedStableFunc(slices.Values(draws), func(a, b oracle.Point) int { return cmp.Compare(a.Y[j], b.Y[j]) })
		// The other scales go with this one, as they do among the draws nearby.
		logMass := func(rank int) float64 {
			y := meanOf(sorted[max(0, rank-count) : rank+count])
			y[j] = sorted[rank].Y[j]
			return within.top(o, y, nil, g.Settings).logMass()
		}
		median := logMass(len(sorted) / 2)
		for range 2 {
			inner := logMass(count)
			if fall := median - inner; fall > leastFall && fall < mostFall {
				ratio := min(mostRatio, math.Exp(logMass(0)-inner))
				tails = append(tails, Tail{Share: tailShare * ratio / (1 - ratio), Edge: sorted[0].Y})
			}
			slices.Reverse(sorted)
		}
	}
	return tails
}

func meanOf(points []oracle.Point) []float64 {
	mean := make([]float64, len(points[0].Y))
	for _, p := range points {
		floats.AddScaled(mean, 1/float64(len(points)), p.Y)
	}
	return mean
}
