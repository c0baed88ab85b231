package runtest_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/stattest"
)

// These are the densities and starts that users really bring.

func TestBadStartNamesTheChainAndThePoint(t *testing.T) {
	t.Parallel()
	for value, f := range map[string]density{"-Inf": halfNormal, "NaN": normalExcept(-inf, 0, math.NaN())} {
		res, err := nurs.Run(background, f, nil, &nurs.Options{Starts: [][]float64{{1}, {1}, {-1}, {1}}})
		require.ErrorIs(t, err, nurs.ErrBadStart)
		assert.EqualError(t, err, "nurs: chain 2 at (x0=-1): the start has no density: the log density is "+value)
		assert.Nil(t, res)
	}
}

func TestNaNIsZeroDensityAndIsReported(t *testing.T) {
	t.Parallel()
	res := mustRun(t, normalExcept(-inf, 0, math.NaN()), []float64{1}, nurs.Options{MinESS: 4000})
	assert.Less(t, stattest.MomentZ(measure.Column(res.Chains, 0), halfNormalMean, halfNormalSD), stattest.Limit)
	w, _ := warning(res, nurs.WarnNaN)
	assert.Contains(t, w.String(), "(x0=-")
}

func TestPlusInfinityIsAnError(t *testing.T) {
	t.Parallel()
	res, err := nurs.Run(background, normalExcept(1, 2, inf), []float64{0}, &nurs.Options{Seed: 1})
	require.ErrorIs(t, err, nurs.ErrInfinite)
	var failure *nurs.DensityError
	require.ErrorAs(t, err, &failure)
	assert.InDelta(t, 1.5, failure.Point[0], 0.5)
	assert.False(t, res.Converged())
}

func TestHopelessDensitiesEndWithTheirWarning(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 1))
	for name, c := range map[string]struct {
		f      density
		start  []float64
		bounds []nurs.Bound
		kind   nurs.WarningKind
		names  []string
	}{
		"noisy":           {func(x []float64) float64 { return normalLogProb(x) + rng.NormFloat64() }, []float64{0}, nil, nurs.WarnNoisy, nil},
		"huge":            {func(x []float64) float64 { return normalLogProb(x) + 1e26 }, []float64{0}, nil, nurs.WarnPrecision, nil},
		"plateau":         {func(x []float64) float64 { return -1e300 }, []float64{5}, nil, nurs.WarnPlateau, nil},
		"bounded plateau": {func(x []float64) float64 { return -1e10 }, []float64{5}, []nurs.Bound{nurs.Between(0, 9)}, nurs.WarnPlateau, nil},
		"flat":            {flat, []float64{0}, nil, nurs.WarnRunaway, []string{"x0"}},
		"flat half line":  {flat, []float64{1}, []nurs.Bound{nurs.Above(0)}, nurs.WarnRunaway, []string{"x0"}},
		"unused":          {func(x []float64) float64 { return -x[0]*x[0] - x[2]*x[2] }, []float64{0, 0, 0}, nil, nurs.WarnRunaway, []string{"x1"}},
		"rising":          {func(x []float64) float64 { return x[0] }, []float64{0}, nil, nurs.WarnPrecision, nil},
		"pole":            {func(x []float64) float64 { return -math.Log(x[0]) - x[0] }, []float64{1}, []nurs.Bound{nurs.Above(0)}, nurs.WarnRunaway, []string{"x0"}},
		"spike":           {func(x []float64) float64 { return math.Log(indicator(x[0] == 1)) }, []float64{1}, nil, nurs.WarnUndefined, []string{"x0"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			res := mustRun(t, c.f, c.start, nurs.Options{Bounds: c.bounds})
			w, ok := warning(res, c.kind)
			assert.True(t, ok, "%v", res.Warnings)
			assert.Equal(t, c.names, w.Names)
			assert.False(t, res.Converged())
			assert.LessOrEqual(t, res.Evals, int64(1000*(1000+50*len(c.start))))
			assert.NotEmpty(t, res.Summary().String())
		})
	}
}

func TestAwkwardDensitiesAreSampledCorrectly(t *testing.T) {
	t.Parallel()
	positiveOnly := func(x []float64) float64 {
		if x[0] <= 0 {
			panic("called outside the bound")
		}
		return normalLogProb(x)
	}
	box := func(x []float64) float64 { return math.Log(indicator(floats.Min(x) > 0 && floats.Max(x) < 1)) }
	stairsSD := math.Sqrt(math.E/((math.E-1)*(math.E-1)) + 1/((math.E-1)*(math.E-1)) + 1/(math.E-1) + 1.0/3)
	for name, c := range map[string]struct {
		f        density
		start    []float64
		bound    nurs.Bound
		mean, sd float64
	}{
		"offset":         {func(x []float64) float64 { return normalLogProb(x) - 1e9 }, []float64{1}, nurs.Bound{}, 0, 1},
		"-1e300":         {normalExcept(-inf, 0, -1e300), []float64{1, 1}, nurs.Bound{}, halfNormalMean, halfNormalSD},
		"off the -1e300": {normalExcept(-inf, 0, -1e300), []float64{-0.5}, nurs.Bound{}, halfNormalMean, halfNormalSD},
		"above":          {positiveOnly, []float64{1e-300}, nurs.Above(0), halfNormalMean, halfNormalSD},
		"below":          {normalLogProb, []float64{-1}, nurs.Below(0), -halfNormalMean, halfNormalSD},
		"between":        {func(x []float64) float64 { return math.Log(x[0]) }, []float64{0.5}, nurs.Between(0, 1), 2.0 / 3, math.Sqrt(1.0 / 18)},
		"walls":          {box, slices.Repeat([]float64{0.01}, 5), nurs.Bound{}, 0.5, math.Sqrt(1.0 / 12)},
		"orthant": {func(x []float64) float64 { return normalLogProb(x) + math.Log(indicator(floats.Min(x) > 0)) },
			slices.Repeat([]float64{1}, 8), nurs.Bound{}, halfNormalMean, halfNormalSD},
		"kink":     {func(x []float64) float64 { return -floats.Norm(x, 1) }, []float64{1e4, 0, 3}, nurs.Bound{}, 0, math.Sqrt2},
		"stairs":   {func(x []float64) float64 { return -math.Floor(math.Abs(x[0])) }, []float64{30}, nurs.Bound{}, 0, stairsSD},
		"100-d":    {normalLogProb, slices.Repeat([]float64{3}, 100), nurs.Bound{}, 0, 1},
		"diagonal": {normalLogProb, slices.Repeat([]float64{3}, 250), nurs.Bound{}, 0, 1},
	} {
		for _, linesOnly := range []bool{false, true} {
			if linesOnly && len(c.start) > 50 {
				continue
			}
			t.Run(fmt.Sprint(name, "/lines=", linesOnly), func(t *testing.T) {
				t.Parallel()
				bounds := make([]nurs.Bound, len(c.start))
				bounds[0] = c.bound
				assertMoments(t, mustRun(t, c.f, c.start, nurs.Options{Bounds: bounds, MinESS: 3000, LinesOnly: linesOnly}), 0, c.mean, c.sd)
			})
		}
	}
}

func TestHeavyTails(t *testing.T) {
	t.Parallel()
	cauchy := func(x []float64) float64 { return -math.Log1p(x[0]*x[0]) - math.Log1p(x[1]*x[1]) }
	res := mustRun(t, density(cauchy), []float64{0, 50}, nurs.Options{MinESS: 4000})
	assert.True(t, res.Converged(), "%v", res.Warnings)
	angles := measure.Column(res.Chains, 0)
	for i, v := range angles {
		angles[i] = math.Atan(v)
	}
	assert.Less(t, stattest.MomentZ(angles, 0, math.Pi/math.Sqrt(12)), stattest.Limit)
}

func TestAnglesAndFixedParameters(t *testing.T) {
	t.Parallel()
	f := func(x []float64) float64 {
		if x[0] < 0 || x[0] >= 2*math.Pi || x[1] != 7 {
			panic("outside the declared ranges")
		}
		return 4*math.Cos(x[0]) - x[2]*x[2]/2
	}
	weight := func(a float64) float64 { return math.Exp(4 * math.Cos(a)) }
	meanCos := quad.Fixed(func(a float64) float64 { return math.Cos(a) * weight(a) }, 0, math.Pi, 100, nil, 0) / quad.Fixed(weight, 0, math.Pi, 100, nil, 0)
	for _, linesOnly := range []bool{false, true} {
		bounds := []nurs.Bound{nurs.Periodic(0, 2*math.Pi), nurs.Fixed(), nurs.Periodic(-50, 50)}
		res := mustRun(t, density(f), []float64{3, 7, 0}, nurs.Options{Bounds: bounds, MinESS: 4000, LinesOnly: linesOnly})
		assert.Empty(t, res.Warnings)
		angles := measure.Column(res.Chains, 0)
		assert.Less(t, stattest.Z(angles, func(a float64) float64 { return indicator(a > math.Pi) }, 0.5), stattest.Limit)
		assert.Less(t, stattest.Z(angles, math.Cos, meanCos), stattest.Limit)
		assertMoments(t, res, 2, 0, 1)
		assert.Equal(t, 7.0, res.Summary().Rows[1].Mean)
	}

	uniform := mustRun(t, density(func([]float64) float64 { return 0 }), []float64{0}, nurs.Options{Bounds: []nurs.Bound{nurs.Periodic(0, 1)}})
	assertMoments(t, uniform, 0, 0.5, math.Sqrt(1.0/12))
}

func TestDefaultsCopeWithAnyScale(t *testing.T) {
	t.Parallel()
	const rho = 0.9999
	mean := []float64{5, -1e7, 0, 0}
	sd := []float64{1e-6, 1e6, 1, 1e3}
	f := func(x []float64) float64 {
		z := floats.SubTo(make([]float64, 4), x, mean)
		floats.Div(z, sd)
		z[3] = (z[3] - rho*z[2]) / math.Sqrt(1-rho*rho)
		return normalLogProb(z)
	}
	for _, linesOnly := range []bool{false, true} {
		for _, start := range [][]float64{{0, 0, 0, 0}, {5.01, 1e10, 1e4, -1e7}} {
			res := mustRun(t, density(f), start, nurs.Options{LinesOnly: linesOnly})
			for j, row := range res.Summary().Rows {
				assertMoments(t, res, j, mean[j], sd[j])
				assert.InEpsilon(t, sd[j], row.SD, 0.1)
			}
		}
	}
}

func TestAChainInANegligibleModeEscapesOrIsNamed(t *testing.T) {
	t.Parallel()
	for _, weight := range []float64{1e-4, 1e-30} {
		for _, linesOnly := range []bool{false, true} {
			starts := [][]float64{{-100, -100}, {100, 100}, {-100, -100}, {-100, -100}}
			res := mustRun(t, mixture(weight, 100), nil, nurs.Options{Starts: starts, LinesOnly: linesOnly, MaxEvals: 40_000})
			if w, named := warning(res, nurs.WarnStrayChain); named {
				assert.Equal(t, 1, w.Chain)
				assert.False(t, res.Converged())
			} else {
				assert.Less(t, stat.Mean(measure.Column(res.Chains[1:2], 0), nil), -99.0)
			}
			others := nurs.Summarize(append(res.Chains[2:], res.Chains[0]), nil)
			assert.Greater(t, others.Rows[0].ESSBulk, 1000.0, "weight %v, lines %v", weight, linesOnly)
		}
	}
}

func TestModesGetTheirWeights(t *testing.T) {
	t.Parallel()
	for _, d := range []int{1, 5} {
		left := slices.Repeat([]float64{-10}, d)
		right := slices.Repeat([]float64{10}, d)
		for seed := range uint64(5) {
			res := mustRun(t, mixture(0.7, 10), nil, nurs.Options{Starts: [][]float64{left, right, left, right}, Seed: seed + 1})
			assert.True(t, res.Converged())
			assert.Less(t, stattest.Z(measure.Column(res.Chains, 0), func(v float64) float64 { return indicator(v > 0) }, 0.7), stattest.Limit)
		}
	}
}

func TestChainsScatterIntoBothModesOfASymmetricStart(t *testing.T) {
	t.Parallel()
	for seed := range uint64(10) {
		res := mustRun(t, mixture(0.5, 30), []float64{0}, nurs.Options{Seed: seed + 1, MaxEvals: 20_000})
		x := measure.Column(res.Chains, 0)
		assert.True(t, floats.Min(x) < 0 && floats.Max(x) > 0, "seed %d", seed+1)
	}
}
