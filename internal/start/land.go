package start

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/climb"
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

// Landing is where chains settled.
type Landing struct {
	Ends     [][]float64
	Gaussian *frame.Linear // at the heaviest peak that drew a chain, or nil
	Peaks    []*climb.Peak // with valleys between them
	Graph    frame.Graph
}

// Land climbs from the chains to the peaks near them, and offers each chain
// jumps to its own peak.
//
// Jumps face the Metropolis–Hastings test. So a chain far out in the tails
// takes one, while a chain that already sits among the mass, of a funnel or of
// another mode, is not dragged to a point that only has a high density.
func Land(o *stage.Oracle, chains []stage.Point, g climb.Terrain, rng *rand.Rand) Landing {
	part := o.Part(o.Left() - int64(offers*len(chains)))
	g.Graph = g.Sparsity(part.Part(part.Left()/2), slices.MaxFunc(chains, func(a, b stage.Point) int { return cmp.Compare(a.LogP, b.LogP) }), rng)
	homes, peaks := findHomes(part, chains, g)

	ends := make([][]float64, len(chains))
	var tries [][]float64
	for c, home := range homes {
		ends[c] = chains[c].Y
		for i := 0; i < offers && home != nil; i++ {
			tries = append(tries, draw(home, rng))
		}
	}
	var best *climb.Peak
	weights := make([]float64, len(chains))
	for i, logp := range o.List(tries) {
		c, home := i/offers, homes[i/offers]
		if i%offers == 0 {
			weights[c] = logWeight(home, chains[c])
		}
		if w := logWeight(home, stage.Point{Y: tries[i], LogP: logp}); math.Log(rng.Float64()) < w-weights[c] {
			ends[c], weights[c], best = tries[i], w, heavier(best, home)
		}
	}
	if best == nil {
		return Landing{ends, nil, peaks, g.Graph}
	}
	return Landing{ends, best.Gaussian, peaks, g.Graph}
}

// findHomes returns a peak for each chain, or for none of them, and the separate
// peaks that it found. It climbs only from chains that a valley parts from every
// peak found so far.
func findHomes(o *stage.Oracle, chains []stage.Point, g climb.Terrain) (homes, peaks []*climb.Peak) {
	homes, order := make([]*climb.Peak, len(chains)), make([]int, len(chains))
	for c := range order {
		order[c] = c
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(chains[b].LogP, chains[a].LogP) })
	var best *climb.Peak
	for climbs := 0; climbs < maxClimbs && len(order) > 0 && !o.Dry(); climbs++ {
		first, known := order[0], -1
		p := g.Up(o, chains[first], func(at stage.Point) bool {
			known = slices.IndexFunc(peaks, func(q *climb.Peak) bool { return at.LogP < q.LogP+1 && g.Holds(q, at.Y) })
			return known >= 0
		})
		if known >= 0 {
			p = peaks[known]
		}
		if homes[first], order = p, order[1:]; p == nil || known >= 0 {
			continue
		}
		if !slices.ContainsFunc(peaks, func(q *climb.Peak) bool { return g.Joined(o, p.Point, q.Point, 2) || o.Dry() }) {
			peaks = append(peaks, p)
		}
		best = heavier(best, p)
		o.Together(len(order), func(o *stage.Oracle, i int) {
			if g.Joined(o, chains[order[i]], p.Point, 0) {
				homes[order[i]] = p
			}
		})
		order = slices.DeleteFunc(order, func(c int) bool { return homes[c] != nil })
	}
	for c, home := range homes {
		if home == nil || home.LogMass() < best.LogMass()-negligible {
			homes[c] = best
		}
	}
	return homes, peaks
}

func heavier(a, b *climb.Peak) *climb.Peak {
	if a == nil || b.LogMass() > a.LogMass() {
		return b
	}
	return a
}

// draw returns a Student-t draw about the peak.
func draw(p *climb.Peak, rng *rand.Rand) []float64 {
	y, z := make([]float64, len(p.Y)), make([]float64, len(p.Y))
	frame.Reference{Nu: offerNu, Scale: 1}.Draw(z, rng)
	p.Gaussian.Forward(y, z, nil)
	return y
}

// logWeight returns the log ratio of the target to draw's density.
func logWeight(p *climb.Peak, at stage.Point) float64 {
	z := make([]float64, len(p.Y))
	p.Gaussian.Inverse(z, at.Y, nil)
	return at.LogP - frame.Reference{Nu: offerNu, Scale: 1}.LogKernel(floats.Dot(z, z), len(z))
}
