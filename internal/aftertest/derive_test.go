package aftertest_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/stattest"
)

func replicate(dst []float64, d nurs.Draw) error {
	dst[0] = d.X[0] + rand.New(rand.NewPCG(uint64(d.Chain), uint64(d.Index))).NormFloat64()
	return nil
}

func TestDeriveGivesThePosteriorPredictive(t *testing.T) {
	res, want := base.fit(t, nurs.Options{MinESS: 8000}), base.predictive()
	got, err := res.Derive(background, 4, []string{"y"}, replicate)
	require.NoError(t, err)
	assert.True(t, got.Converged())
	assert.Less(t, stattest.MomentZ(mustDraws(t, got, "y"), want.Mu, want.Sigma), stattest.Limit)
	assert.Greater(t, stattest.MomentZ(mustDraws(t, got, "y"), want.Mu, 1), stattest.Limit, "with mu taken as known")

	alone, err := res.Derive(background, 0, []string{"y"}, replicate)
	require.NoError(t, err)
	assert.Equal(t, alone, got)
}

func TestDeriveCallsOnceForARunOfRepeatsAndChangesNothing(t *testing.T) {
	double := nurs.Derived{Name: "double", Func: func(x []float64) float64 { return 2 * x[0] }}
	res := mustReweight(t, base.fit(t, nurs.Options{Derived: []nurs.Derived{double}}), otherPrior.from(base))
	before := mustMarshal(t, res)
	var calls atomic.Int64
	got, err := res.Derive(background, 3, []string{"triple", "lp", "unset"}, func(dst []float64, d nurs.Draw) error {
		calls.Add(1)
		assert.Equal(t, res.Chains[d.Chain].RawRowView(d.Index), d.X)
		dst[0], dst[1] = d.X[0]+d.Derived[0], d.LogProb
		clear(d.X)
		clear(d.Derived)
		return nil
	})
	require.NoError(t, err)

	stays := 0
	for _, chain := range res.Chains {
		stays += len(slices.Compact(slices.Clone(chain.RawMatrix().Data)))
	}
	mu := mustDraws(t, res, "mu")
	require.Less(t, stays, len(mu))
	assert.EqualValues(t, stays, calls.Load())
	assert.Equal(t, []string{"double", "triple", "lp", "unset"}, got.DerivedNames)
	assert.Equal(t, res.Chains, got.Chains)
	assert.Equal(t, mustDraws(t, res, "double"), mustDraws(t, got, "double"))
	assert.Equal(t, slices.Concat(res.LogProbs...), mustDraws(t, got, "lp"))
	for i, v := range mustDraws(t, got, "triple") {
		require.InDelta(t, 3*mu[i], v, 1e-12)
	}
	assert.True(t, math.IsNaN(got.Derived[0].At(0, 3)))

	got.Chains[0].Zero()
	got.Modes[0].Point[0], got.Evidence.Log = 0, 0
	assert.True(t, slices.Equal(before, mustMarshal(t, res)))
}

func TestDeriveWarnsOfAHeavyTail(t *testing.T) {
	got, err := base.fit(t, nurs.Options{}).Derive(background, 1, []string{"steep"}, func(dst []float64, d nurs.Draw) error {
		dst[0] = math.Exp(6 * d.X[0])
		return nil
	})
	require.NoError(t, err)
	assert.Contains(t, warningText(got, nurs.WarnHeavyTail), "steep")
}

func TestChainsMayBeUnevenOrEmpty(t *testing.T) {
	res := base.fit(t, nurs.Options{})
	uneven := &nurs.Result{
		Names:    res.Names,
		Chains:   []*mat.Dense{new(mat.Dense), res.Chains[1], mat.DenseCopyOf(res.Chains[2].Slice(0, 99, 0, 1))},
		LogProbs: [][]float64{nil, res.LogProbs[1], res.LogProbs[2][:99]},
	}
	got := mustReweight(t, base.withLogLik(t, uneven, 0), otherPrior.from(base))
	assert.Len(t, mustDraws(t, got, "log_lik[0]"), len(res.LogProbs[1])+99)
	assert.Len(t, mustLOO(t, got).Pointwise, len(base.data))
}

func TestDeriveNamesWhatWentWrong(t *testing.T) {
	res := base.fit(t, nurs.Options{})
	for want, names := range map[string][]string{"none": nil, "empty": {""}, `"mu"`: {"mu"}, "names[1]": {"a", "a"}} {
		_, err := res.Derive(background, 1, names, replicate)
		assert.ErrorContains(t, err, want)
	}
	broken := errors.New("broken")
	_, err := res.Derive(background, 4, []string{"y"}, func(_ []float64, d nurs.Draw) error {
		if d.Chain >= 2 {
			return broken
		}
		return nil
	})
	assert.ErrorIs(t, err, broken)
	assert.ErrorContains(t, err, "Derive: draw 0 of chain 2")
	_, err = res.Derive(background, 1, []string{"y"}, nil)
	assert.ErrorContains(t, err, "nil")
}
