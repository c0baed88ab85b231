package runtest_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/stattest"
)

var background = context.Background()

// mustRun runs with seed 1 unless opts has another.
func mustRun(t *testing.T, f nurs.LogDensity, start []float64, opts nurs.Options) *nurs.Result {
	t.Helper()
	opts.Seed = max(1, opts.Seed)
	res, err := nurs.Run(background, f, start, &opts)
	require.NoError(t, err)
	return res
}

// assertMoments checks that the run converged on the given mean and sd of column j.
func assertMoments(t *testing.T, res *nurs.Result, j int, mean, sd float64) {
	t.Helper()
	assert.True(t, res.Converged(), "%v", res.Warnings)
	assert.Less(t, stattest.MomentZ(measure.Column(res.Chains, j), mean, sd), stattest.Limit, "column %d", j)
}

func warning(res *nurs.Result, kind nurs.WarningKind) (nurs.Warning, bool) {
	for _, w := range res.Warnings {
		if w.Kind == kind {
			return w, true
		}
	}
	return nurs.Warning{}, false
}

func rows(m *mat.Dense) int { return m.RawMatrix().Rows }

// assertShare checks the share of column j for which in holds.
func assertShare(t *testing.T, res *nurs.Result, j int, in func(float64) bool, want float64) {
	t.Helper()
	assert.True(t, res.Converged(), "seed %d: %v", res.Seed, res.Warnings)
	assert.Less(t, stattest.Z(measure.Column(res.Chains, j), func(v float64) float64 { return indicator(in(v)) }, want), stattest.Limit, "seed %d", res.Seed)
}

func assertEvidence(t *testing.T, res *nurs.Result, want float64) {
	t.Helper()
	assert.True(t, res.Converged(), "%v", res.Warnings)
	require.NotNil(t, res.Evidence, "%v", res.Warnings)
	assert.InDelta(t, want, res.Evidence.Log, stattest.Limit*res.Evidence.MCSE)
	assert.LessOrEqual(t, res.Evidence.MCSE, 1/math.Sqrt(1000))
}

func requireSameDraws(t *testing.T, want, got *nurs.Result) {
	t.Helper()
	require.Equal(t, want.Chains, got.Chains)
	require.Equal(t, want.LogProbs, got.LogProbs)
	require.Equal(t, want.Derived, got.Derived)
	require.Equal(t, want.Tuning, got.Tuning)
	require.Equal(t, want.Modes, got.Modes)
	require.Equal(t, want.Evidence, got.Evidence)
	require.Equal(t, want.Converged(), got.Converged())
}

func requirePrefix(t *testing.T, whole, part *nurs.Result) {
	t.Helper()
	for c, chain := range part.Chains {
		data := chain.RawMatrix().Data
		require.True(t, slices.Equal(whole.Chains[c].RawMatrix().Data[:len(data)], data), "chain %d", c)
	}
}
