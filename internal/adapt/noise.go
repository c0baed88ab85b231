package adapt

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/verdict"
)

const (
	// edgeShare is the share of the draws that lie beyond an edge. It is the mass that may be missed.
	edgeShare = 0.005
	// The edges of up to mostEdged coordinates get edgeCalls calls each, and the noisiestEdges of them many.
	mostEdged, edgeCalls, noisiestEdges = 32, 6, 2
)

// measureNoise sets the noise of s to that at some draws, unless the budget is too short.
func (l *Learner) measureNoise(o *oracle.Oracle, s *State, draws []oracle.Point, rng *rand.Rand) {
	noise := 0.0
	if l.Stochastic || s.Noise > 0 || !o.Repeats(draws, rng) {
		noise = o.Noise(draws, rng)
	}
	if !o.Exhausted() {
		s.Noise, s.NoiseKnown = noise, true
	}
}

// noisyEdge returns a doubt if a stochastic density is hopelessly noisy at the edge of the draws.
// Nearly every estimate is then far too low there, so the noise may be what ends the draws.
func (l *Learner) noisyEdge(o *oracle.Oracle, draws []oracle.Point, rng *rand.Rand) []verdict.Finding {
	if !l.Stochastic {
		return nil
	}
	type edge struct {
		y  []float64
		sd float64
	}
	var edges []edge
	ys := l.edgesOf(draws)
	for i, estimates := range o.Again(ys, edgeCalls, rng) {
		edges = append(edges, edge{ys[i], estimates.SD()})
	}
	slices.SortStableFunc(edges, func(a, b edge) int { return cmp.Compare(b.sd, a.sd) })
	for _, e := range edges[:noisiestEdges] {
		_, sd := o.UpperNoise(e.y, rng)
		if sd >= verdict.HopelessNoise {
			return []verdict.Finding{{Kind: verdict.NoisyPlace, At: l.Space.User(e.y), Value: sd}}
		}
	}
	return nil
}

// edgesOf returns a draw near each end of each coordinate.
func (l *Learner) edgesOf(draws []oracle.Point) (edges [][]float64) {
	ys := oracle.Positions(draws)
	beyond := int(edgeShare * float64(len(ys)))
	coordinates := make([]int, l.dim())
	for j := range coordinates {
		coordinates[j] = j
	}
	for _, j := range vec.Thin(coordinates, mostEdged) {
		slices.SortStableFunc(ys, func(a, b []float64) int { return cmp.Compare(a[j], b[j]) })
		edges = append(edges, ys[beyond], ys[len(ys)-1-beyond])
	}
	return edges
}
