package start

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/frame"
	"github.com/nurs/nurs/internal/stage"
)

const (
	maxClimbs = 4
	// negligible is the gap in log mass beyond which a peak is ignored.
	negligible = 15
	offers     = 4 // jumps offered to each chain
	offerNu    = 6 // degrees of freedom of their Student-t
)

// Land climbs from the chains to the peaks near them,
// and offers each chain jumps to its own peak. scale holds rough
// standard deviations, and periods is as in a plan. It returns where the chains
// end, and the Gaussian at the highest peak that drew a chain, or nil.
//
// Jumps face the Metropolis–Hastings test. So a chain far out in the tails
// takes one, while a chain that already sits among the mass, of a funnel or of
// another mode, is not dragged to a point that only has a high density.
func Land(o *stage.Oracle, chains []stage.Point, scale, periods []float64, rng *rand.Rand) ([][]float64, *frame.Linear) {
	homes := findHomes(o.Part(o.Left()-int64(offers*len(chains))), chains, scale, periods)

	ends := make([][]float64, len(chains))
	var tries [][]float64
	for c, home := range homes {
		ends[c] = chains[c].Y
		for i := 0; i < offers && home != nil; i++ {
			tries = append(tries, home.draw(rng))
		}
	}
	var best *peak
	weights := make([]float64, len(chains))
	for i, logp := range o.List(tries) {
		c, home := i/offers, homes[i/offers]
		if i%offers == 0 {
			weights[c] = home.logWeight(chains[c])
		}
		if w := home.logWeight(stage.Point{Y: tries[i], LogP: logp}); math.Log(rng.Float64()) < w-weights[c] {
			ends[c], weights[c], best = tries[i], w, heavier(best, home)
		}
	}
	if best == nil {
		return ends, nil
	}
	return ends, best.gaussian
}

// findHomes returns a peak for each chain, or for none of them. It climbs only
// from chains that a valley parts from every peak found so far.
func findHomes(o *stage.Oracle, chains []stage.Point, scale, periods []float64) []*peak {
	homes, order := make([]*peak, len(chains)), make([]int, len(chains))
	for c := range order {
		order[c] = c
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(chains[b].LogP, chains[a].LogP) })
	var best *peak
	for climbs := 0; climbs < maxClimbs && len(order) > 0 && !o.Dry(); climbs++ {
		first := order[0]
		homes[first], order = climb(o, chains[first], scale, periods), order[1:]
		p := homes[first]
		if p == nil {
			continue
		}
		best = heavier(best, p)
		fractions := []float64{0.2, 0.5, 0.8}
		k := len(fractions)
		path := o.Eval(k*len(order), func(y []float64, i int) {
			floats.ScaleTo(y, 1-fractions[i%k], chains[order[i/k]].Y)
			floats.AddScaled(y, fractions[i%k], p.Y)
		})
		var parted []int
		for i, c := range order {
			if floats.Min(path[i*k:(i+1)*k]) >= min(chains[c].LogP, p.LogP)-2 {
				homes[c] = p
			} else {
				parted = append(parted, c)
			}
		}
		order = parted
	}
	for c, home := range homes {
		if home == nil || home.logMass() < best.logMass()-negligible {
			homes[c] = best
		}
	}
	return homes
}

func heavier(a, b *peak) *peak {
	if a == nil || b.logMass() > a.logMass() {
		return b
	}
	return a
}

// draw returns a Student-t draw about the peak.
func (p *peak) draw(rng *rand.Rand) []float64 {
	y, z := make([]float64, len(p.Y)), make([]float64, len(p.Y))
	sd := math.Sqrt(offerNu / distuv.ChiSquared{K: offerNu, Src: rng}.Rand())
	for j := range z {
		z[j] = sd * rng.NormFloat64()
	}
	p.gaussian.Forward(y, z, nil)
	return y
}

// logWeight returns the log ratio of the target to draw's density.
func (p *peak) logWeight(at stage.Point) float64 {
	z := make([]float64, len(p.Y))
	p.gaussian.Inverse(z, at.Y, nil)
	return at.LogP - frame.Reference{Nu: offerNu, Scale: 1}.LogKernel(floats.Dot(z, z), len(z))
}
