package nursplot

import (
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
)

const (
	// A gap parts two groups of draws if it is wider than the gapNeighbours distinct
	// draws on both sides of it together. In a smooth density that has a chance of 2^-16
	// at each draw, so the gap must also be leastGap of the range of the bulk.
	gapNeighbours = 8
	leastGap      = 0.03

	// The way from one listed mode to the next is cut into valleyBins. It crosses a valley if
	// a bin has under valleyDepth of the draws of both end bins. Those need leastPeak
	// distinct draws each, or chance would dig valleys.
	valleyBins, valleyDepth, leastPeak = 8, 0.25, 20
)

// gaps returns the middle of each wide stretch that has no draws.
func (o ordered) gaps() (cuts []float64) {
	least := leastGap * o.bulk().width()
	v := slices.Compact(slices.Clone(o))
	for i := gapNeighbours; i+1+gapNeighbours < len(v); i++ {
		gap := v[i+1] - v[i]
		neighbours := v[i+1+gapNeighbours] - v[i-gapNeighbours] - gap
		if gap > max(least, neighbours) {
			cuts = append(cuts, v[i]+gap/2)
		}
	}
	return cuts
}

// valley returns the lowest place between two modes, if it is much lower than both.
func (o ordered) valley(between interval) (at float64, ok bool) {
	if between.width() == 0 {
		return 0, false
	}
	distinct := slices.Compact(slices.Clone(o))
	h := newHistogram(distinct, between, valleyBins)
	lowest, peak := floats.MinIdx(h.shares), min(h.shares[0], h.shares[valleyBins-1])
	deep := h.shares[lowest] < valleyDepth*peak && peak*float64(len(distinct)) >= leastPeak
	return h.edges(lowest).value(0.5), deep
}

// peaks parts the draws at gaps, and at valleys between listed modes.
func (s *sample) peaks() []ordered {
	modes, cuts := sortFinite(s.atModes), slices.Clone(s.cuts)
	for i := 1; i < len(modes); i++ {
		between := interval{modes[i-1], modes[i]}
		if at, ok := s.sorted.valley(between); ok && !slices.ContainsFunc(s.cuts, between.holds) {
			cuts = append(cuts, at)
		}
	}
	slices.Sort(cuts)
	return s.sorted.split(cuts)
}

// groups parts the draws at gaps.
func (s *sample) groups() []ordered     { return s.sorted.split(s.cuts) }
func (s *sample) groupOf(v float64) int { return sort.SearchFloat64s(s.cuts, v) }

// span holds the bulk of each group of draws, and the bulk of the draws about each
// listed mode, since a light mode may have no gap to set it apart from a tail.
func (s *sample) span() interval {
	modes := sortFinite(s.atModes)
	cuts := slices.Clone(s.cuts)
	for i := 1; i < len(modes); i++ {
		cuts = append(cuts, (modes[i-1]+modes[i])/2)
	}
	slices.Sort(cuts)
	span := nowhere().with(modes...)
	for _, part := range s.sorted.split(cuts) {
		bulk := part.bulk()
		span = span.with(bulk.lo, bulk.hi)
	}
	return span
}
