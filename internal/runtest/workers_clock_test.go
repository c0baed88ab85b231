//go:build go1.25

package runtest_test

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/targets"
)

// onClock runs a target on a virtual clock, on which an evaluation at x takes
// cost(x) seconds and all else takes none. It returns the seconds.
func onClock(t *testing.T, target *targets.Target, run runner, opts nurs.Options, cost func(x []float64) float64) (res *nurs.Result, depth float64) {
	synctest.Test(t, func(t *testing.T) {
		slow := *target
		wait := func(f func([]float64) float64) func([]float64) float64 {
			return func(x []float64) float64 {
				time.Sleep(time.Duration(cost(x) * 1e9))
				return f(x)
			}
		}
		slow.LogProb = wait(target.LogProb)
		slow.LogLik = wait(target.LogLik)
		start := time.Now()
		var err error
		res, err = run(&slow, opts)
		require.NoError(t, err)
		depth = time.Since(start).Seconds()
	})
	return res, depth
}

type runner func(*targets.Target, nurs.Options) (*nurs.Result, error)

func evenTimes([]float64) float64 { return 1 }

// unevenTimes is log-normal, with sd 1 in the log, and a function of the point.
func unevenTimes(x []float64) float64 {
	return math.Exp(rand.New(rand.NewPCG(math.Float64bits(floats.Sum(x)), math.Float64bits(x[0]))).NormFloat64())
}

func TestSpareWorkersShortenARunAndChangeNoDraw(t *testing.T) {
	t.Parallel()
	for _, opts := range []nurs.Options{{Seed: 1}, {Seed: 1, MaxEvals: 8000}, {Seed: 1, LinesOnly: true, Draws: 50}} {
		want, _ := onClock(t, targets.Banana(), measure.Run, opts, evenTimes)
		for _, opts.Workers = range []int{2, 32, 256} {
			got, depth := onClock(t, targets.Banana(), measure.Run, opts, unevenTimes)
			requireSameDraws(t, want, got)
			assert.LessOrEqual(t, got.Evals, 2*want.Evals)
			assert.True(t, opts.MaxEvals == 0 || got.Evals == want.Evals, "nothing is guessed under MaxEvals")
			if opts.Workers == 32 && !opts.LinesOnly {
				assert.Greater(t, float64(want.Evals)*math.Sqrt(math.E)/depth, 6.0, "four chains alone could not give over 4")
			}
		}
	}
}

func TestWorkersStayBusyUnderAFarCapAndWhenMostCallsAreInstant(t *testing.T) {
	t.Parallel()
	const workers, slowShare = 64, 0.3
	for _, limit := range []int64{0, 1e9} {
		var running, crowded, calls atomic.Int64
		mostlyInstant := density(func(x []float64) float64 {
			calls.Add(1)
			if running.Add(1) > workers/2 {
				crowded.Add(1)
			}
			defer running.Add(-1)
			if rand.New(rand.NewPCG(math.Float64bits(x[0]), 0)).Float64() < slowShare {
				time.Sleep(10 * time.Millisecond)
			}
			return normal(x)
		})
		synctest.Test(t, func(t *testing.T) {
			mustRun(t, mostlyInstant, []float64{0, 0}, nurs.Options{Workers: workers, MaxEvals: limit, Draws: 5000})
		})
		share := float64(crowded.Load()) / float64(calls.Load())
		t.Logf("MaxEvals %d: %.2f of the calls began with most workers busy", limit, share)
		assert.Greater(t, share, 0.25, "that would be 0 with one worker to a chain")
	}
}

func TestOneSlowPointDoesNotIdleTheOthers(t *testing.T) {
	t.Parallel()
	opts := nurs.Options{Seed: 1, Workers: 16, Draws: 10_000}
	calls := new(atomic.Int64)
	_, usual := onClock(t, targets.Normal(2), measure.Run, opts, evenTimes)
	_, depth := onClock(t, targets.Normal(2), measure.Run, opts, func([]float64) float64 {
		return 1 + 100*indicator(calls.Add(1) == 22_000)
	})
	assert.Less(t, depth, usual+30)
}

func TestAFailureAtAGuessDoesNotEndTheRun(t *testing.T) {
	t.Parallel()
	asked := map[[2]float64]bool{}
	want := mustRun(t, density(func(x []float64) float64 {
		asked[[2]float64(x)] = true
		return banana(x)
	}), []float64{0, 0}, nurs.Options{})
	var guesses atomic.Int64
	strict := density(func(x []float64) float64 {
		time.Sleep(time.Second)
		if !asked[[2]float64(x)] {
			guesses.Add(1)
			panic("the run would never have asked for this")
		}
		return banana(x)
	})
	synctest.Test(t, func(t *testing.T) {
		requireSameDraws(t, want, mustRun(t, strict, []float64{0, 0}, nurs.Options{Workers: 64}))
		assert.Positive(t, guesses.Swap(0))
		requireSameDraws(t, want, mustRun(t, &batched{LogDensity: strict}, []float64{0, 0}, nurs.Options{}))
		assert.Positive(t, guesses.Load())
	})
}

func TestResumingWithSpareWorkersGivesTheSameDraws(t *testing.T) {
	t.Parallel()
	opts := withOutputs(modelOptions(""), 2)
	var calls atomic.Int64
	want := mustRun(t, simulator(&calls, func(int64) error { return nil }), modelStart, opts)
	opts.Checkpoint = t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		slow := simulator(&calls, func(int64) error { time.Sleep(time.Millisecond); return nil })
		for stops := 0; ; stops++ {
			ctx, cancel := context.WithTimeout(background, 30*time.Millisecond)
			opts.Workers = []int{3, 200, 16}[stops%3]
			got, err := nurs.Run(ctx, slow, modelStart, &opts)
			cancel()
			if err == nil {
				requireSameDraws(t, want, got)
				assert.Greater(t, stops, 3)
				return
			}
			require.ErrorIs(t, err, context.DeadlineExceeded)
		}
	})
}

func TestBatchesAreLarge(t *testing.T) {
	t.Parallel()
	for size, least := range map[int]float64{0: 12, 7: 6, 2000: 100} {
		f := &batched{LogDensity: normal}
		opts := nurs.Options{BatchSize: size}
		if size > 1000 {
			opts.MinESS = 20_000
		}
		res := mustRun(t, f, make([]float64, 5), opts)
		assert.Equal(t, cmp.Or(size, 64), slices.Max(f.sizes))
		mean := float64(res.Evals) / float64(len(f.sizes))
		t.Logf("BatchSize %d: %.1f points a call", size, mean)
		assert.Greater(t, mean, least)
	}
}
