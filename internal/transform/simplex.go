package transform

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The shares of a simplex are broken off a stick, one after another. Each coordinate is the
// logit of the fraction that a share takes of what is left, shifted as in Stan so that 0
// stands for equal shares.

// sumTolerance is how far from 1 the sum of a start's shares may be, which allows for
// shares that were printed to seven digits.
const sumTolerance = 1e-5

// split returns a share's fraction and the complement of that, each in full precision.
func (b Block) split(y float64) (taken, left float64) {
	odds := math.Exp(y) / float64(b.after())
	return 1 / (1 + 1/odds), 1 / (1 + odds)
}

// unsplit is the inverse of split. Only the ratio of its arguments matters.
func (b Block) unsplit(taken, left float64) float64 {
	return math.Log(taken*float64(b.after())) - math.Log(left)
}

// ShareQuantile returns the quantile of a share's coordinate under the uniform distribution
// on its simplex. The fraction that it takes is Beta(1, m), for m later shares.
func (b Block) ShareQuantile(p float64) float64 {
	logLeft := math.Log1p(-p) / float64(b.after())
	v, _ := unit.ToUser(b.unsplit(-math.Expm1(logLeft), math.Exp(logLeft)))
	return v
}

// Normalise scales the shares of a simplex to a sum of 1, and returns the sum that they had.
// It reports false, and changes nothing, if that is too far off to be rounding.
func Normalise(shares []float64) (sum float64, ok bool) {
	sum = floats.Sum(shares)
	if !(math.Abs(sum-1) <= sumTolerance) {
		return sum, false
	}
	if math.Abs(sum-1) <= float64(len(shares))*roundingMargin {
		return sum, true // A start that was stored must come through again unchanged.
	}
	for i := range shares {
		shares[i] /= sum
	}
	return sum, true
}
