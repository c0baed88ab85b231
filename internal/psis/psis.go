// Package psis is Pareto-smoothed importance sampling (Vehtari, Simpson, Gelman, Yao and Gabry,
// JMLR 25, 2024). The shape k of a generalised Pareto law, fitted to the largest weights, says
// whether weighted averages can be trusted.
package psis

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/draws"
)

const (
	// The tail of S independent weights is the largest tailFactor·√S, and at most tailShare of them.
	tailFactor, tailShare = 3, 0.2
	// mostShape is the k above which no practical number of draws is enough.
	mostShape = 0.7
	// flatTail is the ratio of the largest weight to the least in the tail, up to which the
	// tail's shape cannot matter. k has no unit, so it may be large for weights that hardly differ.
	flatTail = 2
)

// Limit returns the greatest k at which so many draws can be trusted.
func Limit(draws int) float64 { return min(mostShape, 1-1/math.Log10(float64(draws))) }

// Efficiency returns the ESS of each chain's values of one quantity, as a share of their number.
// It is 1 where there is no ESS, as for a constant.
func Efficiency(chains []draws.Table) float64 {
	var a draws.Analyser
	x, count := a.Column(chains, 0)
	ess := a.ESS(x, count)
	if math.IsNaN(ess) {
		return 1
	}
	return ess / float64(len(x))
}

// Weights returns the exponentials of some log weights, in units of the largest.
func Weights(logWeights []float64) []float64 {
	top := slices.Max(logWeights)
	weights := make([]float64, len(logWeights))
	for i, v := range logWeights {
		weights[i] = math.Exp(v - top)
	}
	return weights
}

// TailLength returns how many of the largest weights make their tail.
func TailLength(draws int, efficiency float64) int {
	n := float64(draws)
	return int(math.Ceil(min(tailShare*n, tailFactor*math.Sqrt(n/efficiency))))
}

// Shape returns the k of some weights. It is -Inf if their tail is flat, and +Inf if too few stand out
// for a fit. Weights that tie with the tail's threshold are no part of it, so they may take few values.
func Shape(weights []float64, efficiency float64) float64 {
	sorted := slices.Sorted(slices.Values(weights))
	tail := sorted[max(0, len(sorted)-TailLength(len(sorted), efficiency)-1):]
	threshold := tail[0]
	if tail[len(tail)-1] <= flatTail*threshold {
		return math.Inf(-1)
	}
	var excesses []float64
	for _, w := range tail {
		if w > threshold {
			excesses = append(excesses, w-threshold)
		}
	}
	return fitPareto(excesses).shape
}
