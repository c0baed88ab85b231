package runtest_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/vec"
)

var errOverflow = errors.New("math range error")

// erring returns an error wherever f is NaN.
func erring(f density) nurs.SimulatorFunc {
	return func(_ context.Context, x, _ []float64) (float64, error) {
		v := f(x)
		if math.IsNaN(v) {
			return 0, errOverflow
		}
		return v, nil
	}
}

// erringBatch fails as a whole if f is NaN at any of its points.
type erringBatch struct{ density }

func (b erringBatch) LogProbs(_ context.Context, dst []float64, x *mat.Dense) error {
	for i := range dst {
		dst[i] = b.density(x.RawRowView(i))
	}
	if floats.HasNaN(dst) {
		return errOverflow
	}
	return nil
}

// weibull is the likelihood of eight times near a typical one, in the logs of the shape and
// the scale. It is NaN where an exponential overflows.
func weibull(rng *rand.Rand) density {
	times, typical := make([]float64, 8), 2+4*rng.Float64()
	for i := range times {
		times[i] = typical * math.Exp(0.2*rng.NormFloat64())
	}
	return func(x []float64) (sum float64) {
		for _, time := range times {
			z := math.Exp(x[0]) * (math.Log(time) - x[1])
			if math.IsInf(math.Exp(z), 1) {
				return math.NaN()
			}
			sum += x[0] + z - math.Exp(z)
		}
		return sum
	}
}

func weibullOptions(seed uint64) nurs.Options {
	vague := distuv.Normal{Sigma: 10}
	return nurs.Options{Seed: seed, Priors: []nurs.Prior{vague, vague}}
}

// cutNormal is a standard normal in d dimensions that is NaN beyond a plane, at so many sds.
func cutNormal(d int, at float64, rng *rand.Rand) density {
	across := make([]float64, d)
	for j := range across {
		across[j] = rng.NormFloat64()
	}
	floats.Scale(1/floats.Norm(across, 2), across)
	return func(x []float64) float64 {
		if floats.Dot(across, x) > at {
			return math.NaN()
		}
		return normalLogProb(x)
	}
}

func warns(res *nurs.Result, kind nurs.WarningKind) bool {
	_, warned := warning(res, kind)
	return warned
}

func TestFailuresFarFromTheMassAreCountedAndHarmless(t *testing.T) {
	t.Parallel()
	for i, seed := range seedRange(usualSeeds) {
		f, opts := weibull(rand.New(rand.NewPCG(seed, 1))), weibullOptions(seed)
		start := [][]float64{{1, 1}, nil}[i%2]
		want := mustRun(t, f, start, opts)
		require.True(t, want.Converged(), "seed %d: %v", seed, want.Warnings)

		var failures atomic.Int64
		counted := erring(func(x []float64) float64 {
			v := f(x)
			failures.Add(int64(indicator(math.IsNaN(v))))
			return v
		})
		got := mustRun(t, counted, start, opts)
		requireSameDraws(t, want, got)
		assert.Positive(t, got.Failures.Count)
		assert.Equal(t, failures.Load(), got.Failures.Count)
		assert.True(t, math.IsNaN(f(got.Failures.Point)))
		assert.Contains(t, got.Summary().String(), fmt.Sprintf("failed in %d of %d", failures.Load(), got.Evals))
		assert.Equal(t, errOverflow.Error(), got.Failures.Cause)

		opts.Workers = 2 + 3*i
		requireSameDraws(t, want, mustRun(t, erring(f), start, opts))
		requireSameDraws(t, want, mustRun(t, erringBatch{f}, start, opts))
	}
}

func TestFailuresInAnOutageAreNotSavedAsZeroDensity(t *testing.T) {
	t.Parallel()
	f, opts := erring(weibull(rand.New(rand.NewPCG(1, 1)))), weibullOptions(1)
	want := mustRun(t, f, []float64{1, 1}, opts)
	outage := errors.New("no licence")
	opts.Checkpoint = t.TempDir()
	for i, from := range []int64{1, 20, 3, 300, 700, 1000} {
		opts.Workers = 1 + i%3
		var calls atomic.Int64
		_, err := nurs.Run(background, nurs.SimulatorFunc(func(ctx context.Context, x, outputs []float64) (float64, error) {
			if calls.Add(1) >= from {
				return 0, outage
			}
			return f(ctx, x, outputs)
		}), []float64{1, 1}, &opts)
		var failure *nurs.DensityError
		require.ErrorAs(t, err, &failure)
	}
	got := mustRun(t, f, []float64{1, 1}, opts)
	requireSameDraws(t, want, got)
	loaded, err := nurs.Load(opts.Checkpoint)
	require.NoError(t, err)
	assert.Equal(t, got.Failures, loaded.Failures)
}

func TestFailuresThatCutIntoTheMassAreNeverConverged(t *testing.T) {
	t.Parallel()
	for _, seed := range seedRange(usualSeeds) {
		rng := rand.New(rand.NewPCG(seed, 2))
		d, at := 1+rng.IntN(6), 0.1+1.9*rng.Float64()
		f, start := cutNormal(d, at, rng), make([]float64, d)
		res := mustRun(t, f, start, nurs.Options{Seed: seed})
		w, _ := warning(res, nurs.WarnNaNInMass)
		assert.Contains(t, w.String(), "return -Inf", "seed %d: %d dimensions, cut at %v", seed, d, at)
		assert.False(t, res.Converged())
		assert.Nil(t, res.Evidence)

		opts := nurs.Options{Seed: seed, Checkpoint: t.TempDir()}
		for range 2 {
			res, err := nurs.Run(background, erring(f), start, &opts)
			var failure *nurs.DensityError
			require.ErrorAs(t, err, &failure)
			assert.ErrorIs(t, err, errOverflow)
			assert.True(t, math.IsNaN(f(failure.Point)))
			assert.False(t, res.Converged())
		}
		// The mended model keeps none of the draws that were cut off.
		assertMoments(t, mustRun(t, erring(normal), start, opts), 0, 0, 1)
	}
}

// The second mode has half of the mass, and failures hide all but its foot. So little is left that few steps from
// the draws fail there. The slight cut beside the first mode would only warn.
func TestAModeBehindFailuresIsNeverConverged(t *testing.T) {
	t.Parallel()
	const centre, footOfMode = 4, 1.3
	wide := distuv.Uniform{Min: -10, Max: 10}
	for _, slightCut := range []float64{math.Inf(1), 2.5} {
		f := density(func(x []float64) float64 {
			if x[0] > footOfMode || x[1] > slightCut {
				return math.NaN()
			}
			return normal([]float64{math.Abs(x[0]) - centre, x[1]})
		})
		for _, seed := range seedRange(usualSeeds) {
			res := mustRun(t, f, nil, nurs.Options{Priors: []nurs.Prior{wide, wide}, Seed: seed})
			_, warned := warning(res, nurs.WarnNaNInMass)
			assert.True(t, warned && !res.Converged(), "seed %d, a cut at %v: %v", seed, slightCut, res.Warnings)
		}
	}
}

func TestFailuresWhereTheDensityHasDiedAwayAreHarmless(t *testing.T) {
	t.Parallel()
	for _, seed := range seedRange(usualSeeds) {
		rng := rand.New(rand.NewPCG(seed, 3))
		d, shape := 1+rng.IntN(6), 3+3*rng.Float64()
		assertMoments(t, mustRun(t, erring(cutNormal(d, 4+rng.Float64(), rng)), make([]float64, d), nurs.Options{Seed: seed}), 0, 0, 1)

		gamma := density(func(x []float64) float64 { return (shape-1)*math.Log(x[0]) - x[0] })
		assertMoments(t, mustRun(t, gamma, []float64{1}, nurs.Options{Seed: seed}), 0, shape, math.Sqrt(shape))
	}
}

func TestFailuresAtRandomAreNamedAsSuch(t *testing.T) {
	t.Parallel()
	for i, seed := range seedRange(usualSeeds) {
		rng := rand.New(rand.NewPCG(seed, 4))
		d, rate := 1+rng.IntN(4), []float64{0.02, 0.1, 0.3}[i%3]
		for name, chance := range map[string]func(x []float64) float64{
			"by the call":        func([]float64) float64 { return rng.Float64() },
			"by the last digits": func(x []float64) float64 { return float64(vec.Hash(seed, x)) / math.MaxUint64 },
		} {
			f := density(func(x []float64) float64 {
				if x[0] != 0 && chance(x) < rate {
					return math.NaN()
				}
				return normalLogProb(x)
			})
			res := mustRun(t, f, make([]float64, d), nurs.Options{Seed: seed})
			assert.True(t, warns(res, nurs.WarnRandomFailures), "seed %d, %s: %v", seed, name, res.Warnings)
			assert.False(t, warns(res, nurs.WarnNaNInMass) || warns(res, nurs.WarnNoisy) || res.Converged(), "seed %d, %s: %v", seed, name, res.Warnings)
		}
	}
}

func TestFailuresEverywhereEndARunSoon(t *testing.T) {
	onlyAtWholeNumbers := erring(func(x []float64) float64 {
		if x[0] != 1 || x[1] != 1 {
			return math.NaN()
		}
		return 0
	})
	const patience = 2 * 200 // Each of 200 errors is tried twice.
	for _, c := range []struct {
		opts nurs.Options
		most int64
	}{
		{nurs.Options{Starts: [][]float64{{2, 2}}}, 0}, {nurs.Options{Starts: [][]float64{{1, 1}, {2, 2}}}, 3},
		{nurs.Options{Starts: [][]float64{{1, 1}}}, patience}, {weibullOptions(1), patience},
	} {
		res, err := nurs.Run(background, onlyAtWholeNumbers, nil, &c.opts)
		require.ErrorIs(t, err, errOverflow)
		assert.LessOrEqual(t, res.Failures.Count, c.most)
	}
}
