// Package stattest gives tests their Monte Carlo errors. It shares no code with
// the library's diagnostics, so that each checks the other.
package stattest

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Limit is how many standard errors a correct sampler may be off. With the 50
// batches of Mean, it is passed by chance once in 24,000 comparisons.
const Limit = 4.5

// Alpha is the p-value below which a test of fit fails.
const Alpha = 1e-5

const (
	// batches is enough for a standard error that is good to a tenth, and leaves each
	// batch long beside the autocorrelation.
	batches = 50
	// leastExpected is the least expected count for which the χ² approximation is trusted.
	leastExpected = 10
)

// Mean returns the mean of a correlated series and its standard error, by batch
// means.
func Mean(series []float64) (mean, se float64) {
	means := make([]float64, batches)
	size := len(series) / len(means)
	for i := range means {
		means[i] = stat.Mean(series[i*size:(i+1)*size], nil)
	}
	mean, sd := stat.MeanStdDev(means, nil)
	return mean, sd / math.Sqrt(float64(len(means)))
}

// Z returns how many standard errors the mean of f over series is from want.
func Z(series []float64, f func(float64) float64, want float64) float64 {
	values := make([]float64, len(series))
	for i, v := range series {
		values[i] = f(v)
	}
	mean, se := Mean(values)
	return math.Abs(mean-want) / se
}

// MomentZ returns the greater Z of a series' mean and variance.
func MomentZ(series []float64, mean, sd float64) float64 {
	return max(
		Z(series, func(v float64) float64 { return (v - mean) / sd }, 0),
		Z(series, func(v float64) float64 { return (v - mean) / sd * (v - mean) / sd }, 1),
	)
}

// ChiSquareP returns the p-value of counts under the probabilities want. Cells
// that expect fewer than 10 are pooled, and a count in an impossible cell gives 0.
func ChiSquareP(counts, want []float64) float64 {
	var total, chi2, cells, restSeen, restWanted float64
	for _, c := range counts {
		total += c
	}
	add := func(seen, wanted float64) {
		chi2 += (seen - wanted) * (seen - wanted) / wanted
		cells++
	}
	for i, c := range counts {
		switch e := total * want[i]; {
		case e == 0 && c > 0:
			return 0
		case e < leastExpected:
			restSeen += c
			restWanted += e
		default:
			add(c, e)
		}
	}
	if restWanted > 0 {
		add(restSeen, restWanted)
	}
	return distuv.ChiSquared{K: cells - 1}.Survival(chi2)
}

// UniformP returns the Kolmogorov–Smirnov p-value of independent values under
// the uniform distribution on [0, 1], by the Dvoretzky–Kiefer–Wolfowitz bound.
func UniformP(u []float64) float64 {
	n, gap := float64(len(u)), 0.0
	for i, v := range slices.Sorted(slices.Values(u)) {
		gap = max(gap, v-float64(i)/n, float64(i+1)/n-v)
	}
	return min(1, 2*math.Exp(-2*n*gap*gap))
}
