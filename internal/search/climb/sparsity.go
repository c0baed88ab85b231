package climb

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/regime"
)

const (
	// The tests may take a third of d evaluations for each coordinate, within these limits.
	// That is less than one Hessian would.
	testShare, leastTests, mostTests = 3, 12, 60
	// mostEdgeShare is the share of d² from which a graph is as good as complete.
	mostEdgeShare = 1.0 / 8
	// Steps are a random share of the scale, so that no interaction cancels by chance.
	shortestStep, stepSpread = 0.2, 0.3
)

// span is the coordinates from lo up to hi.
type span struct{ lo, hi int }

func (s span) size() int { return s.hi - s.lo }

func (s span) halves() (span, span) {
	middle := (s.lo + s.hi) / 2
	return span{s.lo, middle}, span{middle, s.hi}
}

// block is the part of the Hessian between two spans.
type block [2]span

// Sparsity finds which coordinates interact at a point, or returns nil if so many do that
// knowing which would not pay.
//
// Two sets of coordinates do not interact if stepping in both changes the log density by
// the sum of what each does alone. One evaluation can so clear a whole block of the
// Hessian, and only blocks that fail are split. A series or a hierarchy takes about ten
// evaluations a coordinate, in place of d/2.
func (g Terrain) Sparsity(o *oracle.Oracle, at oracle.Point, rng *rand.Rand) regime.Graph {
	d := len(at.Y)
	if g.Noisy() {
		return nil
	}
	at = g.generic(o, at, rng)
	rise := g.stepper(o, at, rng)
	spans, blocks := bisect(d)
	alone := map[span]float64{}
	for i, v := range rise(spans) {
		alone[spans[i][0]] = v
	}

	graph := make(regime.Graph, d)
	tolerance := g.Tolerance(at.LogP)
	testsLeft := d * min(max(d/testShare, leastTests), mostTests)
	for len(blocks) > 0 {
		testsLeft -= len(blocks)
		if testsLeft < 0 {
			return nil
		}
		var split []block
		for i, both := range rise(blocks) {
			a, b := blocks[i][0], blocks[i][1]
			if a.size() < b.size() {
				a, b = b, a
			}
			switch {
			case math.Abs(both-alone[a]-alone[b]) < tolerance:
			case a.size() == 1:
				graph[a.lo] = append(graph[a.lo], b.lo)
				graph[b.lo] = append(graph[b.lo], a.lo)
			default:
				first, second := a.halves()
				split = append(split, block{first, b}, block{second, b})
			}
		}
		blocks = split
	}
	if float64(len(graph.Edges(d))) > mostEdgeShare*float64(d*d) {
		return nil
	}
	return graph
}

// generic returns a point about one scale from at in every coordinate, unless that has no density.
// At a round start, such as zeros, the interactions through products vanish.
func (g Terrain) generic(o *oracle.Oracle, at oracle.Point, rng *rand.Rand) oracle.Point {
	y := slices.Clone(at.Y)
	for j, scale := range g.Scale {
		y[j] += math.Copysign(scale*(1+rng.Float64()), rng.NormFloat64())
	}
	moved := o.Points([][]float64{y})[0]
	if moved.Impossible() {
		return at
	}
	return moved
}

// stepper returns a function that gives, for each block, the rise in log density from a
// fixed step in the coordinates of both its spans.
func (g Terrain) stepper(o *oracle.Oracle, at oracle.Point, rng *rand.Rand) func([]block) []float64 {
	step := make([]float64, len(at.Y))
	for j, scale := range g.Scale {
		size := shortestStep + stepSpread*rng.Float64()
		step[j] = math.Copysign(scale*size, rng.Float64()-0.5)
	}
	return func(blocks []block) []float64 {
		values := o.Eval(len(blocks), func(y []float64, i int) {
			copy(y, at.Y)
			for _, s := range blocks[i] {
				floats.Add(y[s.lo:s.hi], step[s.lo:s.hi])
			}
		})
		floats.AddConst(-at.LogP, values)
		return values
	}
}

// bisect halves d coordinates again and again. It returns every span, each as a block
// with an empty partner, and the block between the halves of each.
func bisect(d int) (spans, between []block) {
	spans = []block{{{0, d}}}
	for i := 0; i < len(spans); i++ {
		if s := spans[i][0]; s.size() > 1 {
			a, b := s.halves()
			spans = append(spans, block{a}, block{b})
			between = append(between, block{a, b})
		}
	}
	return spans, between
}
