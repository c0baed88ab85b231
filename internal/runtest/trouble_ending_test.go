package runtest_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/targets"
)

// A run must end on time, with the true cause and with the draws that it has.

// lateCall is an evaluation by which a run on one normal has ample draws.
const lateCall = 20_000

// failingLate is the standard normal, but returns cause from lateCall on.
func failingLate(cause error) nurs.SimulatorFunc {
	var calls atomic.Int64
	return func(_ context.Context, x, _ []float64) (float64, error) {
		if calls.Add(1) >= lateCall {
			return 0, cause
		}
		return normalLogProb(x), nil
	}
}

func TestTroubleASimulatorsOwnError(t *testing.T) {
	t.Parallel()
	for _, wrapped := range []error{context.DeadlineExceeded, context.Canceled, nurs.ErrBadStart, nurs.ErrCheckpoint} {
		t.Run(wrapped.Error(), func(t *testing.T) {
			cause := fmt.Errorf("the solver gave up: %w", wrapped)
			for _, seed := range seedRange(effort(1, 10)) {
				res, err := nurs.Run(background, failingLate(cause), []float64{0}, &nurs.Options{Seed: seed, Draws: 1e6})
				var failure *nurs.DensityError
				require.ErrorAs(t, err, &failure)
				require.ErrorIs(t, err, cause)
				require.NotNil(t, res)
				assert.Positive(t, drawCount(res))
				assert.False(t, res.Converged())
			}
		})
	}
}

func TestTroubleLoadAfterAFailure(t *testing.T) {
	t.Parallel()
	cause := errors.New("the solver diverged")
	for _, seed := range seedRange(usualSeeds) {
		opts := nurs.Options{Seed: seed, Draws: 1e6, Checkpoint: t.TempDir()}
		res, err := nurs.Run(background, failingLate(cause), []float64{0}, &opts)
		require.ErrorIs(t, err, cause)
		loaded, err := nurs.Load(opts.Checkpoint)
		require.NoError(t, err)
		assert.False(t, res.Converged())
		assert.False(t, loaded.Converged())
		assert.Equal(t, drawCount(res), drawCount(loaded))
	}
}

// With 100 dependent parameters and a cheap density, warm-up is mostly fitting.
// The quick form allows for a busy machine.
func TestTroubleADeadlineDuringAFit(t *testing.T) {
	if testing.Short() {
		t.Skip("it reads the clock")
	}
	allowed := effort(3*time.Second, 500*time.Millisecond)
	target := targets.RotatedSkewed(100)
	for i, seconds := range effort([]float64{0.5, 2}, []float64{0.1, 0.25, 0.5, 1, 1.5, 2, 3, 5, 8, 12}) {
		deadline := time.Now().Add(time.Duration(seconds * float64(time.Second)))
		ctx, cancel := context.WithDeadline(background, deadline)
		res, err := nurs.Run(ctx, density(target.LogProb), target.Start, &nurs.Options{Seed: firstSeed + uint64(i)})
		late := time.Since(deadline)
		cancel()
		t.Logf("a deadline of %v s: %v late", seconds, late)
		assert.Less(t, late, allowed)
		assert.NotNil(t, res)
		if err != nil {
			assert.ErrorIs(t, err, context.DeadlineExceeded)
		}
	}
}

// cancelledAt runs target with a checkpoint, and cancels it at the given evaluation.
// It checks what holds wherever the chains have begun to move.
func cancelledAt(t *testing.T, call int64, target *targets.Target, seed uint64) *nurs.Result {
	t.Helper()
	ctx, cancel := context.WithCancel(background)
	defer cancel()
	f := &counting{LogDensity: density(target.LogProb), hook: func(n int64) {
		if n == call {
			cancel()
		}
	}}
	res, err := nurs.Run(ctx, f, target.Start, &nurs.Options{Seed: seed, Checkpoint: t.TempDir()})
	require.ErrorIs(t, err, context.Canceled)
	assert.Positive(t, drawCount(res), "seed %d", seed)
	assert.NotContains(t, remarks(res), "spike")
	interrupted, _ := warning(res, nurs.WarnInterrupted)
	assert.Contains(t, interrupted.String(), context.Canceled.Error())
	return res
}

func TestTroubleADeadlineBeforeTheFirstKeptDraw(t *testing.T) {
	t.Run("two evaluations from the end", func(t *testing.T) {
		target := targets.Normal(2)
		for _, seed := range seedRange(usualSeeds) {
			whole := mustRun(t, density(target.LogProb), target.Start, nurs.Options{Seed: seed})
			cancelledAt(t, whole.Evals-2, target, seed)
		}
	})
	t.Run("late in the warm-up of a large model", func(t *testing.T) {
		target := targets.Skewed(40)
		for _, seed := range seedRange(effort(1, 10)) {
			whole := mustRun(t, density(target.LogProb), target.Start, nurs.Options{Seed: seed})
			res := cancelledAt(t, whole.Tuning.WarmupEvals*9/10, target, seed)
			assert.False(t, res.Converged())
			assert.Regexp(t, `(?i)unchecked|not (yet |been )*checked|warm-up`, remarks(res))
		}
	})
}

// fullPipe is a writer that calls blocked, and then waits until drained is closed.
type fullPipe struct {
	blocked func()
	drained chan struct{}
}

func (p fullPipe) Write(text []byte) (int, error) {
	p.blocked()
	<-p.drained
	return len(text), nil
}

func TestTroubleAProgressWriterThatBlocks(t *testing.T) {
	const patience = 15 * time.Second
	ctx, cancel := context.WithCancel(background)
	defer cancel()
	pipe := fullPipe{
		blocked: func() { time.AfterFunc(100*time.Millisecond, cancel) },
		drained: make(chan struct{}),
	}
	opts := nurs.Options{Seed: firstSeed, Draws: math.MaxInt, Progress: pipe, Checkpoint: t.TempDir()}
	slow := &counting{LogDensity: normal, hook: func(call int64) {
		if call > lateCall {
			time.Sleep(time.Millisecond)
		}
	}}

	var res *nurs.Result
	var err error
	returned := make(chan struct{})
	go func() {
		defer close(returned)
		res, err = nurs.Run(ctx, slow, []float64{0}, &opts)
	}()
	defer func() { // Even a run that hangs must end before its directory is removed.
		cancel()
		close(pipe.drained)
		<-returned
	}()
	select {
	case <-returned:
	case <-time.After(patience):
		require.Error(t, ctx.Err(), "Run never wrote its progress")
		require.Fail(t, "Run is waiting for the writer")
	}
	require.ErrorIs(t, err, context.Canceled)
	loaded, err := nurs.Load(opts.Checkpoint)
	require.NoError(t, err)
	assert.Equal(t, res.Evals, loaded.Evals, "the last save was made")
}
