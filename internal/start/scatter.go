// Package start places chains at the start of warm-up: it scatters them about
// the user's start, climbs to the nearby modes, and offers each chain a jump
// there. None of this is a Markov move, and none of it needs to be.
//
// Everything here is a deterministic function of its random stream and of the
// values that the density returns, so it can be resumed by replaying those.
package start

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/climb"
	"github.com/nurs/nurs/internal/stage"
)

// Scatter returns n starts about from. They
// come in opposite pairs, up to one unit away in each coordinate, and each is
// pulled in until its density is not absurdly low, since scales are unknown.
// If from is clearly better than them all, it may be on a narrow peak, and is the first.
func Scatter(o *stage.Oracle, from stage.Point, n int, rng *rand.Rand) [][]float64 {
	d := len(from.Y)
	starts, offsets, waiting := make([][]float64, n), make([][]float64, n), make([]int, n)
	for c := range n {
		starts[c], offsets[c], waiting[c] = from.Y, make([]float64, d), c
		for j := range d {
			if offsets[c][j] = 2*rng.Float64() - 1; c%2 == 1 {
				offsets[c][j] = -offsets[c-1][j]
			}
		}
	}
	best := math.Inf(-1)
	for reach := 1.0; reach > 1e-9 && len(waiting) > 0 && !o.Dry(); reach /= 5 {
		tries := make([][]float64, len(waiting))
		for i, c := range waiting {
			tries[i] = slices.Clone(from.Y)
			for j, v := range offsets[c] {
				tries[i][j] += reach * v
			}
		}
		var again []int
		for i, logp := range o.List(tries) {
			if logp >= from.LogP-float64(20+5*d) {
				starts[waiting[i]], best = tries[i], max(best, logp)
			} else {
				again = append(again, waiting[i])
			}
		}
		waiting = again
	}
	if from.LogP > best+2 {
		starts[0] = from.Y
	}
	return starts
}

// Among returns n starts on the heaviest of the peaks, or nil if there are none.
func Among(peaks []*climb.Peak, n int) (starts [][]float64) {
	if len(peaks) == 0 {
		return nil
	}
	worthy := 1
	for worthy < len(peaks) && peaks[worthy].LogMass() > peaks[0].LogMass()-4 {
		worthy++
	}
	for c := range n {
		starts = append(starts, peaks[c%worthy].Y)
	}
	return starts
}

// FromRange returns n starts in d dimensions, the best of some draws by the given
// quantiles, or nil if the budget ends before any has density.
func FromRange(o *stage.Oracle, quantile func(j int, p float64) float64, d, n int, rng *rand.Rand) (starts [][]float64) {
	var found []stage.Point
	for len(found) < n && o.Left() > 0 && !o.Dry() {
		ys := make([][]float64, min(o.Left(), int64(25*n)))
		for i := range ys {
			for j := range d {
				ys[i] = append(ys[i], quantile(j, rng.Float64()))
			}
		}
		found = append(found, slices.DeleteFunc(stage.Points(ys, o.List(ys)), func(p stage.Point) bool { return math.IsInf(p.LogP, -1) })...)
	}
	slices.SortStableFunc(found, func(a, b stage.Point) int { return cmp.Compare(b.LogP, a.LogP) })
	for c := 0; c < n && len(found) > 0; c++ {
		starts = append(starts, found[c%len(found)].Y)
	}
	return starts
}
