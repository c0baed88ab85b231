package nursplot

import (
	"fmt"
	"math"

	"gonum.org/v1/plot/vg"
)

// mostTitledPeaks is the most peaks that a title describes one by one.
const mostTitledPeaks = 4

// title returns the name and the estimates that go over the histogram of q.
func (q *quantity) title(room vg.Length) paragraph {
	var estimates paragraph
	for _, words := range q.describe(q.run) {
		estimates = append(estimates, typeset(words, titleFont))
	}
	if q.compare != nil {
		for i := range estimates {
			estimates[i].colour = navy
		}
		for _, words := range q.describe(q.compare) {
			l := typeset(words, titleFont)
			l.colour = vermilion
			estimates = append(estimates, l)
		}
	}
	if len(estimates) == 1 {
		whole := typeset(q.label+" = ", titleFont)
		whole.glyphs = append(whole.glyphs, estimates[0].glyphs...)
		if whole.width() <= room {
			return paragraph{whole}
		}
	}
	return append(typeset(q.label, titleFont).wrap(room), estimates...)
}

// describe returns one line for each peak. A median across peaks could
// fall where there are no draws.
func (q *quantity) describe(s *sample) (lines []string) {
	share := func(count int) string { return " (" + percentage(float64(count)/float64(len(s.sorted))) + ")" }
	if q.isDiscrete() {
		value, count := s.sorted.commonest()
		return []string{decimal(value, 0) + share(count)}
	}
	peaks := s.peaks()
	if len(peaks) == 1 {
		return []string{q.estimate(peaks[0])}
	}
	if len(peaks) > mostTitledPeaks {
		return []string{fmt.Sprintf("%d separate peaks", len(peaks))}
	}
	for _, g := range peaks {
		lines = append(lines, q.estimate(g)+share(len(g)))
	}
	return lines
}

// estimate writes the median and the central interval of draws, in the units of q.
func (q *quantity) estimate(draws ordered) string {
	median, a := draws.quantile(0.5), draws.central(q.tail)
	switch q.kind {
	case integerAxis:
		return estimate(median, a, 0)
	case logAxis:
		median, a = exp10(median), interval{exp10(a.lo), exp10(a.hi)}
	}
	return estimate(median, a, math.MinInt)
}

// commonest returns the value that most draws have, and how many have it.
func (o ordered) commonest() (value float64, count int) {
	for len(o) > 0 {
		n := o.upTo(o[0])
		if n > count {
			value, count = o[0], n
		}
		o = o[n:]
	}
	return value, count
}
