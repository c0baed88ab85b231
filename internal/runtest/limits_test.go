package runtest_test

import (
	"context"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
)

func TestMaxEvalsIsNeverExceeded(t *testing.T) {
	t.Parallel()
	for _, budget := range []int64{40, 41, 77, 150, 400, 1000, 3000, 20_000} {
		for _, d := range []int{1, 7, 40} {
			f := &counting{LogDensity: normal}
			res := mustRun(t, f, make([]float64, d), nurs.Options{MaxEvals: budget})
			assert.Equal(t, f.calls.Load(), res.Evals)
			assert.LessOrEqual(t, res.Evals, budget)
			if budget >= 1000 {
				assert.Greater(t, res.Evals, budget*8/10)
			}
			assert.Positive(t, rows(res.Chains[0]), "a budget of %d in %d dimensions", budget, d)
			for _, chain := range res.Chains {
				assert.Equal(t, rows(res.Chains[0]), rows(chain))
			}
			assert.False(t, budget <= 150 && res.Converged())
		}
	}
}

func TestTheFirstLimitEndsTheRun(t *testing.T) {
	t.Parallel()
	short := mustRun(t, normal, []float64{0}, nurs.Options{Draws: 50, MinESS: 5000})
	assert.Equal(t, 50, rows(short.Chains[0]))
	_, warned := warning(short, nurs.WarnLowESS)
	assert.True(t, warned && !short.Converged())

	early := mustRun(t, normal, []float64{0}, nurs.Options{Draws: 1e6, MinESS: 200})
	assert.Less(t, rows(early.Chains[0]), 1000)
	assert.True(t, early.Converged())

	tiny := mustRun(t, normal, []float64{0}, nurs.Options{Draws: 3})
	_, warned = warning(tiny, nurs.WarnUndefined)
	assert.True(t, warned && !tiny.Converged())
}

func TestADeadlineReturnsTheDrawsSoFar(t *testing.T) {
	ctx, cancel := context.WithCancel(background)
	defer cancel()
	f := &counting{LogDensity: normal, hook: func(call int64) {
		if call == 50_000 {
			cancel()
		}
	}}
	res, err := nurs.Run(ctx, f, []float64{0}, &nurs.Options{Draws: math.MaxInt, Seed: 1})
	require.ErrorIs(t, err, context.Canceled)
	assert.EqualValues(t, 50_000, res.Evals, "not one evaluation more")
	assert.Greater(t, len(measure.Column(res.Chains, 0)), 10_000)
	_, warned := warning(res, nurs.WarnInterrupted)
	assert.True(t, warned)

	ctx, cancel = context.WithTimeout(background, 100*time.Millisecond)
	defer cancel()
	res, err = nurs.Run(ctx, normal, []float64{0}, &nurs.Options{Draws: math.MaxInt, Workers: 2})
	require.ErrorIs(t, err, context.DeadlineExceeded)
	assert.NotNil(t, res)

	res, err = nurs.Run(ctx, normal, []float64{0}, nil)
	require.ErrorIs(t, err, context.DeadlineExceeded)
	assert.False(t, res.Converged())
	assert.Nil(t, res.Tuning)
	assert.Contains(t, res.Summary().String(), "warm-up")
}
