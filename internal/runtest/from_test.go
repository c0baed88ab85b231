package runtest_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

// gaussianFit returns a fit of x0 and x1 whose draws are normal with the given mean and sd.
func gaussianFit(mean, sd float64) *nurs.Result {
	rng := rand.New(rand.NewPCG(1, 1))
	chain := mat.NewDense(2000, 2, nil)
	chain.Apply(func(_, _ int, _ float64) float64 { return mean + sd*rng.NormFloat64() }, chain)
	return &nurs.Result{Names: []string{"x0", "x1"}, Chains: []*mat.Dense{chain}}
}

// gumbels is skewed, so that the Gaussian at its peak leaves something to learn.
var gumbels = density(func(x []float64) (sum float64) {
	for _, v := range x {
		sum -= v + math.Exp(-v)
	}
	return sum
})

func assertGumbel(t *testing.T, res *nurs.Result, j int) {
	t.Helper()
	standard := distuv.GumbelRight{Beta: 1}
	assertMoments(t, res, j, standard.Mean(), standard.StdDev())
}

func TestFromCannotMislead(t *testing.T) {
	t.Parallel()
	cold := mustRun(t, gumbels, []float64{1, 1}, nurs.Options{})
	for name, from := range map[string]*nurs.Result{
		"far off": gaussianFit(30, 1), "a little off": gaussianFit(3, 1), "narrow": gaussianFit(0, 0.01), "wide": gaussianFit(0, 30),
	} {
		t.Run(name, func(t *testing.T) {
			res := mustRun(t, gumbels, []float64{1, 1}, nurs.Options{From: from})
			assertGumbel(t, res, 0)
			assertGumbel(t, res, 1)
			assert.Equal(t, cold.Checks, res.Checks)
			assertGumbel(t, mustRun(t, gumbels, nil, nurs.Options{From: from}), 0)
		})
	}
}

func TestFromLeavesTheSearchFromPriorsWhole(t *testing.T) {
	t.Parallel()
	prior := distuv.Uniform{Min: -20, Max: 20}
	opts := nurs.Options{Priors: []nurs.Prior{prior, prior}}
	cold := mustRun(t, mixture(0.7, 6), nil, opts)
	opts.From = gaussianFit(-6, 1) // It lacks the heavier mode.
	res := mustRun(t, mixture(0.7, 6), nil, opts)
	assertShare(t, res, 0, positive, 0.7)
	assertEvidence(t, res, 36+math.Log(2*math.Pi/1600))
	assert.Equal(t, cold.Checks, res.Checks)
}

func TestFromHasItsModesWeighedAgain(t *testing.T) {
	t.Parallel()
	apart := [][]float64{{-40, -40}, {40, 40}, {-40, -40}, {40, 40}}
	from := mustRun(t, mixture(0.9, 40), nil, nurs.Options{Starts: apart, SearchEvals: -1})
	require.Len(t, from.Modes, 2)
	// With no search, nothing but the earlier fit can show the mode that is far from the start.
	opts := nurs.Options{From: from, SearchEvals: -1}
	assertShare(t, mustRun(t, mixture(0.25, 40), []float64{40, 40}, opts), 0, positive, 0.25)
	from.Modes = nil
	assertShare(t, mustRun(t, mixture(0.25, 40), []float64{40, 40}, opts), 0, positive, 0.25)
	assertShare(t, mustRun(t, mixture(1e-300, 40), nil, opts), 0, func(v float64) bool { return v > -40 }, 0.5)
}

func TestFromMatchesParametersByName(t *testing.T) {
	t.Parallel()
	shifted := func(means ...float64) density {
		return func(x []float64) (sum float64) {
			for j, v := range x {
				sum -= (v - means[j]) * (v - means[j]) / 2
			}
			return sum
		}
	}
	from := mustRun(t, shifted(100, -100, 7), []float64{99, -99, 7}, nurs.Options{Names: []string{"a", "b", "dropped"}, DiscardDraws: true})

	var first []float64
	recording := density(func(x []float64) float64 {
		if first == nil {
			first = slices.Clone(x)
		}
		return shifted(-100, 5, 100)(x)
	})
	res := mustRun(t, recording, []float64{math.NaN(), 4, math.NaN()}, nurs.Options{
		Names: []string{"b", "new", "a"}, Bounds: []nurs.Bound{{}, {}, nurs.Above(100)}, From: from,
	})
	assert.InDeltaSlice(t, []float64{-100, 4, 100}, first, 5)
	assertMoments(t, res, 0, -100, 1)
	assertMoments(t, res, 1, 5, 1)
	assertMoments(t, res, 2, 100+halfNormalMean, halfNormalSD)

	res = mustRun(t, shifted(100, 0), nil, nurs.Options{
		Names: []string{"a", "new"}, Priors: []nurs.Prior{nil, distuv.UnitNormal}, SearchEvals: -1, From: from,
	})
	assertMoments(t, res, 0, 100, 1)
	assertMoments(t, res, 1, 0, math.Sqrt(0.5))
}

func TestFromGivesAStartWhereItsModeIsOutOfBounds(t *testing.T) {
	t.Parallel()
	from := gaussianFit(0, 1)
	from.Modes = []nurs.Mode{{Point: []float64{-1, 0}}}
	outside := nurs.Options{From: gaussianFit(-30, 1), Bounds: []nurs.Bound{nurs.Above(0), {}}}
	assertMoments(t, mustRun(t, normal, nil, outside), 0, halfNormalMean, halfNormalSD)

	_, err := nurs.Run(background, halfNormal, nil, &nurs.Options{From: gaussianFit(-30, 1)})
	require.ErrorIs(t, err, nurs.ErrBadStart)
	_, err = nurs.Run(background, halfNormal, []float64{-1, 0}, &nurs.Options{From: from})
	assert.ErrorIs(t, err, nurs.ErrBadStart, "the caller's own start")
}

func TestFromWithAPriorTransformIsAColdRun(t *testing.T) {
	t.Parallel()
	opts := nurs.Options{Names: []string{"x0"}, SearchEvals: -1, PriorTransform: func(x, u []float64) { x[0] = 20*u[0] - 10 }}
	cold := mustRun(t, normal, nil, opts)
	opts.From = gaussianFit(0, 1)
	requireSameDraws(t, cold, mustRun(t, normal, nil, opts))
}

func TestFromIsSharedAndNeverChanged(t *testing.T) {
	t.Parallel()
	from, copied := mustRun(t, gumbels, []float64{1, 1}, nurs.Options{}), mustRun(t, gumbels, []float64{1, 1}, nurs.Options{})
	results := make([]*nurs.Result, 2)
	var running sync.WaitGroup
	for i := range results {
		running.Add(1)
		go func() {
			defer running.Done()
			results[i], _ = nurs.Run(background, scribbling(gumbels), nil, &nurs.Options{
				From: from, Seed: 2, Workers: 1 + i, Bounds: []nurs.Bound{nurs.Above(1), nurs.Periodic(0, 1)},
			})
		}()
	}
	running.Wait()
	require.NotContains(t, results, (*nurs.Result)(nil))
	requireSameDraws(t, results[0], results[1])
	requireSameDraws(t, copied, from)
}

func TestFromResumesExactlyWithoutTheEarlierFit(t *testing.T) {
	t.Parallel()
	// It has an ordered pair, a simplex, an integer and a fixed parameter.
	target := density(func(x []float64) float64 { return gumbels(x[:2]) + math.Log(x[2]) - x[5]/x[6] })
	opts := nurs.Options{
		Bounds: slices.Concat(nurs.Ordered(2, nurs.Bound{}), nurs.Simplex(3), []nurs.Bound{nurs.Integers(0, 3), nurs.Fixed()}),
		MinESS: 400, SearchEvals: -1, Seed: 1, Checkpoint: t.TempDir(),
	}
	mustRun(t, target, []float64{0, 1, 0.2, 0.3, 0.5, 1, 2}, opts)
	from, err := nurs.Load(opts.Checkpoint)
	require.NoError(t, err)

	opts.From, opts.Checkpoint, opts.Seed = from, "", 2
	want := mustRun(t, target, nil, opts)
	assertMoments(t, want, 2, 0.5, math.Sqrt(0.05)) // It is Beta(2, 2).
	assertShare(t, want, 5, func(v float64) bool { return v == 0 }, math.Expm1(-0.5)/math.Expm1(-2))

	opts.Checkpoint = t.TempDir()
	for calls := int64(1); ; calls *= 4 {
		ctx, cancel := context.WithCancel(background)
		got, err := nurs.Run(ctx, &counting{LogDensity: target, hook: func(call int64) {
			if call == calls {
				cancel()
			}
		}}, nil, &opts)
		cancel()
		if err == nil {
			requireSameDraws(t, want, got)
			require.Nil(t, opts.From, "it was never stopped")
			return
		}
		require.ErrorIs(t, err, context.Canceled)
		opts.From = nil
	}
}

func TestFromTakesEitherStoredVersion(t *testing.T) {
	t.Parallel()
	for _, dir := range []string{version1, version2} {
		from, err := nurs.Load(dir + "/finished")
		require.NoError(t, err)
		opts := modelOptions("")
		opts.From = from
		res := mustRun(t, modelDensity, nil, opts)
		assert.True(t, res.Converged(), "%v", res.Warnings)
		assert.Equal(t, modelStart[3], res.Chains[0].At(0, 3))
	}
}

func TestFromKeepsWithinMaxEvals(t *testing.T) {
	t.Parallel()
	for _, limit := range []int64{40, 150, 600} {
		res := mustRun(t, gumbels, nil, nurs.Options{From: gaussianFit(0.5, 1.2), MaxEvals: limit})
		assert.LessOrEqual(t, res.Evals, limit)
		assert.False(t, res.Converged())
	}
}

func TestFromRefusesWhatItCannotUse(t *testing.T) {
	t.Parallel()
	good := gaussianFit(0, 1)
	for cause, opts := range map[string]nurs.Options{
		"no draws":                  {From: new(nurs.Result)},
		"shares no parameter":       {From: good, Names: []string{"a", "b"}},
		"2 columns for 1 Names":     {From: &nurs.Result{Names: []string{"x0"}, Chains: good.Chains}},
		"not finite":                {From: gaussianFit(math.NaN(), 1)},
		"no usable value in From":   {From: good, Names: []string{"x0", "new"}},
		"and was not fixed in From": {From: good, Bounds: []nurs.Bound{{}, nurs.Fixed()}},
	} {
		res, err := nurs.Run(background, normal, nil, &opts)
		var field *nurs.FieldError
		assert.ErrorAs(t, err, &field, cause)
		assert.ErrorContains(t, err, cause)
		assert.Nil(t, res)
	}
}
