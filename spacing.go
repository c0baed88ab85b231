package nurs

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// This file is the library's extension of the paper: a spacing for each line,
// by Gibbs self-tuning (GIST). A move draws h from a law that depends on the
// state, makes the orbit step, which is reversible for any fixed h, and
// corrects for the law with a Metropolis test.
//
// The spacings are the rungs of a ladder, g·4^k for whole k, where g is drawn
// without regard to the state. So the points that test a rung are points of its
// lattice, and the orbit gets them for nothing.

const (
	// localDoublings and localCut are the default M and εh. At a spacing near the
	// line's width four points span its mass, and more cost more than they gain.
	localDoublings, localCut = 2, 0.2

	// bestSpacing is about the h that mixes a normal fastest, in standard
	// deviations. It is the median of g.
	bestSpacing = 1.5
	// jitter is the most by which log g differs from its median. It frees the
	// chain from any one lattice, as the paper's shift does.
	jitter = 0.4

	// rungRatio is the ratio of neighbouring spacings. A wide one lets both ends
	// of most moves agree on the rung.
	rungRatio = 4
	// bestBend, leastBend and mostBend say which rung fits. Near a normal's
	// peak the bend is (h/sd)², so exactly one does.
	bestBend            = bestSpacing * bestSpacing
	leastBend, mostBend = bestBend / rungRatio, bestBend * rungRatio
	// topRung ends the search on a flat line or at a spike, a factor of 1e24 from g.
	topRung = 40
	// longestJump is the most rungs between two trials, since the bend at a wall
	// or on a plateau says nothing of how far to go.
	longestJump = 3
	// wallRatio is how many times more one side must fall than the other to be a
	// wall. That covers -1e300 as well as -Inf.
	wallRatio = 1000

	// longestKept is the longest stretch whose values are kept for the rest of a
	// move. Longer ones would save little, and take memory in proportion to the orbit.
	longestKept = 4
)

// These are the probabilities that h is so many rungs from the one that fits.
// Without misses, no move could cross a place where the width changes abruptly,
// such as the foot of a spike. A miss mostly wastes its move, so they are few.
const noneOff, oneOff, twoOff, threeOff, fourOff = 0.8, 0.1, 0.05, 0.03, 0.02

var missProb = [...]float64{noneOff, oneOff, twoOff, threeOff, fourOff}

// prepareLocal readies s for localMove, with M and εh.
func (s *Sampler) prepareLocal(maxDoublings int, cut float64) {
	s.engine.maxDoublings = maxDoublings
	s.engine.rule.logCut = math.Log(cut)
	s.engine.biased = true
	s.ladder.line, s.ladder.engine = &s.line, &s.engine
}

// localMove is one transition along s.line.dir, with a spacing of its own
// choice. It returns the new state as a point of s.line. If trusted, the
// direction is known to be about one standard deviation long, and h is g.
func (s *Sampler) localMove(x []float64, logProb float64, trusted bool) (linePoint, Stats, error) {
	rng := s.kernel.rng
	g := bestSpacing * math.Exp(jitter*(2*rng.Float64()-1))
	floats.Scale(g, s.line.dir)
	if err := s.ladder.through(x, logProb); err != nil {
		return linePoint{}, Stats{}, err
	}
	if trusted {
		return s.ladder.orbitStep(0, rng.Uint64(), rng)
	}
	return s.ladder.step(rng.Uint64(), rng)
}

// ladder is the lattices of one line, whose direction has been scaled by g.
// Displacements are then sums of powers of 2, and can be compared exactly.
type ladder struct {
	line   *line
	engine *engine
	known  []linePoint // evaluated during this move; the first is the state
	sides  [2]float64  // scratch
}

// linePoint is a displacement along the line, and the log density there.
type linePoint struct{ t, logProb float64 }

// through lays the line through the state.
func (l *ladder) through(x []float64, logProb float64) error {
	l.known = append(l.known[:0], linePoint{0, logProb})
	return l.line.through(x)
}

// step draws a rung, makes the orbit step on it, and corrects for the draw.
func (l *ladder) step(forward uint64, c coin) (linePoint, Stats, error) {
	from := l.known[0]
	fit, err := l.fit(from)
	if err != nil {
		return from, Stats{}, err
	}
	rung := fit + drawMiss(c)
	to, stats, err := l.orbitStep(rung, forward, c)
	if err != nil {
		return from, Stats{}, err
	}
	fitThere, err := l.fit(to)
	if err != nil {
		return from, Stats{}, err
	}
	stats.ShiftAccepted = c.flip(probOfMiss(rung-fitThere) / probOfMiss(rung-fit))
	if !stats.ShiftAccepted {
		return from, stats, nil
	}
	return to, stats, nil
}

// orbitStep grows an orbit from the state on a rung's lattice, and selects from it.
func (l *ladder) orbitStep(rung int, forward uint64, c coin) (linePoint, Stats, error) {
	h := rungSpacing(rung)
	l.line.shift, l.line.spacing = 0, h
	o, err := l.engine.grow(l, l.known[0].logProb, forward, c)
	return linePoint{float64(o.pick) * h, o.pickWeight}, Stats{ShiftAccepted: true, Doublings: o.doublings, Stop: o.stop}, err
}

func rungSpacing(rung int) float64 { return math.Pow(rungRatio, float64(rung)) }

// drawMiss returns by how many rungs h is to be above the one that fits.
func drawMiss(c coin) int {
	miss, rest := 0, 1.0
	for miss < len(missProb)-1 && !c.flip(missProb[miss]/rest) {
		rest -= missProb[miss]
		miss++
	}
	if miss > 0 && c.flip(0.5) {
		return -miss
	}
	return miss
}

// probOfMiss is the law of drawMiss.
func probOfMiss(miss int) float64 {
	size := max(miss, -miss)
	switch {
	case size == 0:
		return missProb[0]
	case size < len(missProb):
		return missProb[size] / 2
	}
	return 0
}

// fit returns the rung that suits the line at p. If one rung is too fine and
// the next too coarse, it is the finer. Any rule would be exact that depends
// only on the point, the line and g.
func (l *ladder) fit(p linePoint) (int, error) {
	tooFine, tooCoarse := -topRung, topRung+1
	for rung := 0; tooCoarse-tooFine > 1; {
		h := rungSpacing(rung)
		l.line.shift, l.line.spacing = p.t-h, 2*h
		if err := l.logWeights(l.sides[:], 0); err != nil {
			return 0, err
		}
		b := bend(l.sides[0]-p.logProb, l.sides[1]-p.logProb)
		switch {
		case b < leastBend:
			tooFine = rung
		case b <= mostBend:
			return rung, nil
		default:
			tooCoarse = rung
		}
		// Go to the rung that would fit a parabola, but stay among those not ruled out.
		jump := math.Round(math.Log(bestBend/b) / math.Log(rungRatio*rungRatio))
		rung += int(max(-longestJump, min(jump, longestJump)))
		rung = max(tooFine+1, min(rung, tooCoarse-1))
	}
	return tooFine, nil
}

// bend measures how coarse a spacing is, from the changes in the log density
// one step to the left and one to the right. It is mostly the size of their sum,
// the second difference.
func bend(left, right float64) float64 {
	low, high := min(left, right), max(left, right)
	if low <= -wallRatio*(1+math.Abs(high)) {
		return high * high // Beside a wall, only the open side can say.
	}
	// An exponential tail has no second difference, but a spacing is coarse enough
	// there once the density changes well from point to point.
	slope := (high - low) / 2
	return max(math.Abs(low+high), min(slope*slope, bestBend))
}

// logWeights implements lattice. It spares the known points at either end.
func (l *ladder) logWeights(dst []float64, first int) error {
	for len(dst) > 0 && l.recall(&dst[0], first) {
		dst = dst[1:]
		first++
	}
	for last := len(dst) - 1; last >= 0 && l.recall(&dst[last], first+last); last-- {
		dst = dst[:last]
	}
	if len(dst) == 0 {
		return nil
	}
	err := l.line.logWeights(dst, first)
	if len(dst) <= longestKept {
		for i, logProb := range dst {
			l.known = append(l.known, linePoint{l.line.t[i], logProb})
		}
	}
	return err
}

// recall sets dst to the log density at lattice point k, and reports whether it was known.
func (l *ladder) recall(dst *float64, k int) bool {
	t := l.line.shift + float64(k)*l.line.spacing
	for _, p := range l.known {
		if p.t == t {
			*dst = p.logProb
			return true
		}
	}
	return false
}
