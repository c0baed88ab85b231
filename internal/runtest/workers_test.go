package runtest_test

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
)

func TestWorkersAndFormsNeverChangeTheDraws(t *testing.T) {
	t.Parallel()
	walled := nurs.LogDensityFunc(func(x []float64) float64 { return banana(x) + halfNormal(x) })
	for _, opts := range []nurs.Options{{MinESS: 500}, {MaxEvals: 6000, LinesOnly: true}} {
		want := mustRun(t, walled, []float64{1, 1}, opts)
		for _, opts.Workers = range []int{1, 2, 8} {
			for _, f := range []nurs.LogDensity{scribbling(walled), &batched{LogDensity: scribbling(walled)}} {
				got := mustRun(t, f, []float64{1, 1}, opts)
				require.Equal(t, want.Chains, got.Chains)
				require.LessOrEqual(t, got.Evals, 2*want.Evals)
				require.True(t, opts.MaxEvals == 0 || got.Evals == want.Evals, "nothing is guessed under MaxEvals")
			}
		}
		assert.NotEqual(t, want.Chains[0], want.Chains[1])
	}
}

func TestRunKeepsItsWorkersBusy(t *testing.T) {
	for workers, want := range map[int]int64{0: 1, 3: 3, 16: 16} {
		g := new(gauge)
		mustRun(t, g, []float64{0}, nurs.Options{Chains: max(4, workers), Workers: workers, MaxEvals: 600})
		assert.Equal(t, want, g.most.Load())
	}
}

// The others can go on until their epoch ends, and late epochs are long.
func TestASlowEvaluationHoldsUpOnlyItsOwnChain(t *testing.T) {
	const from, meanwhile = 20_000, 300
	var handedOut atomic.Int64
	var held atomic.Bool
	f := &counting{LogDensity: normal, hook: func(int64) {
		before := handedOut.Load()
		if before >= from && held.CompareAndSwap(false, true) {
			wentOn := func() bool { return handedOut.Load() >= before+meanwhile }
			assert.Eventually(t, wentOn, 20*time.Second, time.Millisecond, "the other chains waited")
		}
	}}
	mustRun(t, f, []float64{0}, nurs.Options{Workers: 4, Draws: 10_000, OnDraw: func(nurs.Draw) error {
		handedOut.Add(1)
		return nil
	}})
	assert.True(t, held.Load())
}
