package nursemu_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/calllog"
	"github.com/nurs/nurs/internal/stattest"
	"github.com/nurs/nurs/nursemu"
)

// repeated is how many stored calls a fit makes again.
const repeated = 2

var bananaPriors = []nurs.Prior{distuv.Uniform{Min: -5, Max: 5}, distuv.Uniform{Min: -5, Max: 20}}

func TestAStoppedFitGoesOnAsIfUnbroken(t *testing.T) {
	want := newBanana().fit(t, bananaStart, nurs.Options{Seed: 11})
	opts := nurs.Options{Seed: 11, Checkpoint: t.TempDir(), Workers: 3}
	m := newBanana()

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	stopping := m.Model
	stopping.Predict = func(ctx context.Context, x, p []float64) error {
		if m.calls.Load() >= 14 {
			cancel()
		}
		return m.Predict(ctx, x, p)
	}
	res, err := nursemu.Run(ctx, &stopping, bananaStart, &opts)
	require.ErrorIs(t, err, context.Canceled)
	assert.False(t, res.Converged())

	opts.Seed, opts.Workers, opts.MaxEvals = 0, 1, want.Evals-10
	assert.False(t, m.fit(t, bananaStart, opts).Converged())

	opts.MaxEvals = 0
	got := m.fit(t, bananaStart, opts)
	assert.Equal(t, want.LogProbs, got.LogProbs)
	assert.Equal(t, want.Seed, got.Seed)
	assert.Equal(t, want.Evals+2*repeated, m.calls.Load())
}

func TestAnOutageIsNotHeldAgainstItsPoints(t *testing.T) {
	opts := nurs.Options{Seed: 12, Checkpoint: t.TempDir()}
	m := newBanana()
	failing := m.Model
	failing.Predict = func(ctx context.Context, x, p []float64) error {
		if m.calls.Load() >= 20 {
			return errors.New("no licence")
		}
		return m.Predict(ctx, x, p)
	}
	_, err := nursemu.Run(t.Context(), &failing, bananaStart, &opts)
	require.ErrorContains(t, err, "no licence")
	res := m.fit(t, bananaStart, opts)
	assertBanana(t, res, 1)
	assert.Zero(t, res.Failures.Count)

	before := m.calls.Load()
	assert.Equal(t, res.LogProbs, m.fit(t, bananaStart, opts).LogProbs)
	assert.Equal(t, before+repeated, m.calls.Load())
}

func TestAKillLosesNoCallThatHadReturned(t *testing.T) {
	// A copy of the log, made during a call, is what a kill would leave then.
	dir := t.TempDir()
	left := map[int64]string{1: t.TempDir(), 9: t.TempDir(), 30: t.TempDir(), 50: t.TempDir()}
	m := newBanana()
	predict := m.Predict
	m.Predict = func(ctx context.Context, x, p []float64) error {
		if copied := left[m.calls.Load()]; copied != "" {
			text, err := os.ReadFile(filepath.Join(dir, calllog.File))
			require.NoError(t, err)
			require.NoError(t, os.WriteFile(filepath.Join(copied, calllog.File), text, 0o666))
		}
		return predict(ctx, x, p)
	}
	want := m.fit(t, bananaStart, nurs.Options{Seed: 23, Checkpoint: dir})
	for returned, copied := range left {
		again := newBanana()
		assert.Equal(t, want.LogProbs, again.fit(t, bananaStart, nurs.Options{Checkpoint: copied}).LogProbs)
		assert.Equal(t, want.Evals-returned+min(returned, repeated), again.calls.Load())
	}
}

// The stored log holds a fit from bananaPriors, with failures at the ends of the first parameter, an outage and a
// resume. Every later release must open it.
func storedLog(t *testing.T) string {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS("../testdata/calls-v1")))
	return dir
}

// About one such fit in six needs a second test, and so more calls. The claim is of the median.
func TestOtherDataReuseTheStoredCalls(t *testing.T) {
	const seeds, fewCalls = 9, 70
	cheap := 0
	for seed := range uint64(seeds) {
		m := newModel(2, banana, bananaAbout(1.1))
		res := m.fit(t, nil, nurs.Options{Priors: bananaPriors, Checkpoint: storedLog(t), Seed: seed})
		assert.Less(t, bananaZ(res, 1.1), stattest.Limit)
		assert.Equal(t, m.calls.Load(), res.Evals)
		assert.Regexp(t, `and 223 of earlier fits.*by an earlier fit`, warning(res, nursemu.WarnEmulated))
		if res.Converged() && res.Evals <= fewCalls {
			cheap++
		}
	}
	assert.Greater(t, cheap, seeds/2)
}

func TestAChangedSimulatorIsRefused(t *testing.T) {
	m := newModel(2, func(x, p []float64) {
		banana(x, p)
		p[1] *= 1 + 1e-6
	}, bananaAbout(1))
	res, err := nursemu.Run(t.Context(), &m.Model, bananaStart, &nurs.Options{Checkpoint: storedLog(t)})
	assert.Nil(t, res)
	assert.ErrorIs(t, err, nurs.ErrCheckpoint)
	assert.ErrorContains(t, err, "prediction 1 was")
}
