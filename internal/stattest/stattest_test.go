package stattest

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestErrorsAllowForAutocorrelation(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	const n, rho = 100_000, 0.9
	series := make([]float64, n)
	for i := 1; i < n; i++ {
		series[i] = rho*series[i-1] + math.Sqrt(1-rho*rho)*rng.NormFloat64()
	}
	_, se := Mean(series)
	assert.InEpsilon(t, math.Sqrt((1+rho)/(1-rho)/n), se, Limit/math.Sqrt(2*batches))
	assert.Less(t, MomentZ(series, 0, 1), Limit)
	assert.Greater(t, MomentZ(series, 0.2, 1), Limit)
	assert.Greater(t, MomentZ(series, 0, 1.2), Limit)
}

func TestTestsOfFitTellRightFromWrong(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	var uniform, skewed []float64
	counts := make([]float64, 2)
	for range 10_000 {
		u := rng.Float64()
		uniform = append(uniform, u)
		skewed = append(skewed, math.Pow(u, 1.2))
		counts[int(2*u)]++
	}
	assert.Greater(t, UniformP(uniform), Alpha)
	assert.Less(t, UniformP(skewed), Alpha)
	assert.Greater(t, ChiSquareP(counts, []float64{0.5, 0.5}), Alpha)
	assert.Less(t, ChiSquareP(counts, []float64{0.45, 0.55}), Alpha)
	assert.Zero(t, ChiSquareP(counts, []float64{1, 0}))
}
