// Package vec holds the arithmetic that the orbit engine does on whole blocks
// of lattice points, and that fits do on whole columns of draws.
package vec

import "math"

// Range returns the least and the greatest element of x, which must not be
// empty or hold a NaN.
func Range(x []float64) (lo, hi float64) {
	lo, hi, done := rangeFast(x)
	for _, v := range x[done:] {
		if v < lo {
			lo = v
		}
		if v > hi {
			hi = v
		}
	}
	return lo, hi
}

// Exp sets dst[i] to exp(x[i]-shift). The shift must be finite and no less
// than any element of x.
func Exp(dst, x []float64, shift float64) {
	dst = dst[:len(x)]
	for i := expFast(dst, x, shift); i < len(x); i++ {
		dst[i] = math.Exp(x[i] - shift)
	}
}

// PairSums sets dst[i] to x[2i]+x[2i+1]. An odd last element of x is copied.
// The slices must not overlap.
func PairSums(dst, x []float64) {
	dst = dst[:(len(x)+1)/2]
	for i := pairSumsFast(dst, x); i < len(x)/2; i++ {
		dst[i] = x[2*i] + x[2*i+1]
	}
	if len(x)%2 == 1 {
		dst[len(dst)-1] = x[len(x)-1]
	}
}

// Points sets row i of dst, which has len(x) columns, to x + t[i]·dir. The
// product is rounded before the sum, so every CPU forms the same points.
func Points(dst, x, dir, t []float64) {
	d := len(x)
	dst, dir = dst[:d*len(t)], dir[:d]
	if pointsFast(dst, x, dir, t) {
		return
	}
	for i, ti := range t {
		row := dst[i*d:][:d]
		for j, xj := range x {
			row[j] = xj + float64(ti*dir[j])
		}
	}
}

// Finite reports whether x is free of NaN and infinities.
func Finite(x ...float64) bool {
	for _, v := range x {
		if !(math.Abs(v) <= math.MaxFloat64) {
			return false
		}
	}
	return true
}

// Resize returns a slice of length n, in buf's memory if it fits.
func Resize(buf []float64, n int) []float64 {
	if cap(buf) < n {
		return make([]float64, n)
	}
	return buf[:n]
}

// LogAdd returns log(exp(a) + exp(b)).
func LogAdd(a, b float64) float64 {
	if a < b {
		a, b = b, a
	}
	const negligible = -37 // Below this, exp(b-a) is lost in rounding when added to 1.
	if !(b-a > negligible) {
		return a
	}
	return a + math.Log(1+math.Exp(b-a))
}
