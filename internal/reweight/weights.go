package reweight

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/psis"
)

const (
	// leastSquaresESS is the fewest effective draws that may carry the sum of the squared weights, on
	// which every error rests. Of a short run, only half its effective draws are asked.
	leastSquaresESS = 200
	// mostExtrapolation is the most by which an expected weight may exceed the largest that was seen.
	// Without it, weights that take two values would be given a long tail.
	mostExtrapolation = 2
)

// Weighing is what the weights of a run's draws say.
type Weighing struct {
	// Error is the standard error of the log of their mean.
	Error float64
	// Shape is their Pareto k, and Limit the greatest that is trusted.
	Shape, Limit float64
	// SquaresESS is the effective number of draws that carry the sum of their squares.
	SquaresESS float64
	// Trusted is whether Shape and SquaresESS both pass.
	Trusted bool
}

// weigh judges the weights of the draws of some chains.
func weigh(weights []float64, chains []draws.Table) Weighing {
	// Resampling makes neighbouring weights anticorrelated, which must not pass for more draws.
	efficiency := min(1, psis.Efficiency(draws.Divide(weights, chains)))
	ess := efficiency * float64(len(weights))
	mean, sd := stat.PopMeanStdDev(weights, nil)
	expected := withExpectedTail(weights, psis.TailLength(len(weights), efficiency))
	w := Weighing{
		Error:      sd / mean / math.Sqrt(ess),
		Shape:      psis.Shape(weights, efficiency),
		Limit:      psis.Limit(len(weights)),
		SquaresESS: efficiency * min(kishOfSquares(weights), kishOfSquares(expected)),
	}
	w.Trusted = w.Shape <= w.Limit && w.SquaresESS >= min(leastSquaresESS, ess/2)
	return w
}

// withExpectedTail returns the positive weights in order, with so many of the largest replaced by the
// quantiles of a power law. Its exponent is Hill's estimate (Annals of Statistics 3, 1975).
//
// A sample that happens to lack the far tail is biased, and yet it has a small Pareto k and small errors.
// Hill's estimate is a mean over the whole tail, so it hardly changes when the largest few are missing.
func withExpectedTail(weights []float64, length int) []float64 {
	sorted := slices.Sorted(slices.Values(weights))
	sorted = slices.DeleteFunc(sorted, func(w float64) bool { return w == 0 })
	n := len(sorted)
	length = min(length, n-1)
	tail, threshold, largest := sorted[n-length:], sorted[n-length-1], sorted[n-1]
	exponent := 0.0
	for _, w := range tail {
		exponent += (math.Log(w) - math.Log(threshold)) / float64(length)
	}
	for i := range tail {
		shareAbove := 1 - psis.Midpoint(i, length)
		tail[i] = min(threshold*math.Pow(shareAbove, -exponent), mostExtrapolation*largest)
	}
	return sorted
}

// kishOfSquares returns how many equal terms the sum of the squared weights is worth.
func kishOfSquares(weights []float64) float64 {
	squares := floats.MulTo(make([]float64, len(weights)), weights, weights)
	sum := floats.Sum(squares)
	return sum * sum / floats.Dot(squares, squares)
}
