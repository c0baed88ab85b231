package nursplot

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nurs/nurs"
)

const (
	// maxQuantities is the most that one figure can show legibly.
	maxQuantities = 30
	// mostLevels is the widest range of an integer whose values are drawn one by one.
	mostLevels = 30
	// A positive quantity is a spike on a linear axis if spikeTail of its draws are over
	// spikeRatio times its median. An exponential has a ratio of 6.6, and a log-normal
	// with σ = 1 has 10.
	spikeTail, spikeRatio = 0.01, 8
)

// quantity is a parameter or derived quantity as a figure shows it. If its axis is
// logarithmic, all its values are logarithms to base ten.
type quantity struct {
	label   string
	kind    axisKind
	run     *sample
	compare *sample // nil if there is no second run, or it lacks the quantity
	truth   float64 // NaN if there is none
	limits  *interval
	tail    float64 // the share of the draws beyond each end of its central interval
}

// selection is what a figure draws.
type selection struct {
	quantities []*quantity
	modes      []mode
}

func (s selection) has(test func(*quantity) bool) bool {
	return slices.ContainsFunc(s.quantities, test)
}

func (q *quantity) hasTruth() bool   { return !math.IsNaN(q.truth) }
func (q *quantity) isCompared() bool { return q.compare != nil }
func (q *quantity) isLog() bool      { return q.kind == logAxis }
func (q *quantity) hasGroups() bool  { return len(q.run.cuts) > 0 }

// isDiscrete reports whether q is an integer with few enough values to draw each.
func (q *quantity) isDiscrete() bool {
	return q.kind == integerAxis && q.cover(fullExtent).width() <= mostLevels
}

// choose returns what f asks to draw of res, on a page of the given format.
func (f Figure) choose(res *nurs.Result, page format) (selection, error) {
	run, err := newSource(res, "the result")
	if err != nil {
		return selection{}, err
	}
	compare := new(source)
	if f.Compare != nil {
		if compare, err = newSource(f.Compare, "Figure.Compare"); err != nil {
			return selection{}, err
		}
	}
	if err := f.check(slices.Concat(run.names, compare.names)); err != nil {
		return selection{}, err
	}
	names, named := f.Names, len(f.Names) > 0
	if !named {
		names = run.names
		if len(names) > maxQuantities { // As with a simulator's curve.
			names = res.Names
		}
	}
	chosen := selection{modes: run.modes}
	for _, name := range names {
		draws := run.column(name)
		switch {
		case draws == nil:
			return selection{}, fmt.Errorf("nursplot: the result has nothing named %q", name)
		case named && len(draws.sorted) == 0:
			return selection{}, fmt.Errorf("nursplot: %q has no finite draws", name)
		case !named && (len(draws.sorted) == 0 || draws.sorted.extent().width() == 0):
			continue
		case len(chosen.quantities) == maxQuantities:
			return selection{}, fmt.Errorf("nursplot: one figure shows at most %d quantities; name the ones to draw", maxQuantities)
		}
		q, err := f.newQuantity(name, draws, compare.column(name))
		if err != nil {
			return selection{}, err
		}
		q.label = page.printable(cmp.Or(f.Labels[name], name))
		chosen.quantities = append(chosen.quantities, q)
	}
	if len(chosen.quantities) == 0 {
		return selection{}, errors.New("nursplot: nothing in the result varies")
	}
	if f.Compare != nil && !chosen.has((*quantity).isCompared) {
		return selection{}, errors.New("nursplot: Figure.Compare has draws of none of the quantities in the figure")
	}
	return chosen, nil
}

func (f Figure) newQuantity(name string, run, compare *sample) (*quantity, error) {
	q := &quantity{run: run, truth: math.NaN(), tail: tailOf(cmp.Or(f.Interval, oneSigma))}
	if compare != nil && len(compare.sorted) > 0 {
		q.compare = compare
	}
	if truth, ok := f.Truths[name]; ok {
		q.truth = truth
	}
	if r, ok := f.Ranges[name]; ok {
		q.limits = &interval{r.Min, r.Max}
	}
	positive := q.all(isPositive) && !(q.truth <= 0) && (q.limits == nil || q.limits.lo > 0)
	spike := run.sorted.quantile(1-spikeTail) > spikeRatio*run.sorted.quantile(0.5)
	switch scale := f.Scales[name]; {
	case scale == LogScale && !positive:
		return nil, fmt.Errorf("nursplot: %q cannot have a log axis, since its draws, range and true value are not all positive", name)
	case scale == LogScale:
		q.takeLogs()
	case q.all(isWhole):
		q.kind = integerAxis
	case scale == AutoScale && positive && spike:
		q.takeLogs()
	}
	return q, nil
}

// all reports whether every finite draw of both runs passes the test.
func (q *quantity) all(test func(float64) bool) bool {
	return q.run.all(test) && (q.compare == nil || q.compare.all(test))
}

func (q *quantity) takeLogs() {
	q.kind = logAxis
	q.run = q.run.logs()
	q.truth = math.Log10(q.truth)
	if q.compare != nil {
		q.compare = q.compare.logs()
	}
	if q.limits != nil {
		q.limits = &interval{math.Log10(q.limits.lo), math.Log10(q.limits.hi)}
	}
}

func fullExtent(s *sample) interval { return s.sorted.extent().with(s.atModes...) }

// cover returns the interval that holds a part of each run.
func (q *quantity) cover(part func(*sample) interval) interval {
	a := part(q.run)
	if q.compare != nil {
		b := part(q.compare)
		a = a.with(b.lo, b.hi)
	}
	return a
}

// axis returns an axis with at most the given number of ticks. It has the user's
// limits, or else it holds a and the true value.
func (q *quantity) axis(a interval, ticks int) axis {
	if q.limits != nil {
		return newAxis(*q.limits, q.kind, ticks)
	}
	if q.hasTruth() {
		room := margin * a.with(q.truth).width()
		a = a.with(q.truth-room, q.truth+room)
	}
	if q.kind == integerAxis {
		a = interval{math.Round(a.lo), math.Round(a.hi)}.padded(0.5)
	}
	return newAxis(a, q.kind, ticks)
}
