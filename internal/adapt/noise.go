package adapt

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/verdict"
)

const (
	// edgeShare is the share of the draws that lie beyond an edge. It is the mass that may be missed.
	edgeShare = 0.005
	// The edges of up to mostEdged coordinates get edgeCalls calls each, and the noisiestEdges of them surerCalls.
	// That gives a log density to within about a half, under hopeless noise.
	mostEdged, edgeCalls, noisiestEdges, surerCalls = 32, 6, 2, 300
	// leastEdgeFall is the fall in log density from the peak at which an edge is in a tail. A normal's is 3.3.
	leastEdgeFall = 2.5
	// outerShare is that of the draws whose mean shows the way to an edge.
	outerShare = 0.1
)

// measureVariation makes the check of noise, at the draws of an epoch. Those tell more of an estimator's
// noise than its peak did, so they replace its Roughness. They come straight from the logs, since a rough density
// changes with the last digit of a point.
func (s *State) measureVariation(o *oracle.Oracle, logs []*Log, rng *rand.Rand) {
	var draws []oracle.Point
	for _, log := range logs {
		draws = append(draws, log.Draws...)
	}
	if draws == nil {
		return
	}
	s.VariationKnown = true
	if !s.Stochastic {
		s.Variation = max(s.Variation, o.Variation(draws, regime.Rounding, rng)) // A later look may miss it.
		return
	}
	s.Variation = o.Noise(draws, rng)
	s.Roughness = s.Variation
}

// tooNoisy reports whether there is more noise than chains can move in.
func (s *State) tooNoisy() bool { return s.Variation >= verdict.HopelessNoise }

// undeclaredNoise reports whether the density varies between calls, though the caller has not said so.
func (s *State) undeclaredNoise() bool { return !s.Stochastic && s.Variation > regime.HarmlessNoise }

// noisyEdge returns a doubt if noise may be what ends the draws of a noisy density. That is so where
// it is hopeless at their edge, and many more calls show that the density has not fallen off there.
func (l *Learner) noisyEdge(o *oracle.Oracle, s *State, draws []oracle.Point, rng *rand.Rand) []verdict.Finding {
	if !s.Noisy() {
		return nil
	}
	edges := l.edgesOf(draws)
	var ys [][]float64
	for _, e := range edges {
		ys = append(ys, e.draw)
	}
	for i, estimates := range o.Again(ys, edgeCalls, rng) {
		edges[i].sd = estimates.SD()
	}
	slices.SortStableFunc(edges, func(a, b edge) int { return cmp.Compare(b.sd, a.sd) })
	// Log-normal noise puts the median estimate sd²/2 below the truth.
	level := func(y []float64) float64 {
		median, sd := o.UpperNoise(y, surerCalls, rng)
		return median + sd*sd/2
	}
	for _, e := range edges[:noisiestEdges] {
		_, sd := o.UpperNoise(e.draw, oracle.NoiseCalls, rng)
		if sd >= verdict.HopelessNoise && !(max(level(e.draw), level(e.crest)) < level(s.Peaks[0].Y)-leastEdgeFall) {
			return []verdict.Finding{{Kind: verdict.NoisyPlace, At: l.Space.User(e.draw), Value: sd}}
		}
	}
	return nil
}

// edge is one end of the draws, in one coordinate.
type edge struct {
	// crest is as far out as draw, but has the other coordinates where they are likeliest, were the ridge straight.
	draw, crest []float64
	sd          float64 // of the noise at draw
}

// edgesOf returns both edges of each coordinate.
func (l *Learner) edgesOf(draws []oracle.Point) (edges []edge) {
	draws = slices.Clone(draws)
	centre := oracle.Mean(draws)
	beyond, outer := int(edgeShare*float64(len(draws))), 1+int(outerShare*float64(len(draws)))
	for _, j := range vec.Thin(vec.Indices(l.dim()), mostEdged) {
		slices.SortStableFunc(draws, func(a, b oracle.Point) int { return cmp.Compare(a.Y[j], b.Y[j]) })
		for range 2 {
			draw := draws[beyond].Y
			way := floats.SubTo(make([]float64, len(centre)), oracle.Mean(draws[:outer]), centre)
			edges = append(edges, edge{draw: draw, crest: floats.AddScaledTo(way, centre, (draw[j]-centre[j])/way[j], way)})
			slices.Reverse(draws)
		}
	}
	return edges
}
