package runtest_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

var probit = distuv.UnitNormal.Quantile

func logNormal(x, mean, sd float64) float64 { return distuv.Normal{Mu: mean, Sigma: sd}.LogProb(x) }

func throughCube(t *testing.T, f density, transform func(x, u []float64), names ...string) *nurs.Result {
	t.Helper()
	return mustRun(t, f, nil, nurs.Options{Names: names, PriorTransform: transform})
}

func TestTransformForAHierarchy(t *testing.T) {
	t.Parallel()
	// With unit variances throughout, the sum of the data has the variance 8 and their difference 4.
	f := func(x []float64) float64 { return logNormal(3, x[1], 1) + logNormal(1, x[2], 1) }
	res := throughCube(t, f, func(x, u []float64) {
		x[0] = probit(u[0])
		x[1], x[2] = x[0]+probit(u[1]), x[0]+probit(u[2])
	}, "mu", "a", "b")
	assertEvidence(t, res, logNormal(4, 0, math.Sqrt(8))+logNormal(2, 0, 2)+math.Ln2)
	assertMoments(t, res, 0, 1, math.Sqrt(0.5))
	assert.Equal(t, f(res.Chains[0].RawRowView(0)), res.LogProbs[0][0])
}

func TestTransformForADisc(t *testing.T) {
	t.Parallel()
	f := func(x []float64) float64 { return -2 * (x[0]*x[0] + x[1]*x[1]) }
	res := throughCube(t, f, func(x, u []float64) {
		sin, cos := math.Sincos(2 * math.Pi * u[1])
		x[0], x[1] = math.Sqrt(u[0])*cos, math.Sqrt(u[0])*sin
	}, "x", "y")
	assertEvidence(t, res, math.Log(-math.Expm1(-2)/2))
	assertShare(t, res, 1, func(v float64) bool { return v > 0 }, 0.5)
}

func TestTransformForACorrelatedNormal(t *testing.T) {
	t.Parallel()
	res := throughCube(t, func(x []float64) float64 { return logNormal(2, x[1], 1) }, func(x, u []float64) {
		x[0] = probit(u[0])
		x[1] = 0.8*x[0] + 0.6*probit(u[1])
	}, "a", "b")
	assertEvidence(t, res, logNormal(2, 0, math.Sqrt2))
	assertMoments(t, res, 0, 0.8, math.Sqrt(0.68))
}

func TestTransformForADiscretePrior(t *testing.T) {
	t.Parallel()
	// The prior is geometric, and the second parameter is a constant.
	res := throughCube(t, func(x []float64) float64 { return logNormal(3, x[0], 1) }, func(x, u []float64) {
		x[0], x[1] = math.Floor(-math.Log2(u[0])), 0.25
	}, "k", "constant")
	var logMasses []float64
	for k := 0.0; k < 20; k++ {
		logMasses = append(logMasses, logNormal(3, k, 1)-(k+1)*math.Ln2)
	}
	assertPMF(t, res, 0, logMasses)
}

func TestTransformForAnAngle(t *testing.T) {
	t.Parallel()
	res := mustRun(t, density(func(x []float64) float64 { return logNormal(math.Remainder(x[0], 360), 0, 10) }), nil, nurs.Options{
		Names: []string{"angle"}, Bounds: []nurs.Bound{nurs.Periodic(0, 360)}, PriorTransform: func(x, u []float64) { x[0] = 360 * u[0] },
	})
	assertEvidence(t, res, -math.Log(360))
	assertShare(t, res, 0, func(v float64) bool { return v > 180 }, 0.5)
	assert.Len(t, res.Modes, 1)
}

func TestMassBeyondTheCubeIsNotConverged(t *testing.T) {
	t.Parallel()
	// No float64 below 1 has a normal quantile above 8.3.
	res := mustRun(t, density(func(x []float64) float64 { return logNormal(12, x[0], 0.5) }), nil, nurs.Options{
		Names: []string{"a"}, PriorTransform: func(x, u []float64) { x[0] = probit(u[0]) }, MaxEvals: 30_000,
	})
	assert.False(t, res.Converged())
	_, warned := warning(res, nurs.WarnRunaway)
	assert.True(t, warned, "%v", res.Warnings)
}

func TestAFailingTransformEndsTheRun(t *testing.T) {
	t.Parallel()
	f := density(func(x []float64) float64 {
		if !(x[1] == 0 || x[1] == 1) {
			t.Errorf("the density saw %v", x)
		}
		return 0
	})
	for cause, fail := range map[string]func(x []float64){
		"gave NaN for b":                 func(x []float64) { x[1] = math.NaN() },
		"or left it unset":               func([]float64) {},
		"gave +Inf for b":                func(x []float64) { x[1] = math.Inf(1) },
		"is not among Integers(0, 1)":    func(x []float64) { x[1] = 0.5 },
		"failed: panic: no such catalog": func([]float64) { panic("no such catalog") },
	} {
		opts := &nurs.Options{Names: []string{"a", "b"}, Bounds: []nurs.Bound{{}, nurs.Integers(0, 1)}, Seed: 1, Workers: 2}
		opts.PriorTransform = func(x, u []float64) {
			x[0] = u[0]
			if u[0] > 0.9 {
				fail(x)
				return
			}
			x[1] = math.Round(u[1])
		}
		res, err := nurs.Run(background, f, nil, opts)
		var failure *nurs.DensityError
		require.ErrorAs(t, err, &failure)
		assert.ErrorContains(t, err, "PriorTransform of u = (0.9")
		assert.ErrorContains(t, err, cause)
		assert.Len(t, failure.Point, 2)
		assert.False(t, res.Converged())
	}
}
