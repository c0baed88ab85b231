package driver

import (
	"context"
	"io"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/driver/chains"
	"github.com/nurs/nurs/internal/driver/ledger"
	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/kernel/kerneltest"
	"github.com/nurs/nurs/internal/verdict"
)

// normal counts its calls, and is for one worker.
type normal struct {
	centre float64
	calls  int64
	// stop is called at call number stopAt, unless that is 0.
	stop   func()
	stopAt int64
}

func (n *normal) LogProb(x []float64) float64 {
	n.calls++
	if n.calls == n.stopAt {
		n.stop()
	}
	return -(math.Pow(x[0]-n.centre, 2) + x[1]*x[1]) / 2
}

func configOf(target *normal, limits ledger.Request, dir string) *Config {
	limits.Dim, limits.Chains, limits.Thin = 2, 4, 1
	return &Config{
		Model: checkpoint.Model{
			Names: []checkpoint.Text{"a", "b"}, Bounds: make([]checkpoint.Bound, 2), Starts: []checkpoint.Vector{{1, 1}},
			Scatter: true, Chains: limits.Chains, Seed: 1, Thin: limits.Thin, Search: new(checkpoint.Search),
		},
		Target: target, Engine: func() kernel.Engine { return kerneltest.Neighbour }, Workers: 1, Limits: limits.Limits(),
		Output: chains.Output{Thin: 1}, Dir: dir, Conflict: func(*checkpoint.Model) error { return nil },
	}
}

func mustRun(t *testing.T, target *normal, limits ledger.Request, dir string) *Outcome {
	out, err := Run(t.Context(), configOf(target, limits, dir))
	require.NoError(t, err)
	return out
}

func TestAnyCapIsKeptAndNoStarvedRunConverges(t *testing.T) {
	converged := false
	for evals := int64(40); evals < 10_000; evals += evals / 2 {
		target := new(normal)
		out := mustRun(t, target, ledger.Request{Evals: evals, ESS: 400}, "")
		assert.LessOrEqual(t, target.calls, evals)
		assert.Equal(t, target.calls, out.Record.Evals)
		incomplete := slices.ContainsFunc(out.Checks, func(c verdict.Check) bool { return c.Status != verdict.Complete })
		converged = out.Verdict.Converged
		assert.False(t, converged && incomplete, evals)
		assert.Positive(t, out.Draws[0].Rows(), "even the lowest cap gives rough draws")
	}
	assert.True(t, converged)
}

func TestARunThatIsStoppedInAnyStepResumesToTheSameDraws(t *testing.T) {
	limits := ledger.Request{Draws: 600}
	want := mustRun(t, new(normal), limits, "")
	for stopAt := int64(1); stopAt < want.Record.Evals; stopAt += 1 + want.Record.Evals/12 {
		dir := t.TempDir()
		ctx, cancel := context.WithCancel(t.Context())
		stopped, err := Run(ctx, configOf(&normal{stop: cancel, stopAt: stopAt}, limits, dir))
		cancel()
		require.ErrorIs(t, err, context.Canceled)
		assert.False(t, stopped.Verdict.Converged && stopped.Record.Tuning == nil, "draws that were never audited")
		assert.Equal(t, want.Draws, mustRun(t, new(normal), limits, dir).Draws, stopAt)
	}
}

func TestLoadReachesTheSameVerdict(t *testing.T) {
	for _, limits := range []ledger.Request{{ESS: 400}, {Evals: 300}, {Draws: 10}} {
		dir := t.TempDir()
		want := mustRun(t, new(normal), limits, dir)
		got, err := Load(dir)
		require.NoError(t, err)
		assert.Equal(t, want.Draws, got.Draws)
		assert.Equal(t, want.Checks, got.Checks)
		assert.Equal(t, want.Verdict, got.Verdict)
	}
}

func TestAHigherCapReplacesRoughDraws(t *testing.T) {
	dir := t.TempDir()
	require.Nil(t, mustRun(t, new(normal), ledger.Request{Evals: 200}, dir).Record.Tuning)
	out := mustRun(t, new(normal), ledger.Request{ESS: 400}, dir)
	assert.True(t, out.Verdict.Converged)
	assert.Equal(t, verdict.AllChecks(verdict.Complete), out.Checks)
}

func TestAChangedDensityIsRefused(t *testing.T) {
	dir := t.TempDir()
	mustRun(t, new(normal), ledger.Request{Draws: 10}, dir)
	out, err := Run(t.Context(), configOf(&normal{centre: 1}, ledger.Request{Draws: 20}, dir))
	assert.Nil(t, out)
	assert.ErrorContains(t, err, "and is now")
}

func TestAFailureOfTheCallersCodeIsNeverConverged(t *testing.T) {
	cfg := configOf(new(normal), ledger.Request{Draws: 1000}, "")
	cfg.Output.OnDraw = func(_ int, index int64, _ []float64) error {
		if index == 999 {
			return io.EOF
		}
		return nil
	}
	out, err := Run(t.Context(), cfg)
	require.ErrorIs(t, err, io.EOF)
	assert.True(t, out.Record.Failed)
	assert.False(t, out.Verdict.Converged)
}
