// Package slice is Neal's slice sampler with doubling ("Slice sampling", Annals
// of Statistics 31, 2003), as a baseline for benchmarks.
package slice

import "math/rand/v2"

const maxDoublings = 10

// Sweep updates each coordinate of x in turn, starting from intervals of the
// given width. It takes and returns the log density at x.
func Sweep(logProb func([]float64) float64, x []float64, lp, width float64, rng *rand.Rand) float64 {
	for j := range x {
		x[j], lp = update(func(t float64) float64 { x[j] = t; return logProb(x) }, x[j], lp, width, rng)
	}
	return lp
}

func update(f func(float64) float64, x0, lp, width float64, rng *rand.Rand) (float64, float64) {
	level := lp - rng.ExpFloat64()
	known := map[float64]float64{}
	inside := func(t float64) bool {
		if _, ok := known[t]; !ok {
			known[t] = f(t)
		}
		return known[t] > level
	}
	// Ends are held in whole widths from the first left end, so that halving
	// meets points that are already known exactly.
	origin := x0 - width*rng.Float64()
	at := func(k int) float64 { return origin + width*float64(k) }
	left, right := 0, 1
	for k := 0; k < maxDoublings && (inside(at(left)) || inside(at(right))); k++ {
		if rng.IntN(2) == 0 {
			left -= right - left
		} else {
			right += right - left
		}
	}

	// x1 is acceptable if doubling from it could have made the same interval.
	acceptable := func(x1 float64) bool {
		for l, r, parted := left, right, false; r-l > 1; {
			mid := l + (r-l)/2
			parted = parted || (x0 < at(mid)) != (x1 < at(mid))
			if x1 < at(mid) {
				r = mid
			} else {
				l = mid
			}
			if parted && !inside(at(l)) && !inside(at(r)) {
				return false
			}
		}
		return true
	}
	for lo, hi := at(left), at(right); ; {
		x1 := lo + rng.Float64()*(hi-lo)
		if inside(x1) && acceptable(x1) {
			return x1, known[x1]
		}
		if x1 < x0 {
			lo = x1
		} else {
			hi = x1
		}
	}
}
