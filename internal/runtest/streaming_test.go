package runtest_test

import (
	"bytes"
	"errors"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
)

func TestOnDrawSeesEveryKeptDrawInOrder(t *testing.T) {
	t.Parallel()
	var seen [4][]nurs.Draw
	opts := modelOptions("")
	opts.Workers, opts.MinESS, opts.MaxEvals = 4, 0, 8000
	opts.OnDraw = func(d nurs.Draw) error {
		x := d.X
		d.X = slices.Clone(d.X)
		d.Derived = slices.Clone(d.Derived)
		seen[d.Chain] = append(seen[d.Chain], d)
		clear(x) // Must do no harm.
		return nil
	}
	res := mustRun(t, modelDensity, modelStart, opts)
	for c, draws := range seen {
		require.Len(t, draws, rows(res.Chains[c]))
		for i, d := range draws {
			x := res.Chains[c].RawRowView(i)
			require.Equal(t, nurs.Draw{Chain: c, Index: i, X: x, Derived: []float64{x[0] + x[1]}, LogProb: res.LogProbs[c][i]}, d)
			require.Equal(t, d.Derived, res.Derived[c].RawRowView(i))
		}
	}
	summary := res.Summary().Rows
	assert.Equal(t, "sum", summary[4].Name)
	assert.InDelta(t, summary[0].Mean+summary[1].Mean, summary[4].Mean, 1e-9)
}

func TestCallbackFailuresEndTheRun(t *testing.T) {
	t.Parallel()
	full := errors.New("database full")
	res, err := nurs.Run(background, normal, []float64{0}, &nurs.Options{Chains: 1, OnDraw: func(d nurs.Draw) error {
		if d.Index == 10 {
			return full
		}
		return nil
	}})
	require.ErrorIs(t, err, full)
	assert.Equal(t, 10, rows(res.Chains[0]))

	_, err = nurs.Run(background, normal, []float64{0}, &nurs.Options{Workers: 2, Derived: []nurs.Derived{{Name: "q", Func: func(x []float64) float64 { return x[1] }}}})
	require.ErrorIs(t, err, nurs.ErrPanic)
	assert.ErrorContains(t, err, "derived quantity q")
}

func TestThinKeepsEveryNthDraw(t *testing.T) {
	t.Parallel()
	all := mustRun(t, banana, []float64{0, 0}, nurs.Options{Draws: 60})
	thin := mustRun(t, banana, []float64{0, 0}, nurs.Options{Draws: 20, Thin: 3})
	for i := range 20 {
		require.Equal(t, all.Chains[1].RawRowView(3*i+2), thin.Chains[1].RawRowView(i))
	}
}

func TestDiscardedDrawsTakeConstantMemory(t *testing.T) {
	var heap []float64
	res := mustRun(t, normal, []float64{0, 0}, nurs.Options{Chains: 1, Draws: 1e6, DiscardDraws: true, OnDraw: func(d nurs.Draw) error {
		if n := d.Index + 1; n == 1e5 || n == 1e6 {
			var stats runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&stats)
			heap = append(heap, float64(stats.HeapAlloc))
		}
		return nil
	}})
	assert.InDelta(t, heap[0], heap[1], 1e6, "the log of an epoch comes and goes by 0.6 MB, while keeping the draws would add 43 MB")
	assert.True(t, res.Chains[0].IsEmpty() && res.Converged())
	assert.Greater(t, res.Summary().Rows[0].ESSBulk, 5000.0)
}

func TestDiscardedDrawsStillReachTheCheckpoint(t *testing.T) {
	t.Parallel()
	opts := nurs.Options{Draws: 20_000}
	want := mustRun(t, normal, []float64{0}, opts)
	opts.DiscardDraws = true
	unbroken := mustRun(t, normal, []float64{0}, opts)
	opts.Checkpoint = t.TempDir()
	opts.Draws = 9000
	mustRun(t, normal, []float64{0}, opts)
	opts.Draws = 20_000
	assert.Equal(t, unbroken.Summary(), mustRun(t, normal, []float64{0}, opts).Summary())
	loaded, err := nurs.Load(opts.Checkpoint)
	require.NoError(t, err)
	assert.Len(t, loaded.Modes, 1)
	loaded.Modes = want.Modes // Its best point is that of the thinned sample.
	requireSameDraws(t, want, loaded)
}

// watcher is a log that closes seen once a line holds the awaited text.
type watcher struct {
	writes  []string
	awaited string
	seen    chan struct{}
	once    sync.Once
}

func (w *watcher) Write(p []byte) (int, error) {
	w.writes = append(w.writes, string(p))
	if bytes.Contains(p, []byte(w.awaited)) {
		w.once.Do(func() { close(w.seen) })
	}
	return len(p), nil
}

func TestProgressInALogShowsAStalledChain(t *testing.T) {
	t.Parallel()
	log := &watcher{awaited: "stalled", seen: make(chan struct{})}
	f := &counting{LogDensity: normal, hook: func(call int64) {
		if call == 3000 {
			select {
			case <-log.seen:
			case <-time.After(time.Minute):
			}
		}
	}}
	mustRun(t, f, []float64{0}, nurs.Options{Draws: 5000, Workers: 2, Progress: log})
	for _, line := range log.writes {
		assert.Regexp(t, `^nurs [^\r\n]+\n$`, line)
	}
	assert.Regexp(t, `chain \d stalled for`, strings.Join(log.writes, ""))
	assert.Regexp(t, `^nurs done: \d+k evals, .*/s, ESS \d+k?, R-hat 1.00\d, 0s left`, log.writes[len(log.writes)-1])
}
