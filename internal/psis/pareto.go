package psis

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	// leastTail is the fewest values to which a law is fitted, as in R's loo.
	leastTail = 5
	// The grid of the fit has leastGrid points and the square root of the number of values. Zhang and
	// Stephens's prior takes its scale from quartileFactor times the lower quartile.
	leastGrid, quartileFactor, lowerQuartile = 30, 3, 0.25
	// The shape is shrunk towards priorShape as if by priorCount more values, which steadies a short tail.
	priorShape, priorCount = 0.5, 10
)

// pareto is a generalised Pareto law that starts at 0. It has a variance if its shape is below 1/2,
// and a mean if that is below 1.
type pareto struct{ shape, scale float64 }

// fitPareto fits a law to x, which is sorted and not negative, by the method of Zhang and Stephens
// (Technometrics 51, 2009). The shape is +Inf if there is no fit.
//
// Given θ = -shape/scale, the likeliest shape is known. The estimate of θ is its posterior
// mean under that profile likelihood, over a grid of quantiles of its prior.
func fitPareto(x []float64) pareto {
	if len(x) < leastTail {
		return pareto{shape: math.Inf(1)}
	}
	n := float64(len(x))
	quartile, largest := x[int(math.Round(n*lowerQuartile))-1], x[len(x)-1]
	size := leastGrid + int(math.Sqrt(n))
	grid, logLiks := make([]float64, size), make([]float64, size)
	for j := range grid {
		theta := 1/largest + (1-1/math.Sqrt(Midpoint(j, size)))/(quartileFactor*quartile)
		law := likeliest(x, theta)
		grid[j], logLiks[j] = theta, -n*(math.Log(law.scale)+law.shape+1)
	}
	logTotal, theta := floats.LogSumExp(logLiks), 0.0
	for j, logLik := range logLiks {
		theta += grid[j] * math.Exp(logLik-logTotal)
	}
	law := likeliest(x, theta)
	if math.IsNaN(law.shape) {
		return pareto{shape: math.Inf(1)}
	}
	law.shape = (n*law.shape + priorCount*priorShape) / (n + priorCount)
	return law
}

// likeliest returns the likeliest law with the given θ.
func likeliest(x []float64, theta float64) pareto {
	if theta == 0 { // The limit is an exponential law. Ties can put a point of the grid here.
		return pareto{scale: stat.Mean(x, nil)}
	}
	sum := 0.0
	for _, v := range x {
		sum += math.Log1p(-theta * v)
	}
	shape := sum / float64(len(x))
	return pareto{shape: shape, scale: -shape / theta}
}

// Midpoint returns the middle of the i-th of n equal parts of the unit interval.
func Midpoint(i, n int) float64 { return float64(2*i+1) / float64(2*n) }

func (law pareto) quantile(p float64) float64 {
	return law.scale * math.Expm1(-law.shape*math.Log1p(-p)) / law.shape
}
