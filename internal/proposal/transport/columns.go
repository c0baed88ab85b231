package transport

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	// tiny is added to a divisor that may be zero.
	tiny = 1e-300
	// roundingNoise is the ratio of a standard deviation to a mean below which a column is
	// constant but for rounding.
	roundingNoise = 1e-14
	// shortVector is the length up to which a plain loop beats a call of assembly code.
	shortVector = 12
	// batchSize is how many draws are taken together. Values are stored by column, so one
	// draw at a time would miss the cache at every column.
	batchSize = 32
)

// columns applies transform to each draw and returns the results, one slice per coordinate.
// They are unfinished if stop returns true.
func columns(draws [][]float64, transform func(dst, draw []float64), stop func() bool) [][]float64 {
	d := len(draws[0])
	cols := zeroColumns(d, len(draws))
	row := make([]float64, d)
	for i, draw := range draws {
		if i%batchSize == 0 && stop() {
			break
		}
		transform(row, draw)
		for j, v := range row {
			cols[j][i] = v
		}
	}
	return cols
}

// zeroColumns returns count columns of n zeros.
func zeroColumns(count, n int) [][]float64 {
	cols := make([][]float64, count)
	for j := range cols {
		cols[j] = make([]float64, n)
	}
	return cols
}

// centre gives x mean 0, and returns the mean that it had.
func centre(x []float64) float64 {
	mean := stat.Mean(x, nil)
	floats.AddConst(-mean, x)
	return mean
}

// standardise gives x mean 0 and, unless it is constant, variance 1.
func standardise(x []float64) (mean, sd float64) {
	mean = centre(x)
	sd = math.Sqrt(meanProduct(x, x))
	if sd > roundingNoise*math.Abs(mean) {
		floats.Scale(1/sd, x)
		return mean, sd
	}
	clear(x)
	return mean, 0
}

// meanProduct is the covariance of centred columns, or the correlation of standardised ones.
func meanProduct(a, b []float64) float64 { return floats.Dot(a, b) / float64(len(a)) }

// addColumns adds to dst the given linear combination of cols, times scale.
func addColumns(dst []float64, scale float64, coef []float64, cols [][]float64) {
	for i, c := range coef {
		floats.AddScaled(dst, scale*c, cols[i])
	}
}

// dot is the inner product of a with the start of b.
func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	if len(a) > shortVector {
		return floats.Dot(a, b)
	}
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}
