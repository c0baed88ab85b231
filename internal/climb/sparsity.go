package climb

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/stage"
)

// span is the coordinates from lo up to hi.
type span struct{ lo, hi int }

func (s span) halves() (span, span) {
	return span{s.lo, (s.lo + s.hi) / 2}, span{(s.lo + s.hi) / 2, s.hi}
}

// Sparsity finds which coordinates interact at a point, or returns nil if so many
// do that knowing which would not pay.
//
// Two sets of coordinates do not interact if stepping in both changes the log
// density by the sum of what each does alone. One evaluation can so clear a whole
// block of the curvature, and only blocks that fail are split. A chain or a
// hierarchy takes about ten evaluations a coordinate, in place of d/2.
func (g Terrain) Sparsity(o *stage.Oracle, at stage.Point, rng *rand.Rand) transport.Graph {
	d := len(at.Y)
	if d <= 12 || d > transport.DenseLimit {
		return nil
	}
	step := make([]float64, d)
	for j, s := range g.Scale {
		step[j] = s * math.Copysign(0.1+0.2*rng.Float64(), rng.Float64()-0.5)
	}
	rise := func(sets [][2]span) []float64 {
		values := o.Eval(len(sets), func(y []float64, i int) {
			copy(y, at.Y)
			for _, s := range sets[i] {
				floats.Add(y[s.lo:s.hi], step[s.lo:s.hi])
			}
		})
		floats.AddConst(-at.LogP, values)
		return values
	}

	singles, blocks := [][2]span{{{0, d}}}, [][2]span(nil)
	for i := 0; i < len(singles); i++ {
		if s := singles[i][0]; s.hi-s.lo > 1 {
			a, b := s.halves()
			singles, blocks = append(singles, [2]span{a}, [2]span{b}), append(blocks, [2]span{a, b})
		}
	}
	alone := map[span]float64{}
	for i, v := range rise(singles) {
		alone[singles[i][0]] = v
	}
	graph := make(transport.Graph, d)
	for left := d * min(max(d/3, 12), 60); len(blocks) > 0; {
		if left -= len(blocks); left < 0 || o.Dry() {
			return nil
		}
		var split [][2]span
		for i, both := range rise(blocks) {
			a, b := blocks[i][0], blocks[i][1]
			if a.hi-a.lo < b.hi-b.lo {
				a, b = b, a
			}
			switch {
			case math.Abs(both-alone[a]-alone[b]) < 1e-5+1e-13*math.Abs(at.LogP):
			case a.hi-a.lo == 1:
				graph[a.lo], graph[b.lo] = append(graph[a.lo], b.lo), append(graph[b.lo], a.lo)
			default:
				first, second := a.halves()
				split = append(split, [2]span{first, b}, [2]span{second, b})
			}
		}
		blocks = split
	}
	if len(graph.Edges(d)) > d*d/8 || o.Dry() {
		return nil
	}
	return graph
}
