package runtest_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
)

// These are the densities that hide some of their mass.

func positive(v float64) bool { return v > 0 }

func bump(x, at, width float64) float64 { return math.Exp(-(x - at) * (x - at) / (2 * width * width)) }

func TestAGoodStartIsNeverLost(t *testing.T) {
	t.Parallel()
	narrow := func(x []float64) float64 { return 20 * bump(x[0], 300, 0.03) }
	copies := func(x []float64) float64 { // The best holds 99% of the mass.
		return (34 - 6*indicator(math.Abs(x[0]-300) > 100)) * bump(math.Mod(x[0], 200), 100, 0.1)
	}
	for _, f := range []density{narrow, copies} {
		for seed := range uint64(10) {
			res := mustRun(t, f, []float64{300}, nurs.Options{Bounds: []nurs.Bound{nurs.Between(0, 1000)}, Seed: seed + 1})
			assert.True(t, res.Converged(), "%v", res.Warnings)
			assert.InDelta(t, 300, res.Summary().Rows[0].Q50, 0.01)
		}
	}
}

// The far mode has a two-thousandth of the mass, and nearly half of the variance.
func TestALongRunSamplesALightModeThatItFound(t *testing.T) {
	t.Parallel()
	const weight, far = 0.0005, 40
	f := func(x []float64) float64 { return math.Log((1-weight)*bump(x[0], 0, 1) + weight*bump(x[0], far, 1)) }
	for seed := range uint64(3) {
		res := mustRun(t, density(f), nil, nurs.Options{Priors: []nurs.Prior{distuv.Uniform{Min: -15, Max: 50}}, Draws: 25_000, Seed: seed + 1})
		assert.Len(t, res.Modes, 2)
		assertMoments(t, res, 0, far*weight, math.Sqrt(1+far*far*weight*(1-weight)))
	}
}

func TestAThinCurvedRidge(t *testing.T) {
	t.Parallel()
	ridge := func(x []float64) float64 { return -math.Pow((x[0]*x[1]-2)/0.02, 2) / 2 }
	wide := distuv.Normal{Sigma: 3}
	for seed := range uint64(3) {
		res := mustRun(t, density(ridge), []float64{1, 1}, nurs.Options{Bounds: slices.Repeat([]nurs.Bound{nurs.Between(0, 10)}, 2), Seed: seed + 1})
		assert.Less(t, res.Evals, int64(50_000))
		assert.Len(t, res.Modes, 1)
		assertShare(t, res, 0, func(a float64) bool { return a > 5 }, math.Ln2/math.Log(50)) // a is log-uniform on (0.2, 10).

		res = mustRun(t, density(ridge), []float64{1, 1}, nurs.Options{Priors: []nurs.Prior{wide, wide}, Seed: seed + 1})
		assertShare(t, res, 0, positive, 0.5)
		assert.Len(t, res.Modes, 2)

		inline := func(x []float64) float64 { return ridge(x) + wide.LogProb(x[0]) + wide.LogProb(x[1]) }
		assertShare(t, mustRun(t, density(inline), []float64{1, 1}, nurs.Options{Seed: seed + 1}), 0, positive, 0.5)
	}
}

func TestAPieceBeyondABoundIsFound(t *testing.T) {
	t.Parallel()
	f := func(x []float64) float64 { return 30*math.Cos(x[0]-0.2) + normalLogProb(x[1:]) }
	weight := func(a float64) float64 { return math.Exp(30 * math.Cos(a-0.2)) }
	want := quad.Fixed(weight, math.Pi, 2*math.Pi, 200, nil, 0) / quad.Fixed(weight, 0, 2*math.Pi, 400, nil, 0)
	for seed := range uint64(5) {
		res := mustRun(t, density(f), []float64{0.3, 0, 0}, nurs.Options{Bounds: []nurs.Bound{nurs.Between(0, 2*math.Pi), {}, {}}, Seed: seed + 1})
		assertShare(t, res, 0, func(a float64) bool { return a > math.Pi }, want)
	}
}

// A slab this thin is never met near the spike, where the chains start.
func TestASlabUnderASpikeIsFound(t *testing.T) {
	t.Parallel()
	const width = 100
	spike := distuv.UnitNormal
	slab := distuv.Normal{Sigma: width}
	f := func(x []float64) float64 {
		return math.Log(0.75*spike.Prob(x[0])*spike.Prob(x[1]) + 0.25*slab.Prob(x[0])*slab.Prob(x[1]))
	}
	for seed := range uint64(4) {
		res := mustRun(t, density(f), []float64{0, 0}, nurs.Options{Seed: seed + 1})
		assertShare(t, res, 0, func(v float64) bool { return math.Abs(v) > 10 }, 0.5*slab.CDF(-10))
	}
}

func TestChainsThatSettleApartAreASign(t *testing.T) {
	t.Parallel()
	comb := density(func(x []float64) float64 { return 200*math.Cos(40*x[0]) - math.Abs(x[0]-7)*60 })
	res := mustRun(t, comb, []float64{2.1}, nurs.Options{Bounds: []nurs.Bound{nurs.Between(0, 10)}})
	assert.True(t, res.Converged(), "%v", res.Warnings)
	assert.InDelta(t, 7, res.Summary().Rows[0].Q50, 0.1)

	res = mustRun(t, comb, []float64{2.1}, nurs.Options{Bounds: []nurs.Bound{nurs.Between(0, 10)}, SearchEvals: -1})
	w, _ := warning(res, nurs.WarnRugged)
	assert.Contains(t, w.String(), "SearchEvals")
	assert.False(t, res.Converged())

	// Without a range, the best peak may be beyond any search.
	res = mustRun(t, density(func(x []float64) float64 { return comb(x) + 59*math.Abs(x[0]-7) }), []float64{-200}, nurs.Options{Draws: 500})
	_, warned := warning(res, nurs.WarnRugged)
	assert.True(t, warned && !res.Converged())
}

func TestASearchCanBeAskedFor(t *testing.T) {
	t.Parallel()
	opts := nurs.Options{Bounds: slices.Repeat([]nurs.Bound{nurs.Between(-50, 50)}, 2), SearchEvals: 3000}
	assertShare(t, mustRun(t, mixture(0.3, 20), []float64{-20, -20}, opts), 0, positive, 0.3)
}

func TestAnInterruptedTrialKeepsItsDrawsButIsNotConverged(t *testing.T) {
	t.Parallel()
	whole := mustRun(t, normal, []float64{0, 0}, nurs.Options{})
	ctx, cancel := context.WithCancel(background)
	defer cancel()
	res, err := nurs.Run(ctx, &counting{LogDensity: normal, hook: func(call int64) {
		if call == whole.Evals-400 {
			cancel()
		}
	}}, []float64{0, 0}, &nurs.Options{Seed: 1})
	require.ErrorIs(t, err, context.Canceled)
	assert.NotEmpty(t, measure.Column(res.Chains, 0))
	requirePrefix(t, whole, res)
	_, warned := warning(res, nurs.WarnMissedMass)
	assert.True(t, warned && !res.Converged())
}
