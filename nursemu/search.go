package nursemu

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/calllog"
	"github.com/nurs/nurs/internal/transform"
)

const (
	// A search draws points in batches of leastDraws, and drawsPerInput more for each slow parameter.
	leastDraws, drawsPerInput = 16, 4
	// It climbs from the highClimbs highest, and then from random ones.
	highClimbs = 3
	// It has finished once so many of those in a row, for each peak and for one more, have found nothing new. If
	// there is one more, and all have basins of one size, it is then missed about once in a hundred times.
	quietClimbs = 4
	// It gives up after mostClimbs, or after mostBarren draws in a row that have no density.
	mostClimbs, mostBarren = 50, 200
	// A glance climbs for glanceSteps from the best of glanceDraws, which more often than not passes a poor local peak.
	glanceDraws, glanceSteps = 4, 3
	// A prior's range, for telling whether an earlier search covered it, leaves out this much at each end.
	rangeTail = 0.01
)

func (p *problem) searchBatch() int { return leastDraws + drawsPerInput*len(p.slow) }

// onlyGlanced reports whether a search of the ranges is allowed, and has not been made.
func (f *fit) onlyGlanced() bool { return f.opts.SearchEvals >= 0 && f.search.draws < f.searchBatch() }

// glance makes one short climb from afar, and searches the ranges if that shows that the start led to a poor peak.
func (f *fit) glance() error {
	fromStarts := f.search.highest
	points, err := f.drawPoints(glanceDraws)
	if err == nil && len(points) > 0 {
		_, err = f.climbFrom(points[0], glanceSteps)
	}
	if err != nil {
		return err
	}
	if f.search.highest > fromStarts+negligibleMass {
		return f.searchRanges()
	}
	f.search.finished = true
	return f.recordSearch()
}

// searchRanges climbs from the few highest draws from the ranges, which are likely to lead to a heavy peak. It goes
// on from random ones, since the highest tend to lie in the same basin.
func (f *fit) searchRanges() (err error) {
	end := int64(f.asked) + f.opts.SearchEvals
	var points []point
	quiet := 0
	f.search.finished = false
	for climbs := 0; int64(f.asked) < end || !f.search.finished && climbs < mostClimbs; climbs++ {
		for barren := 0; len(points) == 0; barren += f.searchBatch() {
			if barren >= mostBarren {
				return f.endBarrenSearch()
			}
			points, err = f.drawPoints(f.searchBatch())
			if err != nil {
				return err
			}
		}
		next := 0
		if climbs >= highClimbs {
			next = f.rng.IntN(len(points))
			quiet++
		}
		found, err := f.climbFrom(points[next], climbSteps)
		if err != nil || f.opts.SearchEvals < 0 {
			return err
		}
		if found {
			quiet = 0
		}
		points = slices.Delete(points, next, next+1)
		f.search.finished = quiet >= quietClimbs*(len(f.search.peaks)+1)
	}
	return f.recordSearch()
}

// endBarrenSearch ends a search that has nothing to climb from.
func (f *fit) endBarrenSearch() error {
	if f.search.peaks == nil {
		cause := fmt.Errorf("%w: nor has any of %d draws from the priors%s", nurs.ErrBadStart, f.search.draws, f.lastFailureNote())
		return failureAt(f.spec.Starts[0], cause)
	}
	f.search.finished = true
	return f.recordSearch()
}

// drawPoints calls the simulator at so many draws from the ranges, and returns those that have any density, highest first.
func (f *fit) drawPoints(count int) ([]point, error) {
	var ys [][]float64
	for range count {
		ys = append(ys, f.drawFromRanges())
	}
	points, err := f.predict(ys...)
	if err != nil {
		return nil, err
	}
	f.search.draws += count
	points = slices.DeleteFunc(points, func(p point) bool { return math.IsInf(p.value, -1) })
	for i := range points {
		points[i] = f.profile(points[i])
	}
	slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(b.value, a.value) })
	return points, nil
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

// reuseSearch climbs from every peak of an earlier fit's search. That search still holds if the peaks that
// now matter are where it left them. If the data have moved one, they may have made others too.
func (f *fit) reuseSearch() error {
	earlier := f.earlierSearch()
	if earlier == nil {
		return nil
	}
	var tops []point
	for _, inputs := range earlier.Peaks {
		top := f.callAt(f.withInputs(inputs))
		if _, err := f.climbFrom(top, glanceSteps); err != nil {
			return err
		}
		if top.predictions != nil {
			tops = append(tops, top)
		}
	}
	moved := func(p peak) bool { return !slices.ContainsFunc(tops, p.holds) }
	if f.search.peaks != nil && !slices.ContainsFunc(f.search.peaks, moved) {
		f.search.reused, f.search.finished, f.search.draws = true, true, earlier.Draws
	}
	return nil
}

// earlierSearch returns the last inherited search that covered nearly all the present ranges, or nil. A glance
// does not do for a fit with Priors, and nothing does for one that sets SearchEvals.
func (f *fit) earlierSearch() *calllog.Search {
	const overhang = 0.25 // of a range, at each end
	lower, upper := f.ranges()
	for _, e := range slices.Backward(f.inherited) {
		covers := e.Search != nil && f.opts.SearchEvals == 0 && (f.spec.Priors == nil || e.Search.Draws >= f.searchBatch())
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

// recordSearch writes a finished search to the log.
func (f *fit) recordSearch() error {
	if !f.search.finished || f.opts.SearchEvals < 0 {
		return nil
	}
	record := &calllog.Search{Draws: f.search.draws}
	record.Lower, record.Upper = f.ranges()
	for _, p := range slices.Concat(f.search.peaks, f.search.minor) {
		record.Peaks = append(record.Peaks, pick(f.space.User(p.y), f.inputs))
	}
	return f.appendSearch(record)
}
