package targets

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// linearFit is the posterior of a linear model with unit noise and independent normal priors.
type linearFit struct {
	logZ             float64 // less the noise's normalising constant
	means, variances []float64
}

func fitLinear(columns [][]float64, data []float64, priorSD float64) linearFit {
	d := len(columns)
	precision, projected := mat.NewSymDense(d, nil), mat.NewVecDense(d, nil)
	for i, a := range columns {
		projected.SetVec(i, floats.Dot(a, data))
		for j, b := range columns {
			precision.SetSym(i, j, floats.Dot(a, b))
		}
	}
	for i := range d {
		precision.SetSym(i, i, precision.At(i, i)+1/(priorSD*priorSD))
	}
	var factor mat.Cholesky
	var covariance mat.SymDense
	if !factor.Factorize(precision) || factor.InverseTo(&covariance) != nil {
		panic("targets: the precision of a linear model is singular")
	}
	var mean mat.VecDense
	mean.MulVec(&covariance, projected)
	fit := linearFit{means: mean.RawVector().Data}
	fit.logZ = (mat.Dot(&mean, projected)-floats.Dot(data, data)-factor.LogDet())/2 - float64(d)*math.Log(priorSD)
	for i := range d {
		fit.variances = append(fit.variances, covariance.At(i, i))
	}
	return fit
}

// withChoiceAmong gives t the truth of a uniform choice among linear models. Its first parameter
// is the choice, and the rest are the coefficients.
func (t *Target) withChoiceAmong(fits []linearFit) *Target {
	// A choice with less than leastWeight has too few draws to be judged by itself.
	const leastWeight = 0.02
	var logZs []float64
	for _, fit := range fits {
		logZs = append(logZs, fit.logZ)
	}
	total := floats.LogSumExp(logZs)
	logZ := total - math.Log(float64(len(fits)))
	t.LogZ = &logZ

	modes := make([]int, len(fits)) // Mode 0 is all the light choices together.
	t.ModeOf = func(x []float64) int { return modes[int(x[0])] }
	t.ModeWeights = []float64{0}
	d := len(fits[0].means)
	means, squares := make([]float64, d), make([]float64, d)
	for k, fit := range fits {
		weight := math.Exp(fit.logZ - total)
		if weight >= leastWeight {
			modes[k] = len(t.ModeWeights)
			t.ModeWeights = append(t.ModeWeights, 0)
		}
		t.ModeWeights[modes[k]] += weight
		for j, mean := range fit.means {
			means[j] += weight * mean
			squares[j] += weight * (mean*mean + fit.variances[j])
		}
	}
	for j, mean := range means {
		t.Truth = append(t.Truth, Moment{Mean: mean, SD: math.Sqrt(squares[j] - mean*mean)})
	}
	t.Report = func(x []float64) []float64 { return x[1:] }
	return t
}
