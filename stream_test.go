package nurs_test

import (
	"bytes"
	"encoding/csv"
	"errors"
	"math"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
)

func TestOnDrawSeesEveryKeptDrawInOrder(t *testing.T) {
	var seen [4][]nurs.Draw
	opts := modelOptions("")
	opts.Workers, opts.MinESS, opts.MaxEvals = 4, 0, 8000
	opts.OnDraw = func(d nurs.Draw) error {
		x := d.X
		d.X, d.Derived = slices.Clone(d.X), slices.Clone(d.Derived)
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
	assert.InDelta(t, heap[0], heap[1], 200e3, "keeping them would add 43 MB")
	assert.True(t, res.Chains[0].IsEmpty() && res.Converged())
	assert.Greater(t, res.Summary().Rows[0].ESSBulk, 5000.0)
}

func TestDiscardedDrawsStillReachTheCheckpoint(t *testing.T) {
	opts := nurs.Options{Draws: 20_000}
	want := mustRun(t, normal, []float64{0}, opts)
	opts.DiscardDraws = true
	unbroken := mustRun(t, normal, []float64{0}, opts)
	opts.Checkpoint, opts.Draws = t.TempDir(), 9000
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
	if w.writes = append(w.writes, string(p)); bytes.Contains(p, []byte(w.awaited)) {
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

func readStanCSV(t *testing.T, path string) (text string, records [][]string) {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	r := csv.NewReader(bytes.NewReader(data))
	r.Comment = '#'
	records, err = r.ReadAll()
	require.NoError(t, err)
	return string(data), records
}

var awkwardNames = []string{"a,b", "log.sigma", "=1+1", "<b>", "θ[2]", "θ[1]", "two\nlines"}

func TestStanCSVHoldsTheDrawsExactly(t *testing.T) {
	res := mustRun(t, normal, make([]float64, 7), nurs.Options{Names: awkwardNames, Draws: 20, Derived: []nurs.Derived{
		{Name: "lp__", Func: func([]float64) float64 { return math.Inf(-1) }},
	}})
	assert.Len(t, strings.Split(nurs.Summary{Rows: res.Summary().Rows}.String(), "\n"), 9)

	dir := t.TempDir()
	paths, err := res.WriteStanCSV(dir)
	require.NoError(t, err)
	require.Len(t, paths, 4)
	for c, path := range paths {
		text, records := readStanCSV(t, path)
		assert.Contains(t, text, "# num_samples = 20\n")
		assert.Contains(t, text, "# id = "+strconv.Itoa(c+1)+"\n")
		assert.Equal(t, []string{"a_b", "log_sigma", "p1_1", "b", "theta.1", "theta.2", "two_lines", "lp"}, records[0][7:])
		require.Len(t, records, 21)
		for i, record := range records[1:] {
			x := res.Chains[c].RawRowView(i)
			for k, want := range map[int]float64{0: res.LogProbs[c][i], 7: x[0], 11: x[5], 12: x[4]} {
				got, err := strconv.ParseFloat(record[k], 64)
				require.NoError(t, err)
				require.Equal(t, want, got)
			}
			require.Equal(t, "-inf", record[14])
		}
	}

	_, err = mustRun(t, normal, []float64{0}, nurs.Options{Chains: 2, Draws: 5}).WriteStanCSV(dir)
	assert.ErrorContains(t, err, "more chains")
	_, err = mustRun(t, normal, []float64{0}, nurs.Options{DiscardDraws: true}).WriteStanCSV(dir)
	assert.ErrorContains(t, err, "no draws")
}

func TestStanCSVOfAnInterruptedRunHasEqualChains(t *testing.T) {
	opts := modelOptions("")
	opts.MinESS, opts.Draws = 0, 1e6
	res, err := runFor(40_000, opts)
	require.Error(t, err)
	paths, err := res.WriteStanCSV(t.TempDir())
	require.NoError(t, err)
	_, first := readStanCSV(t, paths[0])
	for _, path := range paths {
		text, records := readStanCSV(t, path)
		assert.Len(t, records, len(first))
		assert.Contains(t, text, "# num_samples = "+strconv.Itoa(len(first)-1)+"\n")
		assert.Contains(t, text, "seconds (Total)")
	}
}
