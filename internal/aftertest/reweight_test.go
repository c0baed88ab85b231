package aftertest_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/stattest"
)

var (
	otherPrior = conjugate{distuv.Normal{Mu: 0, Sigma: 0.5}, base.data}
	widerPrior = conjugate{distuv.Normal{Mu: 0, Sigma: 10}, base.data}
	moreData   = conjugate{base.prior, slices.Concat(base.data, []float64{1.6, 0.7, 1.9, 1.2})}
)

func TestReweightAgreesWithClosedForms(t *testing.T) {
	res := base.fit(t, nurs.Options{MinESS: 8000})
	for name, m := range map[string]conjugate{"other prior": otherPrior, "wider prior": widerPrior, "more data": moreData} {
		got, want := mustReweight(t, res, m.from(base)), m.posterior()
		require.True(t, got.Converged(), "%s: %v", name, got.Warnings)
		assert.Less(t, stattest.MomentZ(mustDraws(t, got, "mu"), want.Mu, want.Sigma), stattest.Limit, name)
		assert.Greater(t, stattest.MomentZ(mustDraws(t, res, "mu"), want.Mu, want.Sigma), stattest.Limit, "%s, without the weights", name)
		assert.InDelta(t, m.logEvidence(), got.Evidence.Log, stattest.Limit*got.Evidence.MCSE, name)
		assert.Greater(t, got.Evidence.MCSE, res.Evidence.MCSE, name)
		assert.Less(t, got.Summary().Rows[0].ESSBulk, res.Summary().Rows[0].ESSBulk, name)
		assert.InDelta(t, m.logJoint(got.Chains[1].At(7, 0)), got.LogProbs[1][7], 1e-9, name)
		assert.InDelta(t, m.logJoint(got.Modes[0].Point[0]), got.Modes[0].LogProb, 1e-9, name)
	}
}

func TestAConstantRatioChangesOnlyTheEvidence(t *testing.T) {
	res := base.fit(t, nurs.Options{})
	got := mustReweight(t, res, func(nurs.Draw) float64 { return -5000 })
	assert.True(t, got.Converged(), "%v", got.Warnings)
	assert.Equal(t, res.Chains, got.Chains)
	assert.Equal(t, nurs.Evidence{Log: res.Evidence.Log - 5000, MCSE: res.Evidence.MCSE}, *got.Evidence)
}

func TestWeightsWithNoTailAreTrusted(t *testing.T) {
	res, old := base.fit(t, nurs.Options{MinESS: 4000}), base.posterior()
	above := func(d nurs.Draw, p float64) bool { return d.X[0] > old.Quantile(p) }
	for name, c := range map[string]struct {
		logRatio func(nurs.Draw) float64
		mean     float64
	}{
		"a cut":              {func(d nurs.Draw) float64 { return only(above(d, 0.5)) }, 0.5},
		"a rare high value":  {func(d nurs.Draw) float64 { return max(only(above(d, 0.98))+math.Log(3), 0) }, 1.04},
		"a slight roughness": {func(d nurs.Draw) float64 { return 1e-12 * math.Exp(10*d.X[0]-10) }, 1},
	} {
		got := mustReweight(t, res, c.logRatio)
		require.True(t, got.Converged(), "%s: %v", name, got.Warnings)
		assert.InDelta(t, base.logEvidence()+math.Log(c.mean), got.Evidence.Log, stattest.Limit*got.Evidence.MCSE, name)
	}
}

func TestDistantDensitiesAreRefused(t *testing.T) {
	res, old := base.fit(t, nurs.Options{}), base.posterior()
	for name, target := range map[string]distuv.Normal{
		"shifted": {Mu: old.Mu + 4*old.Sigma, Sigma: old.Sigma},
		"wide":    {Mu: old.Mu, Sigma: 10 * old.Sigma},
		"narrow":  {Mu: old.Mu, Sigma: 1e-6 * old.Sigma},
	} {
		got := mustReweight(t, res, func(d nurs.Draw) float64 { return target.LogProb(d.X[0]) - old.LogProb(d.X[0]) })
		assert.False(t, got.Converged(), name)
		assert.Nil(t, got.Evidence, name)
		assert.Contains(t, warningText(got, nurs.WarnReweight), "fit again", name)
		assert.False(t, mustReweight(t, got, func(nurs.Draw) float64 { return 0 }).Converged(), name)
	}
}

// scaled returns the log ratio that takes base's posterior from one multiple of its width to another.
func scaled(from, to float64) func(nurs.Draw) float64 {
	p := base.posterior()
	old, target := distuv.Normal{Mu: p.Mu, Sigma: from * p.Sigma}, distuv.Normal{Mu: p.Mu, Sigma: to * p.Sigma}
	return func(d nurs.Draw) float64 { return target.LogProb(d.X[0]) - old.LogProb(d.X[0]) }
}

func TestSmallStepsAreJudgedAsOneLargeStep(t *testing.T) {
	const steps, factor = 8, 1.05
	res := base.fit(t, nurs.Options{MinESS: 8000})
	stepwise, width := res, 1.0
	for step := 1; step <= steps; step++ {
		stored := mustMarshal(t, mustReweight(t, stepwise, scaled(width, factor*width)))
		stepwise, width = new(nurs.Result), factor*width
		require.NoError(t, json.Unmarshal(stored, stepwise))
		if step == steps/2 {
			direct := mustReweight(t, res, scaled(1, width))
			require.True(t, stepwise.Converged(), "%v", stepwise.Warnings)
			// Errors that were added in quadrature would be about half as large.
			assert.GreaterOrEqual(t, stepwise.Evidence.MCSE, direct.Evidence.MCSE)
			assert.InDelta(t, base.logEvidence(), stepwise.Evidence.Log, stattest.Limit*stepwise.Evidence.MCSE)
		}
	}
	assert.False(t, stepwise.Converged())
	assert.Nil(t, stepwise.Evidence)
	assert.Equal(t, 1, strings.Count(strings.ToLower(stepwise.String()), "fit again"))
}

func TestReweightSaysWhenItSplitsAMode(t *testing.T) {
	res, old := base.fit(t, nurs.Options{MinESS: 4000}), base.posterior()
	got := mustReweight(t, res, func(d nurs.Draw) float64 { return only(math.Abs(d.X[0]-old.Mu) > old.Sigma/2) })
	assert.True(t, got.Converged(), "%v", got.Warnings)
	assert.Nil(t, got.Modes)
	assert.Contains(t, warningText(got, nurs.WarnModes), "could not be told")
}

func TestReweightNeverGrantsTheVerdict(t *testing.T) {
	res := base.fit(t, nurs.Options{MinESS: 1e6, Draws: 2000})
	require.False(t, res.Converged())
	got := mustReweight(t, res, otherPrior.from(base))
	assert.Empty(t, warningText(got, nurs.WarnReweight))
	assert.False(t, got.Converged())
}

func TestReweightWeighsTheModesAgain(t *testing.T) {
	broad, narrow := distuv.Normal{Mu: -4, Sigma: 1}, distuv.Normal{Mu: 1, Sigma: 0.1}
	mixture := nurs.LogDensityFunc(func(x []float64) float64 { return math.Log(0.7*broad.Prob(x[0]) + 0.3*narrow.Prob(x[0])) })
	res := mustRun(t, mixture, nil, nurs.Options{Priors: []nurs.Prior{distuv.Uniform{Min: -10, Max: 10}}, MinESS: 4000})
	require.Len(t, res.Modes, 2)

	got := mustReweight(t, res, func(d nurs.Draw) float64 { return max(only(d.X[0] > 0)+math.Log(7), 0) })
	require.Len(t, got.Modes, 2)
	assert.InDelta(t, narrow.Mu, got.Modes[0].Point[0], narrow.Sigma)
	assert.InDelta(t, 0.75, got.Modes[0].Weight, stattest.Limit*math.Sqrt(0.75*0.25/got.Summary().Rows[0].ESSBulk))
	assert.NotEqual(t, warningText(res, nurs.WarnModes), warningText(got, nurs.WarnModes))

	got = mustReweight(t, res, func(d nurs.Draw) float64 { return only(d.X[0] < 0) })
	assert.Len(t, got.Modes, 1)
	assert.Empty(t, warningText(got, nurs.WarnModes))

	res.Modes[0].Weight, res.Modes[1].Weight = 0.5, 0.5 // No sorting of the draws gives these.
	got = mustReweight(t, res, func(nurs.Draw) float64 { return 0 })
	assert.Nil(t, got.Modes)
	assert.Contains(t, warningText(got, nurs.WarnModes), "could not be told")

	res.Modes = []nurs.Mode{{Point: res.Modes[0].Point, Weight: 1}} // One mode may have several clusters, as a curved ridge does.
	assert.Len(t, mustReweight(t, res, func(nurs.Draw) float64 { return 0 }).Modes, 1)
}

func TestReweightMayLeaveAnIntegerOneValue(t *testing.T) {
	opts := nurs.Options{Bounds: []nurs.Bound{{}, nurs.Integers(0, 1), nurs.Fixed()}, MinESS: 4000}
	res := mustRun(t, nurs.LogDensityFunc(func(x []float64) float64 { return -x[0] * x[0] / 2 }), []float64{0, 0, 3}, opts)
	got := mustReweight(t, res, func(d nurs.Draw) float64 { return only(d.X[1] == 1) })
	assert.True(t, got.Converged(), "%v", got.Warnings)
	assert.Equal(t, 1.0, slices.Min(mustDraws(t, got, "x1")))
}

func TestReweightIsTheSameOnAnyWorkersAndChangesNothing(t *testing.T) {
	res := base.fit(t, nurs.Options{})
	before := mustMarshal(t, res)
	got, err := res.Reweight(background, 5, func(d nurs.Draw) (float64, error) {
		defer clear(d.X)
		return moreData.from(base)(d), nil
	})
	require.NoError(t, err)
	assert.Equal(t, mustReweight(t, res, moreData.from(base)), got)
	assert.Equal(t, before, mustMarshal(t, res))
}

func TestReweightNamesWhatWentWrong(t *testing.T) {
	res := base.fit(t, nurs.Options{})
	try := func(ctx context.Context, r *nurs.Result, workers int, value float64, cause error) error {
		got, err := r.Reweight(ctx, workers, func(nurs.Draw) (float64, error) { return value, cause })
		assert.Nil(t, got)
		return err
	}
	broken := errors.New("broken")
	cancelled, cancel := context.WithCancel(background)
	cancel()
	assert.ErrorIs(t, try(background, res, 3, 0, broken), broken)
	assert.ErrorIs(t, try(cancelled, res, 3, 0, nil), context.Canceled)
	assert.ErrorContains(t, try(background, res, 3, math.NaN(), nil), "draw 0 of chain 0, at (mu=")
	assert.ErrorContains(t, try(background, res, 0, math.Inf(1), nil), "+Inf")
	assert.ErrorContains(t, try(background, res, 0, math.Inf(-1), nil), "every draw")
	assert.ErrorContains(t, try(background, res, -1, 0, nil), "workers")
	assert.ErrorContains(t, try(background, new(nurs.Result), 1, 0, nil), "no draws")
	assert.ErrorContains(t, try(background, base.fit(t, nurs.Options{DiscardDraws: true}), 1, 0, nil), "DiscardDraws")
	_, err := res.Reweight(background, 3, func(nurs.Draw) (float64, error) { panic("oh") })
	assert.ErrorIs(t, err, nurs.ErrPanic)
	_, err = res.Reweight(background, 1, nil)
	assert.ErrorContains(t, err, "logRatio")
}
