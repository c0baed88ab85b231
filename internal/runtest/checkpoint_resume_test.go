package runtest_test

import (
	"context"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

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

func TestResumingGivesTheSameDraws(t *testing.T) {
	t.Parallel()
	for name, limit := range map[string]func(*nurs.Options){
		"MinESS":   func(*nurs.Options) {},
		"MaxEvals": func(o *nurs.Options) { o.MinESS, o.MaxEvals = 0, 5000 },
		"Priors": func(o *nurs.Options) {
			o.Priors = []nurs.Prior{distuv.Normal{Sigma: 3}, distuv.Normal{Sigma: 9}, nil, nil}
			o.SearchEvals = 1500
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
				if got.Tuning != nil { // Before that, the draws are unchecked ones of warm-up.
					requirePrefix(t, want, got)
				}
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
	t.Parallel()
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
	t.Parallel()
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
	t.Parallel()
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
	t.Parallel()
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
