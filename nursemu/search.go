package nursemu

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/calllog"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// A climb ends within about this of its peak. The emulator finds the rest more cheaply.
	nearPeak = 0.5
	// A search draws leastDraws points from the ranges, and drawsPerInput more for each slow parameter.
	leastDraws, drawsPerInput = 16, 4
	// It climbs from those until quietClimbs in a row have found no new peak that matters, or mostClimbs are made.
	quietClimbs, mostClimbs = 5, 20
	// A peak matters if the log of its mass is within this of the heaviest's, which leaves room for Laplace's error.
	negligibleMass = 10
	// A point is on a known peak if it is within samePeak standard deviations of the top.
	samePeak = 3
	// A prior's range, for telling whether an earlier search covered it, leaves out this much at each end.
	rangeTail = 0.01
)

// search is the peaks that have been found, heaviest first, and how.
type search struct {
	peaks         []peak
	climbs, draws int
	// reused is whether the draws were an earlier fit's, and finished whether new peaks had stopped turning up.
	reused, finished bool
}

// findPeaks climbs from the starts, and from draws from the ranges if there are Priors or SearchEvals.
func (f *fit) findPeaks() error {
	starts, err := f.starts()
	if err != nil {
		return err
	}
	for _, start := range starts {
		if _, err := f.climbFrom(start); err != nil {
			return err
		}
	}
	if f.searchWanted() && !f.search.reused || f.search.peaks == nil {
		return f.searchRanges()
	}
	f.search.finished = true
	return nil
}

func (f *fit) searchWanted() bool {
	return f.opts.SearchEvals > 0 || f.opts.SearchEvals == 0 && f.spec.Priors != nil
}

func (s *simulator) bestCall() point {
	return slices.MaxFunc(s.calls, func(a, b call) int { return cmp.Compare(a.value, b.value) }).point
}

// starts returns the best inherited call and the peaks of an earlier search, and the caller's starts unless
// they have been climbed from before.
func (f *fit) starts() (starts []point, err error) {
	var ys [][]float64
	if len(f.calls) > 0 {
		starts = append(starts, f.bestCall())
	}
	if earlier := f.earlierSearch(); earlier != nil {
		f.search.reused, f.search.draws = true, earlier.Draws
		for _, inputs := range earlier.Peaks {
			if x := f.withInputs(inputs); f.admits(x) {
				ys = append(ys, f.space.FromUser(x))
			}
		}
	}
	given := len(ys)
	for _, x := range f.spec.Starts {
		if y := f.space.FromUser(x); !f.spec.Startless && (len(f.spec.Starts) > 1 || !f.triedBefore(y)) {
			ys = append(ys, y)
		}
	}
	points, err := f.predict(ys...)
	if err != nil {
		return nil, err
	}
	for _, p := range points[given:] {
		if math.IsInf(p.value, -1) {
			return nil, f.badStart(p)
		}
	}
	return append(starts, points...), nil
}

// triedBefore reports whether an inherited call at y has any density.
func (f *fit) triedBefore(y []float64) bool {
	varied := pick(f.space.User(y), f.varied)
	return slices.ContainsFunc(f.calls, func(c call) bool { return vec.Finite(c.value) && slices.Equal(c.varied, varied) })
}

func (f *fit) badStart(p point) error {
	cause := fmt.Errorf("%w: the log density is -Inf or NaN", nurs.ErrBadStart)
	if p.predictions == nil {
		cause = fmt.Errorf("%w: %w", nurs.ErrBadStart, f.lastFailure)
	}
	return failureAt(f.space.User(p.y), cause)
}

// climbFrom reports whether it found a new peak that matters.
func (f *fit) climbFrom(start point) (bool, error) {
	start = f.profile(start)
	if math.IsInf(start.value, -1) {
		return false, nil
	}
	f.search.climbs++
	c := climber{problem: f.problem, predict: f.predict, difference: 1, enough: nearPeak, known: f.search.knows}
	top, err := c.climb(peak{point: start, axes: f.firstAxes(start.y, vec.Indices(len(start.y)))})
	if f.search.knows(top.point) {
		return false, err
	}
	peaks := append(f.search.peaks, top)
	slices.SortStableFunc(peaks, func(a, b peak) int { return cmp.Compare(b.logMass(), a.logMass()) })
	least := peaks[0].logMass() - negligibleMass
	f.search.peaks = slices.DeleteFunc(peaks, func(p peak) bool { return p.logMass() < least })
	return top.logMass() >= least, err
}

// knows reports whether a point is on one of the peaks, and no higher than that.
func (s *search) knows(at point) bool {
	return slices.ContainsFunc(s.peaks, func(p peak) bool {
		gap := floats.SubTo(make([]float64, len(at.y)), at.y, p.y)
		var z mat.VecDense
		err := z.SolveVec(p.axes.matrix().T(), mat.NewVecDense(len(gap), gap))
		return err == nil && z.Norm(2) < samePeak && at.value < p.value+samePeak
	})
}

// searchRanges draws points from the ranges and climbs from them. If a search is not wanted, it stops at the first peak.
func (f *fit) searchRanges() error {
	end := int64(f.asked) + f.opts.SearchEvals
	for f.search.draws == 0 || f.search.peaks == nil || int64(f.asked) < end {
		const mostBarren = 4 // batches in which no point has any density
		size := leastDraws + drawsPerInput*len(f.slow)
		if f.search.peaks == nil && f.search.draws >= mostBarren*size {
			return failureAt(f.spec.Starts[0], fmt.Errorf("%w: nor has any of %d draws from the priors%s", nurs.ErrBadStart, f.search.draws, f.lastFailureNote()))
		}
		var ys [][]float64
		for range size {
			ys = append(ys, f.drawFromRanges())
		}
		points, err := f.predict(ys...)
		if err != nil {
			return err
		}
		f.search.draws += size
		if err := f.climbFromDraws(points); err != nil {
			return err
		}
	}
	if !f.search.finished {
		return nil
	}
	record := &calllog.Search{Draws: f.search.draws}
	record.Lower, record.Upper = f.ranges()
	for _, p := range f.search.peaks {
		record.Peaks = append(record.Peaks, pick(f.space.User(p.y), f.inputs))
	}
	return f.appendSearch(record)
}

// climbFromDraws takes in turn the highest point that is left, which is likely to lead to a heavy peak, and
// any other, since the highest all tend to lie in the widest basin.
func (f *fit) climbFromDraws(points []point) error {
	for i := range points {
		points[i] = f.profile(points[i])
	}
	points = slices.DeleteFunc(points, func(p point) bool { return math.IsInf(p.value, -1) })
	slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(b.value, a.value) })
	quiet := 0
	for climbs := 0; quiet < quietClimbs && len(points) > 0 && climbs < mostClimbs; climbs++ {
		next := climbs % 2 * f.rng.IntN(len(points))
		found, err := f.climbFrom(points[next])
		if err != nil || !f.searchWanted() {
			return err
		}
		points = slices.Delete(points, next, next+1)
		quiet++
		if found {
			quiet = 0
		}
	}
	f.search.finished = quiet == quietClimbs || len(points) == 0
	return nil
}

// drawFromRanges draws each slow parameter from its prior, or else between its bounds. One with neither is
// scattered about the start.
func (f *fit) drawFromRanges() []float64 {
	y := f.space.FromUser(f.spec.Starts[0])
	scales, ranges := f.scales(y), f.space.Ranges()
	for s, i := range f.slow {
		j := f.varied[s]
		switch b := f.spec.Bounds[j]; {
		case b.Block.Kind == transform.Ordered || !f.hasRange(j):
			y[i] += longestRadius * scales[i] * f.rng.NormFloat64()
		case f.hasPrior(j):
			y[i] = ranges[i].FromUser(f.spec.Priors[j].Quantile(f.rng.Float64()))
		default:
			y[i] = ranges[i].FromUser(b.Lo + (b.Hi-b.Lo)*f.rng.Float64())
		}
	}
	f.spec.Priors.PutInOrder(y, f.space, f.rng)
	return y
}

func (p *problem) hasRange(j int) bool {
	return p.hasPrior(j) || p.spec.Bounds[j].Kind == transform.Between
}

// ranges returns the box of inputs that a search covers.
func (p *problem) ranges() (lower, upper []float64) {
	for _, j := range p.inputs {
		lo, hi := p.spec.Starts[0][j], p.spec.Starts[0][j]
		if p.hasPrior(j) {
			lo, hi = p.spec.Priors[j].Quantile(rangeTail), p.spec.Priors[j].Quantile(1-rangeTail)
		} else if p.hasRange(j) {
			lo, hi = p.spec.Bounds[j].Ends()
		}
		lower, upper = append(lower, lo), append(upper, hi)
	}
	return lower, upper
}

// earlierSearch returns the last inherited search that covered nearly all the present ranges, or nil.
func (f *fit) earlierSearch() *calllog.Search {
	const overhang = 0.25 // of a range, at each end
	lower, upper := f.ranges()
	for _, e := range slices.Backward(f.inherited) {
		covers := e.Search != nil && f.opts.SearchEvals == 0
		for i := 0; covers && i < len(lower); i++ {
			slack := overhang * (upper[i] - lower[i])
			covers = e.Search.Lower[i] <= lower[i]+slack && e.Search.Upper[i] >= upper[i]-slack
		}
		if covers {
			return e.Search
		}
	}
	return nil
}

// appendSearch writes a search to the log, unless it is there because this fit is being resumed.
func (a *archive) appendSearch(record *calllog.Search) error {
	own := a.entries[len(a.inherited):]
	if slices.ContainsFunc(own, func(e calllog.Entry) bool { return e.Search != nil }) {
		return nil
	}
	return a.append(calllog.Entry{Search: record})
}
