package vec

import "gonum.org/v1/gonum/floats"

// dotsTogether is how many columns are taken in one pass over x.
const dotsTogether = 4

// Dots sets dst[i] to the inner product of x with cols[i], which must be as long.
func Dots(dst, x []float64, cols [][]float64) {
	for first := 0; first < len(cols); first += dotsTogether {
		count := min(dotsTogether, len(cols)-first)
		var group [dotsTogether][]float64
		for k := range group {
			group[k] = cols[first+min(k, count-1)][:len(x)] // A short group repeats its last column.
		}
		var sums [dotsTogether]float64
		done := fourDotsFast(&sums, x, &group)
		for k := range count {
			dst[first+k] = sums[k] + floats.Dot(x[done:], group[k][done:])
		}
	}
}
