package start

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/climb"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/stage"
)

const (
	maxClimbs = 4
	fewDims   = 32
	// negligible is the gap in log mass beyond which a peak is ignored.
	negligible = 15
	offers     = 4 // jumps offered to each chain
)

// Landing is where chains settled.
type Landing struct {
	Ends     [][]float64
	Gaussian *transport.Linear // at the heaviest peak that drew a chain, or nil
	Peaks    []*climb.Peak     // with valleys between them
	Graph    transport.Graph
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
// peaks that it found.
//
// A chain far below a peak can have a level path to it and yet belong to another,
// and that is the one sign of a rugged landscape. So the first few chains each
// climb, until they are on a known peak. In many dimensions only those do that a
// valley parts from the first peak.
func findHomes(o *stage.Oracle, chains []stage.Point, g climb.Terrain) (homes, peaks []*climb.Peak) {
	homes, order := make([]*climb.Peak, len(chains)), make([]int, len(chains))
	for c := range order {
		order[c] = c
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(chains[b].LogP, chains[a].LogP) })
	var best *climb.Peak
	ascend := func(o *stage.Oracle, c int) {
		arrived := func(at stage.Point) bool {
			if i := slices.IndexFunc(peaks, func(q *climb.Peak) bool { return at.LogP < q.LogP+1 && g.Holds(q, at.Y) }); i >= 0 {
				homes[c] = peaks[i]
			}
			return homes[c] != nil
		}
		if !arrived(chains[c]) {
			p := g.Up(o, chains[c], arrived)
			homes[c] = cmp.Or(homes[c], p)
		}
	}
	record := func(p *climb.Peak) {
		if p == nil || slices.Contains(peaks, p) {
			return
		}
		if best = heavier(best, p); !slices.ContainsFunc(peaks, func(q *climb.Peak) bool { return g.Joined(o, p.Point, q.Point, 2) || o.Dry() }) {
			peaks = append(peaks, p)
		}
	}
	ascend(o, order[0])
	record(homes[order[0]])
	rest := order[1:]
	if best != nil {
		o.Together(len(rest), func(o *stage.Oracle, i int) {
			if (i >= maxClimbs-1 || len(g.Scale) > fewDims) && g.Joined(o, chains[rest[i]], best.Point, 0) {
				homes[rest[i]] = best
			}
		})
	}
	rest = slices.DeleteFunc(rest, func(c int) bool { return homes[c] != nil })
	rest = rest[:min(len(rest), 2*maxClimbs-2)]
	o.Together(len(rest), func(o *stage.Oracle, i int) { ascend(o, rest[i]) })
	for _, c := range rest {
		record(homes[c])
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

// offered returns the Student-t of jumps in d dimensions. A Gaussian's mass lies in a
// shell that thins as d grows, and tails that stayed heavy would seldom hit it.
func offered(d int) transport.StudentT {
	return transport.StudentT{Nu: max(6, float64(d)/16), Scale: 1}
}

// draw returns a Student-t draw about the peak.
func draw(p *climb.Peak, rng *rand.Rand) []float64 {
	y, z := make([]float64, len(p.Y)), make([]float64, len(p.Y))
	offered(len(z)).Draw(z, rng)
	p.Gaussian.Forward(y, z, nil)
	return y
}

// logWeight returns the log ratio of the target to draw's density.
func logWeight(p *climb.Peak, at stage.Point) float64 {
	z := make([]float64, len(p.Y))
	p.Gaussian.Inverse(z, at.Y, nil)
	return at.LogP - offered(len(z)).LogKernel(floats.Dot(z, z), len(z))
}
