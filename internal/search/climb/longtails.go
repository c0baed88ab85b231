package climb

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
)

// Draws that stop short on a ridge that narrows have a long tail in some coordinate, where the ridge sets out.
// It may be hardly longer than a normal's, so the longest are followed whatever their length.

const (
	// A tail's length is the distance from the median to where TailShare of the draws lie beyond, over that to where
	// oneSDShare do. It is 2.3 for a normal and 3.4 for an exponential.
	oneSDShare = 0.16
	// mostLongTails is how many of the longest are followed. One ridge shows in several coordinates.
	mostLongTails = 2
	// A walk sets out in the direction from a lead-in section to the tail's first. leadInShare of the draws lie beyond the lead-in.
	leadInShare = 0.04
	// weighingDraws measure a section's mass to within a fifth or so, if it is roughly Gaussian.
	weighingDraws = 20
)

// LongTails estimates the mass in the longest tails of some draws, and in both tails of some necks. logIntegral is that of the whole density.
// It lists the coordinates along which it could not set out.
//
// Any coordinate may be held, so the others may be far from Gaussian. Each section is therefore weighed by importance
// sampling, which errs on the low side where Laplace's method could err on either.
func (g Terrain) LongTails(o *oracle.Oracle, draws []oracle.Point, necks []int, logIntegral float64, rng *rand.Rand) (tails []Tail, undescribed []int) {
	walks := slices.DeleteFunc(g.longestWalks(draws), func(w tailWalk) bool { return slices.Contains(necks, w.coord) })
	for _, j := range necks { // Draws that stop short of a neck have no long tail there.
		walks = append(walks, g.walksBothWays(draws, j)...)
	}
	seed := rng.Uint64()
	tails = oracle.Apart(o, len(walks), func(o *oracle.Oracle, i int) Tail {
		w := walks[i]
		w.oracle = o
		return w.weighedTail(logIntegral, oracle.Stream(seed, i))
	})
	for i, tail := range tails {
		if tail.along == nil {
			undescribed = append(undescribed, walks[i].coord)
		}
	}
	return tails, undescribed
}

// ForeseeLongTails makes the climbs that LongTails will along the longest tails, and changes nothing. It is for spare workers.
func (g Terrain) ForeseeLongTails(o *oracle.Oracle, draws []oracle.Point) {
	walks := g.longestWalks(draws)
	o.Together(len(walks), func(o *oracle.Oracle, i int) {
		walks[i].oracle = o
		walks[i].outwards()
	})
}

// longestWalks returns a walk for each of the longest tails. They have no oracle yet.
func (g Terrain) longestWalks(draws []oracle.Point) (walks []tailWalk) {
	for j := range g.Scale {
		if len(g.Scale) == 1 || g.Periods.Of(j) > 0 {
			continue
		}
		walks = append(walks, g.walksBothWays(draws, j)...)
	}
	walks = slices.DeleteFunc(walks, func(w tailWalk) bool { return math.IsNaN(w.length()) }) // The draws do not vary.
	slices.SortStableFunc(walks, func(a, b tailWalk) int { return cmp.Compare(b.length(), a.length()) })
	return walks[:min(len(walks), mostLongTails)]
}

// walksBothWays returns a walk to each side of coordinate j, which alone is held. They have no oracle yet.
func (g Terrain) walksBothWays(draws []oracle.Point, j int) []tailWalk {
	lower := g.newTailWalk(draws, j, []int{j})
	return []tailWalk{lower, lower.reversed()}
}

// drawAt returns the draw beyond which some share of them lie.
func (w *tailWalk) drawAt(share float64) []float64 {
	return w.draws[int(share*float64(len(w.draws)))].Y
}

func (w *tailWalk) length() float64 {
	median := w.drawAt(0.5)[w.coord]
	return (w.drawAt(TailShare)[w.coord] - median) / (w.drawAt(oneSDShare)[w.coord] - median)
}

// outwards returns the sections along the tail, and the one that leads into it. There are none if the first cannot be climbed.
func (w *tailWalk) outwards() (leadIn section, along []section) {
	shares := []float64{leadInShare, TailShare}
	tops := oracle.Apart(w.oracle, len(shares), func(o *oracle.Oracle, i int) section {
		return w.sections.top(o, w.drawAt(shares[i]), nil, w.settings)
	})
	leadIn, first := tops[0], tops[1]
	if leadIn.gaussian == nil || first.gaussian == nil {
		return leadIn, nil
	}
	return leadIn, w.beyond(leadIn, first)
}

// weighedTail returns the tail on the side of the first draws. It has no mass if it has no sections.
func (w *tailWalk) weighedTail(logIntegral float64, rng *rand.Rand) Tail {
	leadIn, along := w.outwards()
	tail := Tail{Edge: w.draws[0].Y, sections: w.sections, along: along}
	if along == nil {
		return tail
	}
	weighed := slices.Concat(along, []section{leadIn})
	w.oracle.Together(len(weighed), func(o *oracle.Oracle, i int) { weighed[i] = w.weighed(o, weighed[i], rng) })
	mass := w.massAlong(weighed[len(along)], weighed[:len(along)], logIntegral)
	// The integral comes of samples that may lack the tail, in which case it has to be added.
	tail.Share = mass / max(1, mass+1-TailShare)
	return tail
}

// weighed returns s with the height that makes its logMass the log of its integral.
func (w *tailWalk) weighed(o *oracle.Oracle, s section, rng *rand.Rand) section {
	z := make([]float64, len(w.sections.free))
	var logWeights []float64
	for _, p := range o.Points(w.sections.draws(s, weighingDraws, rng)) {
		s.gaussian.Inverse(z, w.sections.gather(p.Y), nil)
		logWeights = append(logWeights, p.LogP+floats.Dot(z, z)/2)
	}
	s.LogP = oracle.Estimates(logWeights).LogMean() + float64(len(z))*math.Log(2*math.Pi)/2
	return s
}
