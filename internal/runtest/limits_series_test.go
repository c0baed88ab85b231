package runtest_test

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

// consumer keeps what OnDraw is given, as the documentation tells a user to.
type consumer map[[2]int][]float64

func (c consumer) take(d nurs.Draw) error {
	c[[2]int{d.Chain, d.Index}] = slices.Clone(d.X)
	return nil
}

// requireHolds checks that the consumer has the draws of a result, and no others.
func (c consumer) requireHolds(t *testing.T, res *nurs.Result) {
	t.Helper()
	want := consumer{}
	for chain, draws := range res.Chains {
		for i := range rows(draws) {
			want[[2]int{chain, i}] = draws.RawRowView(i)
		}
	}
	require.Equal(t, len(want), len(c))
	require.Equal(t, want, c)
}

// seriesCase is a run that is to be stopped again and again.
type seriesCase struct {
	target nurs.LogDensity
	start  []float64
	opts   nurs.Options
}

// seriesCases go through every step, and end by each kind of goal.
func seriesCases() map[string]seriesCase {
	wide := distuv.Uniform{Min: -20, Max: 20}
	estimate := nurs.StochasticFunc(func(_ context.Context, seed uint64, x, _ []float64) (float64, error) {
		return normal(x) + 0.7*rand.New(rand.NewPCG(seed, 0)).NormFloat64(), nil
	})
	slab := density(func(x []float64) float64 { // Its first draws are replaced.
		return math.Log(0.7*math.Exp(normal(x)) + 0.3*math.Exp(normal(x)/900)/900)
	})
	return map[string]seriesCase{
		"from a start":    {banana, []float64{1, 1}, nurs.Options{MinESS: 1500}},
		"from priors":     {mixture(0.3, 6), nil, nurs.Options{Priors: []nurs.Prior{wide, wide}, SearchEvals: 2000, MinESS: 1000}},
		"with a slab":     {slab, []float64{0, 0}, nurs.Options{MinESS: 1000}},
		"estimated":       {estimate, []float64{0, 0}, nurs.Options{MinESS: 400}},
		"with only Draws": {banana, []float64{1, 1}, nurs.Options{Draws: 500, Thin: 2}},
		"with only a cap": {banana, []float64{1, 1}, nurs.Options{MaxEvals: 15_000}},
		"on lines":        {normal, []float64{1, 1, 1}, nurs.Options{LinesOnly: true, MinESS: 400}},
	}
}

func TestAnySeriesOfStopsEndsWithTheDrawsOfAnUnbrokenRun(t *testing.T) {
	t.Parallel()
	for name, c := range seriesCases() {
		t.Run(name, func(t *testing.T) {
			for _, seed := range seedRange(effort(1, 5)) {
				c.opts.Seed = seed
				c.stopAgainAndAgain(t, rand.New(rand.NewPCG(seed, 1)))
			}
		})
	}
}

// stopAgainAndAgain runs under rising caps, of which some come with a deadline. TestSIGKILLLosesNothingThatWasSaved has the kills.
func (c seriesCase) stopAgainAndAgain(t *testing.T, rng *rand.Rand) {
	want := mustRun(t, c.target, c.start, c.opts)
	streamed := consumer{}
	c.opts.Checkpoint, c.opts.OnDraw = t.TempDir(), streamed.take
	for limit := 40.0; limit < 0.97*float64(want.Evals); limit *= 1 + rng.Float64() {
		opts := c.opts
		opts.MaxEvals, opts.Workers = int64(limit), rng.IntN(4)
		ctx, cancel := context.WithCancel(background)
		if rng.IntN(3) == 0 {
			opts.OnDraw = func(d nurs.Draw) error {
				if d.Index == 20 {
					cancel()
				}
				return streamed.take(d)
			}
		}
		res, err := nurs.Run(ctx, c.target, c.start, &opts)
		cancel()
		if err != nil {
			require.ErrorIs(t, err, context.Canceled)
			continue
		}
		streamed.requireHolds(t, res)
		assert.Positive(t, rows(res.Chains[0]), "a cap of %d", opts.MaxEvals)
		assert.False(t, res.Tuning == nil && res.Converged(), "rough draws are unchecked")
	}
	got := mustRun(t, c.target, c.start, c.opts)
	requireSameDraws(t, want, got)
	streamed.requireHolds(t, got)
}

func TestACapThatIsEnoughChangesNothing(t *testing.T) {
	t.Parallel()
	for name, c := range seriesCases() {
		if c.opts.MaxEvals > 0 {
			continue
		}
		t.Run(name, func(t *testing.T) {
			want := mustRun(t, c.target, c.start, c.opts)
			c.opts.MaxEvals = want.Evals * 101 / 100
			requireSameDraws(t, want, mustRun(t, c.target, c.start, c.opts))
		})
	}
}

func TestRoughDrawsSayThatTheyAreAndCostNothingAgain(t *testing.T) {
	t.Parallel()
	prior := distuv.Normal{Sigma: 10}
	opts := nurs.Options{Priors: []nurs.Prior{prior, prior}, MaxEvals: 1000, Checkpoint: t.TempDir()}
	first := mustRun(t, normal, nil, opts)
	assert.LessOrEqual(t, first.Evals, opts.MaxEvals)
	assert.False(t, first.Converged())
	assert.Regexp(t, "unchecked.*MaxEvals", remarks(first))
	assert.InDelta(t, 1, first.Summary().Rows[0].SD, 0.5)

	again := mustRun(t, normal, nil, opts)
	requireSameDraws(t, first, again)
	assert.Less(t, again.Evals, first.Evals+50, "it only checks that the density is the same")
	loaded, err := nurs.Load(opts.Checkpoint)
	require.NoError(t, err)
	requireSameDraws(t, first, loaded)
}

func TestNoStreamedDrawIsLeftStaleByFewerDraws(t *testing.T) {
	t.Parallel()
	for _, pilot := range []int64{600, 2000, 6000} {
		streamed := consumer{}
		opts := nurs.Options{MaxEvals: pilot, Checkpoint: t.TempDir(), OnDraw: streamed.take}
		mustRun(t, normal, []float64{0, 0, 0}, opts)
		opts.MaxEvals, opts.Draws = 0, 15
		streamed.requireHolds(t, mustRun(t, normal, []float64{0, 0, 0}, opts))
	}
}
