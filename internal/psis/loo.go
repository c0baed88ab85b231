package psis

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/draws"
)

// Point is what leaving one observation out shows, as R's loo defines it.
type Point struct {
	ELPD  float64 // the log of its predictive density, given the others
	P     float64 // by how much that is below its log predictive density given all
	MCSE  float64 // of ELPD
	ESS   float64 // of the smoothed weights
	Shape float64 // their Pareto k; -Inf if they are all equal, and +Inf if there is no fit
}

// LeaveOut takes an observation's finite log likelihood at each draw of each chain. Weighting the
// draws by the inverse of that likelihood removes the observation from the posterior.
func LeaveOut(chains []draws.Table) Point {
	logLiks := draws.Pooled(chains, 0)
	n := float64(len(logLiks))
	efficiency := Efficiency(draws.Divide(Weights(logLiks), chains))

	// From here on the draws are in order of weight.
	slices.Sort(logLiks)
	slices.Reverse(logLiks)
	logWeights := floats.ScaleTo(make([]float64, len(logLiks)), -1, logLiks)
	shape := smooth(logWeights, efficiency)
	floats.AddConst(-floats.LogSumExp(logWeights), logWeights)

	terms := floats.AddTo(make([]float64, len(logLiks)), logWeights, logLiks)
	elpd := floats.LogSumExp(terms)
	var squaredWeights, relativeVariance float64
	for i, logWeight := range logWeights {
		weight := math.Exp(logWeight)
		deviation := math.Exp(terms[i]-elpd) - weight
		squaredWeights += weight * weight
		relativeVariance += deviation * deviation
	}
	return Point{
		ELPD:  elpd,
		P:     floats.LogSumExp(logLiks) - math.Log(n) - elpd,
		MCSE:  math.Sqrt(relativeVariance / efficiency),
		ESS:   efficiency / squaredWeights,
		Shape: shape,
	}
}

// smooth takes log weights in increasing order, and puts them in units of the largest. It replaces
// their tail by the quantiles of a Pareto law that is fitted to it, and returns that law's shape.
func smooth(logWeights []float64, efficiency float64) (shape float64) {
	n := len(logWeights)
	floats.AddConst(-logWeights[n-1], logWeights)
	length := TailLength(n, efficiency)
	switch {
	case length < leastTail:
		return math.Inf(1)
	case logWeights[0] == 0:
		return math.Inf(-1)
	case logWeights[n-length] == 0: // The tail has only one value.
		return math.Inf(1)
	}
	tail, threshold := logWeights[n-length:], math.Exp(logWeights[n-length-1])
	excesses := Weights(tail)
	floats.AddConst(-threshold, excesses)
	law := fitPareto(excesses)
	if math.IsInf(law.shape, 1) {
		return law.shape
	}
	for i := range tail {
		// No smoothed weight may exceed the largest that was seen.
		tail[i] = min(0, math.Log(threshold+law.quantile(Midpoint(i, length))))
	}
	return law.shape
}

// Total returns the sum of some pointwise values, and its standard error over data sets of their size.
func Total(pointwise []float64) (sum, se float64) {
	return floats.Sum(pointwise), math.Sqrt(float64(len(pointwise)) * stat.Variance(pointwise, nil))
}
