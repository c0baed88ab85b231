package search

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// extremeLevel is the quantile beyond which no point is drawn, since quantile functions
	// are seldom right so far out.
	extremeLevel = 1e-6
	// A range's scale is a quarter of the width of its middle 40%, which is about a tenth of
	// a uniform one.
	lowerLevel, upperLevel, scalesInMiddle = 0.3, 0.7, 4
	// A coordinate with no range is searched over peakSDs standard deviations each side of
	// every peak. It gets no less than usualSpread, by which people's own starts are off,
	// unless that is over absurdSDs of the best peak's.
	peakSDs, usualSpread, absurdSDs = 3, 1.5, 100
)

// Range is where a search looks along one unconstrained coordinate.
type Range struct {
	// Quantile gives the coordinate at a quantile of its prior or its bounds. It is nil if
	// the caller gave neither, and the search then looks about the peaks that it knows.
	Quantile func(p float64) float64
	// Infinite is whether the range goes on for ever, so that the mass may lie far beyond
	// any of its quantiles.
	Infinite bool
	// Limits holds the values at which a plateau of the likelihood may hide a peak: the coordinate's finite ends, and zero.
	// They are in the units of its bound.
	Limits []float64
	// Integer is whether the coordinate chooses a whole number.
	Integer bool
}

// quantiles holds a quantile function for every coordinate.
type quantiles []func(p float64) float64

// at returns coordinate j at level p.
func (q quantiles) at(j int, p float64) float64 {
	return q[j](vec.Clip(p, extremeLevel, 1-extremeLevel))
}

// scale returns a rough length for coordinate j.
func (q quantiles) scale(j int) float64 {
	width := q.at(j, upperLevel) - q.at(j, lowerLevel)
	return max(1e-300, width/scalesInMiddle)
}

// scales returns that of each coordinate.
func (q quantiles) scales() (scales []float64) {
	for j := range q {
		scales = append(scales, q.scale(j))
	}
	return scales
}

// quantiles returns the ranges as they now stand.
func (s *Searcher) quantiles() quantiles {
	q := make(quantiles, len(s.Ranges))
	for j, r := range s.Ranges {
		q[j] = r.Quantile
		if r.Quantile == nil {
			q[j] = s.aboutPeaks(j).Quantile
		}
	}
	return q
}

// aboutPeaks returns the range of a coordinate that was given none. It spans the start and
// the peaks that are worth weighing.
func (s *Searcher) aboutPeaks(j int) distuv.Normal {
	start := s.Starts[0].Y[j]
	best := s.known.best
	if best == nil {
		return distuv.Normal{Mu: start, Sigma: usualSpread}
	}
	lo, hi := start, start
	for _, p := range s.known.worthWeighing() {
		reach := peakSDs * p.Gaussian.SD(j)
		lo = min(lo, p.Y[j]-reach)
		hi = max(hi, p.Y[j]+reach)
	}
	least := math.Min(usualSpread, absurdSDs*best.Gaussian.SD(j))
	return distuv.Normal{Mu: best.Y[j], Sigma: max(hi-lo, least)}
}
