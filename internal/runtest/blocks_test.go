package runtest_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
)

var noData = density(func([]float64) float64 { return 0 })

func logFactorial(n float64) float64 {
	v, _ := math.Lgamma(n + 1)
	return v
}

// assertPMF checks a run of one integer against its unnormalised log probabilities from lo on.
func assertPMF(t *testing.T, res *nurs.Result, lo float64, logMasses []float64) {
	t.Helper()
	logZ := floats.LogSumExp(logMasses)
	var mean, square float64
	for i, v := range logMasses {
		k := lo + float64(i)
		mean += k * math.Exp(v-logZ)
		square += k * k * math.Exp(v-logZ)
	}
	assertEvidence(t, res, logZ)
	assertMoments(t, res, 0, mean, math.Sqrt(square-mean*mean))
}

func TestOrderedWithEqualPriors(t *testing.T) {
	t.Parallel()
	// The greatest of four uniforms is Beta(4, 1), and the likelihood makes it Beta(6, 1).
	f := density(func(x []float64) float64 {
		if !(0 < x[0] && x[0] < x[1] && x[1] < x[2] && x[2] < x[3] && x[3] < 1) {
			t.Errorf("the density saw %v", x)
		}
		return 2 * math.Log(x[3])
	})
	priors := slices.Repeat([]nurs.Prior{distuv.Uniform{Min: -1, Max: 2}}, 4)
	res := mustRun(t, f, nil, nurs.Options{Bounds: nurs.Ordered(4, nurs.Between(0, 1)), Priors: priors})
	assertEvidence(t, res, math.Log(4.0/6))
	assertMoments(t, res, 3, 6.0/7, distuv.Beta{Alpha: 6, Beta: 1}.StdDev())
}

func TestOrderedWithUnequalPriors(t *testing.T) {
	t.Parallel()
	// Given their order, the least of exponentials with rates 1, 2 and 3 has the rate 6, and the
	// gaps above it have the rates 5 and 3.
	f := density(func(x []float64) float64 { return -x[2] })
	priors := []nurs.Prior{distuv.Exponential{Rate: 1}, distuv.Exponential{Rate: 2}, distuv.Exponential{Rate: 3}}
	res := mustRun(t, f, nil, nurs.Options{Bounds: nurs.Ordered(3, nurs.Bound{}), Priors: priors})
	assertEvidence(t, res, math.Log(6.0/7*5/6*3/4))
	assertMoments(t, res, 0, 1.0/7, 1.0/7)
}

func TestOrderedWithUnequalSupports(t *testing.T) {
	t.Parallel()
	priors := []nurs.Prior{distuv.Uniform{Min: 0, Max: 3}, distuv.Uniform{Min: 1, Max: 2}}
	res := mustRun(t, noData, nil, nurs.Options{Bounds: nurs.Ordered(2, nurs.Bound{}), Priors: priors})
	assertEvidence(t, res, 0)
	assertShare(t, res, 0, func(v float64) bool { return v < 1 }, 2.0/3)
}

func TestOrderedFromAStart(t *testing.T) {
	t.Parallel()
	// These are the order statistics of two exponentials, mirrored.
	f := density(func(x []float64) float64 { return x[0] + x[1] })
	res := mustRun(t, f, []float64{-3, 0}, nurs.Options{Bounds: nurs.Ordered(2, nurs.Below(0))})
	assertMoments(t, res, 0, -1.5, math.Sqrt(1.25))
	assertMoments(t, res, 1, -0.5, 0.5)
}

func TestSimplexWithEmptyCells(t *testing.T) {
	t.Parallel()
	counts := []float64{9, 0, 3, 0}
	f := density(func(x []float64) (lp float64) {
		if !(floats.Min(x) > 0 && math.Abs(floats.Sum(x)-1) < 1e-14) {
			t.Errorf("the density saw %v", x)
		}
		for k, n := range counts {
			lp += n * math.Log(x[k])
		}
		return lp
	})
	res := mustRun(t, f, nil, nurs.Options{Bounds: nurs.Simplex(4)})
	assertEvidence(t, res, 2*logFactorial(3)+logFactorial(9)-logFactorial(15))
	for k, n := range counts {
		share := distuv.Beta{Alpha: n + 1, Beta: 15 - n}
		assertMoments(t, res, k, share.Mean(), share.StdDev())
	}
}

func TestTheLastShareKeepsItsDigits(t *testing.T) {
	t.Parallel()
	// Under Dirichlet(1, 0.1) the second share is below 1e-20 once in a hundred.
	f := density(func(x []float64) float64 { return -0.9 * math.Log(x[1]) })
	res := mustRun(t, f, []float64{0.5, 0.5}, nurs.Options{Bounds: nurs.Simplex(2), MinESS: 4000})
	assertShare(t, res, 1, func(v float64) bool { return v < 1e-20 }, 0.01)
}

func TestBinomialWithUnknownN(t *testing.T) {
	t.Parallel()
	const seen, most = 12, 200
	f := density(func(x []float64) float64 {
		if x[0] != math.Round(x[0]) || x[0] < seen || x[0] > most {
			t.Errorf("the density saw %v", x)
		}
		return distuv.Binomial{N: x[0], P: x[1]}.LogProb(seen)
	})
	res := mustRun(t, f, nil, nurs.Options{
		Bounds: []nurs.Bound{nurs.Integers(seen, most), {}}, Priors: []nurs.Prior{nil, distuv.Uniform{Max: 1}},
	})
	var logMasses []float64
	for n := float64(seen); n <= most; n++ { // Under a uniform p, every count from 0 to N is as likely.
		logMasses = append(logMasses, -math.Log((n+1)*(most-seen+1)))
	}
	assertPMF(t, res, seen, logMasses)
}

func TestAnIntegerWithAPrior(t *testing.T) {
	t.Parallel()
	f := density(func(x []float64) float64 { return -x[0] / 3 })
	res := mustRun(t, f, nil, nurs.Options{Bounds: []nurs.Bound{nurs.Integers(1, 4)}, Priors: []nurs.Prior{nurs.LogUniform(1, 4)}})
	var logMasses []float64
	for k := 1.0; k <= 4; k++ {
		logMasses = append(logMasses, -k/3-math.Log(k*25/12))
	}
	assertPMF(t, res, 1, logMasses)
}

func TestIntegersWithFewValuesConverge(t *testing.T) {
	t.Parallel()
	f := density(func(x []float64) float64 { return -1000*math.Abs(x[0]-3) + 3*x[1] })
	res := mustRun(t, f, []float64{5, 0, 2, 1}, nurs.Options{
		Bounds: slices.Concat([]nurs.Bound{nurs.Integers(-2, 9), nurs.Integers(0, 1), nurs.Integers(2, 2)}, nurs.Simplex(1)),
	})
	assertShare(t, res, 1, func(v float64) bool { return v == 0 }, 1/(1+math.Exp(3)))
	assert.Equal(t, []float64{3}, slices.Compact(measure.Column(res.Chains, 0)))

	summary := res.Summary()
	assert.GreaterOrEqual(t, summary.Rows[1].ESSTail, 1000.0)
	assert.Less(t, summary.Rows[1].Rhat, 1.01)
	cells := strings.Fields(strings.Split(summary.String(), "\n")[2])
	assert.Equal(t, []string{"1", "1"}, cells[5:7])
}

func TestAPinnedIntegerIsNoFlatLikelihood(t *testing.T) {
	t.Parallel()
	f := density(func(x []float64) float64 { return -5000 - 1000*math.Abs(x[0]-3) })
	res := mustRun(t, f, nil, nurs.Options{Bounds: []nurs.Bound{nurs.Integers(1, 10)}})
	assertEvidence(t, res, -5000-math.Log(10))
	assert.Empty(t, res.Warnings)
}

func TestMisuseOfBlocksNamesTheCause(t *testing.T) {
	t.Parallel()
	type bounds = []nurs.Bound
	type priors = []nurs.Prior
	nan, normal, two := math.NaN(), distuv.UnitNormal, nurs.Ordered(2, nurs.Bound{})
	names, same := []string{"a", "b"}, func(x, u []float64) { copy(x, u) }
	for _, c := range []struct {
		field, cause string
		start        []float64
		opts         nurs.Options
	}{
		{"Bounds[0]", "part of a block", []float64{0.5, 0.5}, nurs.Options{Bounds: nurs.Simplex(3)[:2]}},
		{"Bounds[0]", "part of a block", []float64{1, 2}, nurs.Options{Bounds: bounds{two[1], two[0]}}},
		{"Bounds[1]", "another block", []float64{1, 2}, nurs.Options{Bounds: bounds{two[0], nurs.Ordered(2, nurs.Above(0))[1]}}},
		{"Bounds[0]", "1 to 100", []float64{1, 2}, nurs.Options{Bounds: nurs.Simplex(math.MaxInt)}},
		{"Bounds[0]", "1 to 100", []float64{1}, nurs.Options{Bounds: nurs.Ordered(0, nurs.Bound{})}},
		{"Bounds[0]", "must be within", []float64{1, 2}, nurs.Options{Bounds: nurs.Ordered(2, nurs.Integers(0, 5))}},
		{"Bounds[0]", "must be within", []float64{1, 2}, nurs.Options{Bounds: nurs.Ordered(2, two[0])}},
		{"Bounds[0]", "is empty", nil, nurs.Options{Bounds: bounds{nurs.Integers(2, 1)}}},
		{"Bounds[0]", "1000000 values", nil, nurs.Options{Bounds: bounds{nurs.Integers(math.MinInt, math.MaxInt)}}},
		{"Bounds", "fixed", nil, nurs.Options{Bounds: nurs.Simplex(1)}},
		{"initial", "whole numbers", []float64{1.5}, nurs.Options{Bounds: bounds{nurs.Integers(1, 2)}}},
		{"initial", "x1 = 1 must be above x0 = 1", []float64{1, 1}, nurs.Options{Bounds: two}},
		{"Starts[1]", "must be above", nil, nurs.Options{Bounds: two, Starts: [][]float64{{1, 2}, {2, 1}}}},
		{"initial", "sum to 0.9", []float64{0.5, 0.4}, nurs.Options{Bounds: nurs.Simplex(2)}},
		{"initial", "positive", []float64{1, 0}, nurs.Options{Bounds: nurs.Simplex(2)}},
		{"initial", "only one of x0 and x1", []float64{1, nan}, nurs.Options{Bounds: two, Priors: priors{normal, normal}}},
		{"Priors[0]", "only part", nil, nurs.Options{Bounds: two, Priors: priors{normal, nil}}},
		{"Priors[0]", "no chance", nil, nurs.Options{Bounds: two, Priors: priors{distuv.Normal{Mu: 12, Sigma: 1}, normal}}},
		{"Priors[0]", "no chance", nil, nurs.Options{Bounds: two, Priors: priors{nurs.LogUniform(3, 4), nurs.LogUniform(1, 2)}}},
		{"Priors[1]", "must be nil", nil, nurs.Options{Bounds: nurs.Simplex(2), Priors: priors{nil, normal}}},
		{"Priors[0]", "no mass", nil, nurs.Options{Bounds: bounds{nurs.Integers(5, 9)}, Priors: priors{nurs.LogUniform(1, 2)}}},
		{"PriorTransform", "Priors", nil, nurs.Options{Names: names, PriorTransform: same, Priors: priors{normal, normal}}},
		{"Names", "number of parameters", nil, nurs.Options{PriorTransform: same}},
		{"initial", "no start", []float64{0.5, 0.5}, nurs.Options{Names: names, PriorTransform: same}},
		{"Bounds[1]", "PriorTransform", nil, nurs.Options{Names: names, PriorTransform: same, Bounds: bounds{{}, nurs.Above(0)}}},
		{"Bounds[0]", "PriorTransform", nil, nurs.Options{Names: names, PriorTransform: same, Bounds: two}},
	} {
		res, err := nurs.Run(background, noData, c.start, &c.opts)
		var refusal *nurs.FieldError
		require.ErrorAs(t, err, &refusal, c.cause)
		assert.Equal(t, c.field, refusal.Field, refusal)
		assert.Contains(t, refusal.Reason, c.cause)
		assert.Nil(t, res)
	}
}
