package nurs_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

// model is the run that the checkpoint tests interrupt. It has a wall of NaN, a
// bound, an angle, a fixed parameter and a derived quantity.
var (
	modelStart   = []float64{1, 1, 1, 7}
	modelDensity = density(func(x []float64) float64 {
		if x[0] > 3.5 {
			return math.NaN()
		}
		return banana(x) + 2*math.Cos(x[2])
	})
)

func modelOptions(dir string) nurs.Options {
	return nurs.Options{
		Names:   []string{"a", "b", "angle", "k"},
		Bounds:  []nurs.Bound{{}, nurs.Above(-1), nurs.Periodic(0, 2*math.Pi), nurs.Fixed()},
		Derived: []nurs.Derived{{Name: "sum", Func: func(x []float64) float64 { return x[0] + x[1] }}},
		Seed:    1, MinESS: 300, Checkpoint: dir,
	}
}

// runFor runs the model and cancels it after the given number of evaluations.
func runFor(calls int64, opts nurs.Options) (*nurs.Result, error) {
	ctx, cancel := context.WithCancel(background)
	defer cancel()
	return nurs.Run(ctx, &counting{LogDensity: modelDensity, hook: func(call int64) {
		if call == calls {
			cancel()
		}
	}}, modelStart, &opts)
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

func TestResumingGivesTheSameDraws(t *testing.T) {
	for name, limit := range map[string]func(*nurs.Options){
		"MinESS":   func(*nurs.Options) {},
		"MaxEvals": func(o *nurs.Options) { o.MinESS, o.MaxEvals = 0, 5000 },
		"Priors": func(o *nurs.Options) {
			o.Priors, o.SearchEvals = []nurs.Prior{distuv.Normal{Sigma: 3}, distuv.Normal{Sigma: 9}, nil, nil}, 1500
		},
		"Draws": func(o *nurs.Options) { o.MinESS, o.Draws, o.Thin, o.LinesOnly = 0, 100, 3, true },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			opts := modelOptions("")
			limit(&opts)
			want := mustRun(t, modelDensity, modelStart, opts)
			opts.Checkpoint = t.TempDir()
			rng := rand.New(rand.NewPCG(1, 1))
			for stops := 0; ; stops++ {
				opts.Workers = rng.IntN(6)
				// The first stops are close together, to land in every early stage.
				got, err := runFor(2+rng.Int64N(int64(5+5*stops)), opts)
				if err == nil {
					requireSameDraws(t, want, got)
					assert.Greater(t, stops, 30)
					break
				}
				require.ErrorIs(t, err, context.Canceled)
				requirePrefix(t, want, got)
				opts.Seed = 0 // It comes from the checkpoint.
			}
			loaded, err := nurs.Load(opts.Checkpoint)
			require.NoError(t, err)
			requireSameDraws(t, want, loaded)
			requireSameDraws(t, want, mustRun(t, modelDensity, modelStart, opts))
		})
	}
}

func TestAFinishedRunExtendsWithoutWarmUp(t *testing.T) {
	opts := modelOptions(t.TempDir())
	opts.MinESS, opts.Draws = 0, 100
	first := mustRun(t, modelDensity, modelStart, opts)
	opts.Draws = 300
	longer := mustRun(t, modelDensity, modelStart, opts)
	unbroken := opts
	unbroken.Checkpoint = ""
	requireSameDraws(t, mustRun(t, modelDensity, modelStart, unbroken), longer)

	opts.Draws, opts.MinESS = 0, 3000
	longest := mustRun(t, modelDensity, modelStart, opts)
	assert.True(t, longest.Converged())
	requirePrefix(t, longest, longer)
	assert.Equal(t, first.Tuning.WarmupEvals, longest.Tuning.WarmupEvals)
}

func TestALowerLimitEndsAResumedRunAndLosesNothing(t *testing.T) {
	opts := modelOptions(t.TempDir())
	opts.MinESS, opts.Draws = 0, math.MaxInt
	stopped, err := runFor(30_000, opts)
	require.ErrorIs(t, err, context.Canceled)
	opts.Draws = 10
	res := mustRun(t, modelDensity, modelStart, opts)
	requirePrefix(t, res, stopped)
	assert.Less(t, res.Evals, int64(150_000))
}

func files(t testing.TB, dir string) map[string]string {
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	content := map[string]string{}
	for _, e := range entries {
		data, err := os.ReadFile(filepath.Join(dir, e.Name()))
		require.NoError(t, err)
		content[e.Name()] = string(data)
	}
	return content
}

func requireRefused(t *testing.T, f nurs.LogDensity, start []float64, opts nurs.Options, says string) {
	t.Helper()
	before := files(t, opts.Checkpoint)
	res, err := nurs.Run(background, f, start, &opts)
	require.ErrorIs(t, err, nurs.ErrCheckpoint)
	require.ErrorContains(t, err, says)
	require.Nil(t, res)
	require.Equal(t, before, files(t, opts.Checkpoint))
}

func TestAChangedModelIsRefused(t *testing.T) {
	for _, calls := range []int64{3, 200, -1} { // At the start, in warm-up, and finished.
		dir := t.TempDir()
		_, _ = runFor(calls, modelOptions(dir))
		for says, change := range map[string]func(*nurs.Options){
			"Names[1] was b and is now c":              func(o *nurs.Options) { o.Names[1] = "c" },
			"of b, was Above(-1) and is now Above(-2)": func(o *nurs.Options) { o.Bounds[1] = nurs.Above(-2) },
			"Chains was 4 and is now 5; to use another number of processors, keep Chains and change Workers": func(o *nurs.Options) { o.Chains = 5 },
			"Seed was 1": func(o *nurs.Options) { o.Seed = 2 },
			"LinesOnly":  func(o *nurs.Options) { o.LinesOnly = true },
			"Thin":       func(o *nurs.Options) { o.Thin = 2 },
			"Derived":    func(o *nurs.Options) { o.Derived = nil },
		} {
			opts := modelOptions(dir)
			change(&opts)
			requireRefused(t, modelDensity, modelStart, opts, says)
		}
		requireRefused(t, density(func(x []float64) float64 { return modelDensity(x) - 1000 }), modelStart, modelOptions(dir), "the log density at (a=")
		requireRefused(t, modelDensity, []float64{1, 1, 1, 8}, modelOptions(dir), "the fixed value of k")
		requireRefused(t, normal, []float64{1}, nurs.Options{Checkpoint: dir}, "the dimension was 4 and is now 1")
	}
}

func TestABadStartCanBeMendedAndANoisyDensityResumed(t *testing.T) {
	opts := nurs.Options{Checkpoint: t.TempDir(), Draws: 10}
	_, err := nurs.Run(background, halfNormal, []float64{-1}, &opts)
	require.ErrorIs(t, err, nurs.ErrBadStart)
	rng := rand.New(rand.NewPCG(1, 1))
	noisy := density(func(x []float64) float64 { return halfNormal(x) + 0.1*rng.NormFloat64() })
	for ; opts.Draws < 50; opts.Draws += 10 {
		res, err := nurs.Run(background, noisy, []float64{1}, &opts)
		require.NoError(t, err)
		assert.Equal(t, opts.Draws, rows(res.Chains[0]))
	}
}

func TestDamageIsRefusedAndNothingOverwritten(t *testing.T) {
	opts := nurs.Options{Checkpoint: t.TempDir(), Seed: 1, Draws: 5, Chains: 1, LinesOnly: true}
	want := mustRun(t, normal, []float64{0}, opts)
	for name, content := range files(t, opts.Checkpoint) {
		path := filepath.Join(opts.Checkpoint, name)
		for i := range len(content) {
			flipped := []byte(content)
			flipped[i] ^= 1 << (i % 8)
			for _, data := range [][]byte{[]byte(content[:i]), flipped} {
				require.NoError(t, os.WriteFile(path, data, 0o666))
				_, err := nurs.Load(opts.Checkpoint)
				require.ErrorContains(t, err, name+" is damaged")
				if i%50 == 0 {
					requireRefused(t, normal, []float64{0}, opts, name+" is damaged")
				}
			}
		}
		if require.NoError(t, os.Remove(path)); content != "" {
			requireRefused(t, normal, []float64{0}, opts, name)
		}
		// What a kill in the middle of saving leaves behind is harmless.
		if name == "nurs.draws" {
			content += "half a record"
		}
		require.NoError(t, os.WriteFile(path, []byte(content), 0o666))
	}
	require.NoError(t, os.WriteFile(filepath.Join(opts.Checkpoint, "nurs.state.new"), []byte("half a state"), 0o666))
	opts.Draws = 9
	requirePrefix(t, mustRun(t, normal, []float64{0}, opts), want)
	_, err := nurs.Load(opts.Checkpoint)
	assert.NoError(t, err)

	_, err = nurs.Load(t.TempDir())
	assert.ErrorContains(t, err, "there is no checkpoint")
}

// TestCheckpointChild is the process that other tests start.
func TestCheckpointChild(t *testing.T) {
	dir := os.Getenv("NURS_TEST_CHILD")
	if dir == "" {
		t.Skip("it runs only as a child process")
	}
	opts := childOptions(dir)
	var hook func(int64)
	if os.Getenv("NURS_TEST_SLOW") != "" {
		hook = func(int64) { time.Sleep(time.Millisecond) }
	}
	_, err := nurs.Run(background, &counting{LogDensity: modelDensity, hook: hook}, modelStart, &opts)
	fmt.Println("ended:", err)
}

func childOptions(dir string) nurs.Options {
	opts := modelOptions(dir)
	opts.MinESS, opts.MaxEvals, opts.Workers = 0, 25_000, 2
	return opts
}

func TestSIGKILLLosesNothingThatWasSaved(t *testing.T) {
	if testing.Short() {
		t.Skip("it waits for several saves")
	}
	t.Parallel()
	dir := t.TempDir()
	want := mustRun(t, modelDensity, modelStart, childOptions(""))
	saved := int64(0)
	for _, reached := range []func(*nurs.Result) bool{
		func(r *nurs.Result) bool { return r.Evals > 0 }, // In warm-up.
		func(r *nurs.Result) bool { return rows(r.Chains[0]) > 0 },
		func(r *nurs.Result) bool { return r.Evals > saved+10 },
	} {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestCheckpointChild$")
		child.Env = append(os.Environ(), "NURS_TEST_CHILD="+dir, "NURS_TEST_SLOW=1")
		require.NoError(t, child.Start())
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
			require.True(t, time.Now().Before(deadline), "the child made no progress")
			live, err := nurs.Load(dir)
			if err != nil {
				require.ErrorContains(t, err, "there is no checkpoint")
				continue
			}
			if requirePrefix(t, want, live); reached(live) {
				saved = live.Evals
				break
			}
		}
		second := childOptions(dir)
		_, err := nurs.Run(background, modelDensity, modelStart, &second)
		require.ErrorContains(t, err, "in use by another run")
		require.NoError(t, child.Process.Kill())
		require.Error(t, child.Wait())
	}
	last, err := nurs.Load(dir)
	require.NoError(t, err)
	require.GreaterOrEqual(t, last.Evals, saved)
	f := &counting{LogDensity: modelDensity}
	got := mustRun(t, f, modelStart, childOptions(dir))
	requireSameDraws(t, want, got)
	assert.Equal(t, got.Evals-last.Evals, f.calls.Load())
	// A save counts the points ahead of each chain, and a kill loses them. With two
	// workers those are at most the 8 of its next move and 8 fresh ones. Each resume
	// also checks the density at one point a chain.
	const kills, chains, ahead = 3, 4, 8 + 8
	assert.LessOrEqual(t, got.Evals-want.Evals, int64(kills*chains*(ahead+1)))
}

// TestAFullDiskKeepsTheLastState limits the size of the child's files, which
// fails a write part of the way through as a full disk does.
func TestAFullDiskKeepsTheLastState(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("it needs a shell's ulimit")
	}
	dir := t.TempDir()
	_, err := runFor(12_000, childOptions(dir))
	require.ErrorIs(t, err, context.Canceled)
	before, err := nurs.Load(dir)
	require.NoError(t, err)

	for _, blocks := range []int{1, len(files(t, dir)["nurs.draws"])/512 + 20} { // The state fails, or the draws.
		child := exec.Command("sh", "-c", fmt.Sprintf(`ulimit -f %d; exec "$0" -test.run=^TestCheckpointChild$`, blocks), os.Args[0])
		child.Env = append(os.Environ(), "NURS_TEST_CHILD="+dir)
		out, _ := child.Output()
		assert.Contains(t, string(out), "ended: nurs: checkpoint")
		after, err := nurs.Load(dir)
		require.NoError(t, err)
		requirePrefix(t, after, before)
	}
	requireSameDraws(t, mustRun(t, modelDensity, modelStart, childOptions("")), mustRun(t, modelDensity, modelStart, childOptions(dir)))
}
