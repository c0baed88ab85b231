package nursemu

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// A climb ends within about this of its peak. The emulator finds the rest more cheaply.
	nearPeak = 0.5
	// A peak matters if the log of its mass is within this of the heaviest's, which leaves room for Laplace's error.
	negligibleMass = 10
	// A point is on a known peak if it is within samePeak standard deviations of the top.
	samePeak = 3
)

// search is the peaks that have been found, and how.
type search struct {
	// peaks holds those that matter, heaviest first, and minor the rest, which other data might favour.
	peaks, minor []peak
	// highest is the greatest log density that a climb has reached.
	highest       float64
	climbs, draws int
	// reused is whether the draws were an earlier fit's, and finished whether new peaks had stopped turning up.
	reused, finished bool
}

// errMorePeaks is a sign, met while learning, that the search has missed a peak.
var errMorePeaks = errors.New("there are more peaks than the search found")

// findPeaks climbs from the starts, and then searches the ranges, unless an earlier fit's search still holds.
func (f *fit) findPeaks() error {
	if err := f.climbFromStarts(); err != nil {
		return err
	}
	if err := f.reuseSearch(); err != nil || f.search.reused {
		return err
	}
	switch {
	case f.opts.SearchEvals < 0 && f.search.peaks != nil:
		return nil
	case f.opts.SearchEvals == 0 && f.spec.Priors == nil:
		return f.glance()
	}
	return f.searchRanges()
}

// findMorePeaks answers errMorePeaks.
func (f *fit) findMorePeaks() error {
	f.phase, f.patches = "climbing", nil
	if _, err := f.climbFrom(f.bestCall(), climbSteps); err != nil {
		return err
	}
	if f.onlyGlanced() {
		return f.searchRanges()
	}
	return f.recordSearch()
}

func (s *simulator) bestCall() point {
	return slices.MaxFunc(s.calls, func(a, b call) int { return cmp.Compare(a.value, b.value) }).point
}

// climbFromStarts climbs from the best inherited call, and from the caller's starts unless an earlier fit has.
func (f *fit) climbFromStarts() error {
	var ys [][]float64
	for _, x := range f.spec.Starts {
		y := f.space.FromUser(x)
		if !f.spec.Startless && (len(f.spec.Starts) > 1 || !vec.Finite(f.callAt(x).value)) {
			ys = append(ys, y)
		}
	}
	starts, err := f.predict(ys...)
	if err != nil {
		return err
	}
	for _, start := range starts {
		if math.IsInf(start.value, -1) {
			return f.badStart(start)
		}
	}
	if f.inheritedCalls > 0 {
		starts = slices.Insert(starts, 0, f.bestCall())
	}
	for _, start := range starts {
		if _, err := f.climbFrom(start, climbSteps); err != nil {
			return err
		}
	}
	return nil
}

// callAt returns the call with the slow parameters of x, or else a point that has no density.
func (s *simulator) callAt(x []float64) point {
	varied := pick(x, s.varied)
	// The way to unconstrained coordinates and back may change the last digits.
	same := func(a, b float64) bool { return math.Abs(a-b) <= sameWithin*math.Abs(a) }
	for _, c := range s.calls {
		if floats.EqualFunc(c.varied, varied, same) {
			return c.point
		}
	}
	return point{value: math.Inf(-1)}
}

func (f *fit) badStart(p point) error {
	cause := fmt.Errorf("%w: the log density is -Inf or NaN", nurs.ErrBadStart)
	if p.predictions == nil {
		cause = fmt.Errorf("%w: %w", nurs.ErrBadStart, f.lastFailure)
	}
	return failureAt(f.space.User(p.y), cause)
}

// climbFrom climbs for so many steps, and then for as long as it both gains and matters. It reports whether
// it found a new peak that matters.
func (f *fit) climbFrom(start point, steps int) (found bool, err error) {
	if math.IsInf(start.value, -1) {
		return false, nil
	}
	start = f.profile(start)
	f.search.climbs++
	c := climber{problem: f.problem, predict: f.predict, difference: 1, enough: nearPeak, known: f.search.knows}
	top := peak{point: start, axes: f.firstAxes(start.y, vec.Indices(len(start.y)))}
	for {
		before := top.value
		top, err = c.climb(top, steps)
		f.search.highest = max(f.search.highest, top.value)
		if f.search.knows(top.point) {
			return false, err
		}
		if err != nil || !top.short || top.value < before+nearPeak || !f.search.matters(top) {
			f.search.add(top)
			return f.search.matters(top), err
		}
	}
}

func (s *search) matters(p peak) bool {
	return s.peaks == nil || p.logMass() >= s.peaks[0].logMass()-negligibleMass
}

func (s *search) add(top peak) {
	all := append(s.peaks, top)
	slices.SortStableFunc(all, func(a, b peak) int { return cmp.Compare(b.logMass(), a.logMass()) })
	s.peaks = nil
	for _, p := range all {
		if s.matters(p) {
			s.peaks = append(s.peaks, p)
		} else if !p.short && !slices.ContainsFunc(s.minor, func(m peak) bool { return m.holds(p.point) }) {
			s.minor = append(s.minor, p)
		}
	}
}

// knows reports whether a point is on one of the peaks that matter.
func (s *search) knows(at point) bool {
	return slices.ContainsFunc(s.peaks, func(p peak) bool { return p.holds(at) })
}

// holds reports whether a point is on the peak. It goes by the height too, since the axes of a peak at which
// the predictions turn are far too long.
func (p peak) holds(at point) bool {
	gap := floats.SubTo(make([]float64, len(at.y)), at.y, p.y)
	var z mat.VecDense
	err := z.SolveVec(p.axes.matrix().T(), mat.NewVecDense(len(gap), gap))
	return err == nil && z.Norm(2) < samePeak && at.value < p.value+samePeak && at.value > p.value-samePeak*samePeak
}
