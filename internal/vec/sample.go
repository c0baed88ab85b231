package vec

import "slices"

// Clip returns the value between lo and hi that is nearest to v.
func Clip(v, lo, hi float64) float64 {
	if v < lo {
		return lo
	}
	if v > hi {
		return hi
	}
	return v
}

// Quantiles returns rough quantiles of x, from a few hundred of its elements.
func Quantiles(x []float64, probs ...float64) []float64 {
	const enough = 300 // This places a median to within about three percentiles.
	some := Thin(x, enough)
	slices.Sort(some)
	q := make([]float64, len(probs))
	for i, p := range probs {
		q[i] = some[int(p*float64(len(some)))]
	}
	return q
}

// Thin returns a copy of at most n evenly spaced elements of x.
func Thin[T any](x []T, n int) []T {
	some := make([]T, min(n, len(x)))
	for i := range some {
		some[i] = x[i*len(x)/len(some)]
	}
	return some
}

// Indices returns the numbers from 0 up to n.
func Indices(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}
