package prior

import (
	"math"
	"slices"
)

const (
	// straightness is the relative error within which quantiles lie on one line.
	straightness = 1e-6
	// slopeStep is the step in probability over which their slope is measured.
	slopeStep = 1e-5
	// Between two rows of a table, in its bulk, lies a probability from leastRow to mostRow. Less
	// is any smooth curve, and more is a uniform law.
	leastRow, mostRow = 1e-4, 0.25
	// mostBeyondTable is the probability that a table may leave out at each end, which lets a
	// normal's stop at 2 sd.
	mostBeyondTable = 0.025
)

// table is what quantiles show of a table that they interpolate: at each probe, the window from
// one row to the next.
type table []window

// table returns nil unless the quantiles are straight between the rows of a table.
func (k *checker) table() (t table) {
	typical := 0
	for _, p := range k.ps {
		w := k.straightAbout(p)
		t = append(t, w)
		if w.hi > w.lo && w.share > leastRow && w.share < mostRow {
			typical++
		}
	}
	if typical < leastWindows {
		return nil
	}
	return t
}

// straightAbout returns the widest window about p in which the quantiles lie on one line.
func (k *checker) straightAbout(p float64) window {
	x := quantile(k.law, p)
	slope := (quantile(k.law, p+slopeStep) - x) / slopeStep
	straight := func(q float64) bool {
		rise := slope * (q - p)
		return math.Abs(quantile(k.law, q)-x-rise) <= straightness*math.Abs(rise)
	}
	lo, hi := furthest(p, 0, straight), furthest(p+slopeStep, 1, straight)
	return window{quantile(k.law, lo), quantile(k.law, hi), hi - lo}
}

// fits reports whether the table is of the given density, times a constant. However it was summed,
// its slope between two rows is the density somewhere between them.
func (t table) fits(logProb func(float64) float64) bool {
	if t == nil {
		return false
	}
	var least, most []float64 // the log constants that each window allows
	for _, w := range t {
		implied := math.Log(w.share / (w.hi - w.lo))
		margin := straightness * (w.hi - w.lo) // The density may have a step on a row.
		atLo, atHi := logProb(w.lo+margin), logProb(w.hi-margin)
		least = append(least, min(atLo, atHi)-implied)
		most = append(most, max(atLo, atHi)-implied)
	}
	slices.Sort(least)
	slices.Sort(most)
	outliers := len(t) / windowsPerOutlier
	return least[len(t)-1-outliers]-most[outliers] < mostSpread
}

// explains reports whether so much probability, at an end, may be only what lies before the
// table's first row or beyond its last. A plain sum also leaves a row's worth there.
func (t table) explains(share float64) bool {
	return slices.ContainsFunc(t, func(w window) bool { return w.share < mostRow && share < mostBeyondTable+2*w.share })
}
