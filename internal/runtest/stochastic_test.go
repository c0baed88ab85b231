package runtest_test

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/stattest"
)

// logNormalNoise returns the log of a factor whose mean is 1.
func logNormalNoise(seed uint64, sd float64) float64 {
	return sd*rand.New(rand.NewPCG(seed, 0)).NormFloat64() - sd*sd/2
}

func estimate(f func(seed uint64, x []float64) float64) nurs.StochasticFunc {
	return func(_ context.Context, seed uint64, x, _ []float64) (float64, error) { return f(seed, x), nil }
}

func noisyNormal(sd float64) nurs.StochasticFunc {
	return estimate(func(seed uint64, x []float64) float64 { return normalLogProb(x) + logNormalNoise(seed, sd) })
}

func TestUnevenNoiseAndZerosLeaveTheDrawsAndTheEvidenceExact(t *testing.T) {
	t.Parallel()
	// The estimate is zero half the time above the mean, and the rest is skewed.
	uneven := func(makeUp float64) nurs.StochasticFunc {
		return estimate(func(seed uint64, x []float64) float64 {
			rng := rand.New(rand.NewPCG(seed, 0))
			logLik := distuv.UnitNormal.LogProb(x[0]) + math.Log(distuv.Gamma{Alpha: 2, Beta: 2, Src: rng}.Rand())
			if x[0] <= 0 {
				return logLik
			}
			return logLik + math.Log(makeUp*float64(rng.IntN(2)))
		})
	}
	opts := nurs.Options{Priors: []nurs.Prior{distuv.Uniform{Min: -10, Max: 10}}}
	res := mustRun(t, uneven(2), nil, opts)
	assertMoments(t, res, 0, 0, 1)
	assertEvidence(t, res, -math.Log(20))
	assert.Len(t, res.Modes, 1)

	biased := mustRun(t, uneven(1), nil, opts)
	assert.Greater(t, stattest.MomentZ(measure.Column(biased.Chains, 0), 0, 1), stattest.Limit)
}

func TestEachEvaluationHasItsOwnSeedAndOutputsStayWithTheirEstimate(t *testing.T) {
	t.Parallel()
	seeds := map[uint64]bool{}
	f := nurs.StochasticFunc(func(_ context.Context, seed uint64, x, outputs []float64) (float64, error) {
		seeds[seed] = true
		outputs[0] = logNormalNoise(seed, 1)
		return -x[0]*x[0]/2 + outputs[0], nil
	})
	res := mustRun(t, f, []float64{0}, nurs.Options{Bounds: []nurs.Bound{nurs.Integers(-3, 3)}, Outputs: []string{"noise"}})
	// In one dimension, two of the points that differ from a third only in their last digits may be the same.
	assert.InEpsilon(t, res.Evals, len(seeds), 0.001, "there are only seven values of the parameter")
	for c, chain := range res.Chains {
		for i, logProb := range res.LogProbs[c] {
			require.Equal(t, -chain.At(i, 0)*chain.At(i, 0)/2+res.Derived[c].At(i, 0), logProb)
		}
	}
	// A chain keeps lucky estimates, so that their mean is +1/2 and not -1/2.
	assert.Less(t, stattest.MomentZ(measure.Column(res.Derived, 0), 0.5, 1), stattest.Limit)
}

func TestNoiseIsJudgedAtTheMassAndNotAtTheStart(t *testing.T) {
	t.Parallel()
	f := estimate(func(seed uint64, x []float64) float64 {
		sd := 0.8 * max(1, math.Hypot(x[0], x[1])-4)
		return normalLogProb(x) + logNormalNoise(seed, sd)
	})
	res := mustRun(t, f, []float64{90, -90}, nurs.Options{})
	assertMoments(t, res, 0, 0, 1)
	assert.Empty(t, res.Warnings)
	const noiseError = 0.1 // relative, from 48 degrees of freedom
	assert.InEpsilon(t, 0.8, res.Noise, stattest.Limit*noiseError)
}

func TestAStartIsTriedAgainAfterAnEstimateOfZero(t *testing.T) {
	t.Parallel()
	calls := 0
	unlucky := estimate(func(seed uint64, x []float64) float64 {
		calls++
		return math.Log(indicator(calls > 3)) + normalLogProb(x) + logNormalNoise(seed, 0.3)
	})
	assertMoments(t, mustRun(t, unlucky, []float64{0}, nurs.Options{}), 0, 0, 1)

	_, err := nurs.Run(background, estimate(func(uint64, []float64) float64 { return -inf }), []float64{0}, nil)
	assert.ErrorIs(t, err, nurs.ErrBadStart)
}

func TestTooMuchNoiseGetsAdviceOnParticles(t *testing.T) {
	t.Parallel()
	costly := mustRun(t, noisyNormal(1.7), []float64{0}, nurs.Options{MinESS: 400})
	w, ok := warning(costly, nurs.WarnCostlyNoise)
	require.True(t, ok, "%v", costly.Warnings)
	assert.Regexp(t, `[234] times as many particles`, w.String())
	assertMoments(t, costly, 0, 0, 1)

	hopeless := mustRun(t, noisyNormal(5), []float64{0, 0}, nurs.Options{})
	assert.False(t, hopeless.Converged())
	assert.Regexp(t, `\d\d times as many particles`, remarks(hopeless))
	assert.NotContains(t, remarks(hopeless), "MaxEvals")
	assert.Less(t, hopeless.Evals, costly.Evals)
}

func TestAnEstimateThatIgnoresItsSeedGetsAWarning(t *testing.T) {
	t.Parallel()
	fixed := estimate(func(_ uint64, x []float64) float64 { return normalLogProb(x) + x[0]*logNormalNoise(1, 1) })
	_, warned := warning(mustRun(t, fixed, []float64{0}, nurs.Options{}), nurs.WarnNoNoise)
	assert.True(t, warned)
}

func TestNoiseThatHidesMassIsNeverConverged(t *testing.T) {
	t.Parallel()
	cases := map[string]func(seed uint64, x []float64) float64{
		"a mode": func(seed uint64, x []float64) float64 {
			return normalLogProb([]float64{2 * (math.Abs(x[0]) - 4)}) + logNormalNoise(seed, 0.5+7*indicator(x[0] > 0))
		},
		"a tail": func(seed uint64, x []float64) float64 {
			return normalLogProb(x) + logNormalNoise(seed, 0.7*math.Exp(1.2*x[0]))
		},
	}
	for name, f := range cases {
		res := mustRun(t, estimate(f), nil, nurs.Options{Priors: []nurs.Prior{distuv.Uniform{Min: -8, Max: 8}}, MaxEvals: 40_000})
		assert.False(t, res.Converged(), name)
		w, _ := warning(res, nurs.WarnNoisy)
		assert.Contains(t, w.String(), "may have missed mass", name)
	}
}

func TestAnEstimateThatCountsHitsHasItsTrueModes(t *testing.T) {
	t.Parallel()
	const simulations, hitChance = 10, 0.06
	hits := estimate(func(seed uint64, x []float64) float64 {
		chance := hitChance * math.Exp(normalLogProb([]float64{2 * (math.Abs(x[0]) - 4)}))
		count := 0.0
		for rng, i := rand.New(rand.NewPCG(seed, 0)), 0; i < simulations; i++ {
			count += indicator(rng.Float64() < chance)
		}
		return math.Log(count / simulations)
	})
	res := mustRun(t, hits, nil, nurs.Options{Priors: []nurs.Prior{distuv.Uniform{Min: -8, Max: 8}}})
	assertShare(t, res, 0, positive, 0.5)
	assertEvidence(t, res, math.Log(hitChance*math.Sqrt(2*math.Pi)/16))
	assert.Len(t, res.Modes, 2)
}

func TestUndeclaredNoisePointsToStochasticFunc(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 1))
	res := mustRun(t, density(func(x []float64) float64 { return normalLogProb(x) + 0.5*rng.NormFloat64() }), []float64{0}, nurs.Options{})
	assert.False(t, res.Converged())
	w, _ := warning(res, nurs.WarnNoisy)
	assert.Contains(t, w.String(), "StochasticFunc")
}

func TestAStarvedNoisyRunIsRightOrNotConverged(t *testing.T) {
	t.Parallel()
	for limit := int64(40); limit < 20_000; limit *= 2 {
		res := mustRun(t, noisyNormal(1), []float64{5, 5}, nurs.Options{MaxEvals: limit})
		assert.LessOrEqual(t, res.Evals, limit)
		if res.Converged() {
			assertMoments(t, res, 0, 0, 1)
		}
	}
}

func TestACheckpointRefusesAnotherEstimator(t *testing.T) {
	t.Parallel()
	start, opts := []float64{0}, nurs.Options{Seed: 1, MinESS: 100, Checkpoint: t.TempDir()}
	mustRun(t, noisyNormal(1), start, opts)
	requireRefused(t, noisyNormal(0.7), start, opts, "the log density at")
	requireRefused(t, density(normalLogProb), start, opts, "StochasticFunc")
}

func TestLuckHidesNoModeAndNoArm(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"mixtures_over1", "two_arms"} {
		assertSolved(t, problemOf(t, "blurred", name), effort(1, 10))
	}
}
