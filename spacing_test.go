package nurs_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/stattest"
)

// within is f from lo to hi, and has the value outside elsewhere.
func within(lo, hi, outside float64, f func(float64) float64) func(float64) float64 {
	return func(x float64) float64 {
		if x < lo || x > hi {
			return outside
		}
		return f(x)
	}
}

func TestLocalSpacingServesEveryShapeAtEveryScale(t *testing.T) {
	const n = 10_000
	parabola := func(x float64) float64 { return -x * x / 2 }
	flat := func(float64) float64 { return 0 }
	kink := func(x float64) float64 { return -math.Abs(x) }
	for name, c := range map[string]struct {
		f        func(float64) float64
		mean, sd float64
	}{
		"normal":      {parabola, 0, 1},
		"-Inf wall":   {within(0, inf, -inf, parabola), halfNormalMean, halfNormalSD},
		"NaN wall":    {within(0, inf, math.NaN(), parabola), halfNormalMean, halfNormalSD},
		"-1e300 wall": {within(0, inf, -1e300, parabola), halfNormalMean, halfNormalSD},
		"uniform":     {within(0, 1, -inf, flat), 0.5, math.Sqrt(1.0 / 12)},
		"Laplace":     {kink, 0, math.Sqrt2},
		"exponential": {within(0, inf, -inf, kink), 1, 1},
		"steps":       {within(0, 2, -inf, within(0, 1, math.Log(3), flat)), 1.25, math.Sqrt(13.0 / 48)},
		"log-gamma":   {func(x float64) float64 { return x - math.Exp(x) }, -0.5772157, math.Pi / math.Sqrt(6)},
	} {
		for _, scale := range []float64{1e-8, 1, 1e8} {
			evals := 0
			target := nurs.LogDensityFunc(func(x []float64) float64 {
				evals++
				return c.f(x[0] / scale)
			})
			s := &nurs.Sampler{Target: target, Initial: []float64{0}, Src: rand.NewPCG(1, 1)}
			draws := draw(t, s, n, 1)
			ess := nurs.Summarize([]*mat.Dense{draws}, nil).Rows[0].ESSBulk
			assert.Less(t, stattest.MomentZ(draws.RawMatrix().Data, c.mean*scale, c.sd*scale), stattest.Limit, "%s at %v", name, scale)
			assert.Greater(t, ess, n/20.0, "%s at %v", name, scale)
			assert.Less(t, evals, 40*n, "%s at %v", name, scale)
		}
	}
}

func TestLocalSpacingEntersAndLeavesASpike(t *testing.T) {
	const narrow = 0.02
	for _, scale := range []float64{1, 1e4} {
		target := nurs.LogDensityFunc(func(x []float64) float64 {
			z := x[0] / scale
			return math.Log(math.Exp(-z*z/2) + math.Exp(-z*z/(2*narrow*narrow))/narrow)
		})
		s := &nurs.Sampler{Target: target, Initial: []float64{0}, Src: rand.NewPCG(1, 1)}
		x := draw(t, s, 100_000, 1).RawMatrix().Data
		assert.Less(t, stattest.MomentZ(x, 0, scale*math.Sqrt((1+narrow*narrow)/2)), stattest.Limit)
	}
}

func TestLocalSpacingEndsOnALineWithNoWidth(t *testing.T) {
	for _, f := range []nurs.LogDensityFunc{
		func([]float64) float64 { return 0 },
		func(x []float64) float64 { return x[0] },
		func(x []float64) float64 { return math.Log(indicator(x[0] == 0)) },
	} {
		s := &nurs.Sampler{Target: f, Src: rand.NewPCG(1, 1)}
		x := []float64{0}
		for range 100 {
			stats, err := s.Step(x)
			require.NoError(t, err)
			require.Less(t, stats.Evals, 100)
			require.Equal(t, f(x), stats.LogProb)
		}
	}
}

// TestLocalSpacingInAGibbsLoop gives each Step a normal with a new scale, over many
// orders of magnitude.
func TestLocalSpacingInAGibbsLoop(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	scale := 1.0
	s := &nurs.Sampler{Target: nurs.LogDensityFunc(func(x []float64) float64 { return normalLogProb([]float64{x[0] / scale}) }), Src: rng}
	standardised := make([]float64, 20_000)
	z := 0.0
	for i := range standardised {
		scale = math.Exp(6 * rng.NormFloat64())
		x := []float64{z * scale}
		_, err := s.Step(x)
		require.NoError(t, err)
		z = x[0] / scale
		standardised[i] = z
	}
	assert.Less(t, stattest.MomentZ(standardised, 0, 1), stattest.Limit)
}

// pointwiseLines is a LineLogDensity with the very values of a plain one.
type pointwiseLines struct {
	nurs.LogDensity
	t *testing.T
}

func (p pointwiseLines) Line(x, dir []float64) func(dst, t []float64) {
	return func(dst, t []float64) {
		for i, ti := range t {
			if i > 0 {
				require.Positive(p.t, ti-t[i-1])
				require.InEpsilon(p.t, t[1]-t[0], ti-t[i-1], 1e-9)
			}
			point := make([]float64, len(x))
			for j := range x {
				point[j] = x[j] + float64(ti*dir[j])
			}
			dst[i] = p.LogProb(point)
		}
		clear(t)
	}
}

func TestEveryFormGivesTheSameDrawsWithNoSpacing(t *testing.T) {
	for _, doublings := range []int{0, 10} {
		run := func(target nurs.LogDensity, workers int) *mat.Dense {
			s := &nurs.Sampler{Target: target, Initial: []float64{1, 0, 0}, MaxDoublings: doublings, Src: rand.NewPCG(7, 8), Workers: workers}
			require.NoError(t, s.Warmup(100))
			return draw(t, s, 200, 3)
		}
		want := run(halfNormal, 0)
		assert.Equal(t, want, run(&batched{LogDensity: scribbling(halfNormal)}, 0))
		assert.Equal(t, want, run(scribbling(halfNormal), 4))
		assert.Equal(t, want, run(pointwiseLines{halfNormal, t}, 0))
	}
}

func TestAFailureAnywhereInALocalStepLeavesTheState(t *testing.T) {
	broken := errors.New("solver diverged")
	for failing := 1; ; failing++ {
		target := &batched{LogDensity: normal, fail: func(call int) error {
			if call == failing {
				return broken
			}
			return nil
		}}
		s := &nurs.Sampler{Target: target, Direction: constantDirection(100), Src: rand.NewPCG(1, 1)}
		x := []float64{2}
		_, err := s.Step(x)
		if len(target.sizes) < failing {
			require.Greater(t, failing, 5, "the step should have probed at both ends")
			return
		}
		assert.ErrorIs(t, err, broken)
		assert.Equal(t, []float64{2}, x)
	}
}

// TestTheEnsembleSamplerIsAffineInvariant runs it on a target and on an affine image of
// that target, with one seed. The walkers must stay each other's images.
func TestTheEnsembleSamplerIsAffineInvariant(t *testing.T) {
	const walkers = 4
	banana := func(x []float64) float64 { return normalLogProb([]float64{x[0], 2 * (x[1] - x[0]*x[0])}) }
	identity := func(x []float64) []float64 { return x }
	forward := func(x []float64) []float64 { return []float64{1000*x[0] + 30*x[1] + 5, 0.01*x[0] - 0.02*x[1]} }
	back := func(y []float64) []float64 {
		x1 := (1e-5*(y[0]-5) - y[1]) / 0.0203
		return []float64{(y[0] - 5 - 30*x1) / 1000, x1}
	}
	run := func(forward, back func([]float64) []float64, ensemble bool) (ends []float64) {
		rng := rand.New(rand.NewPCG(1, 1))
		all := mat.NewDense(2*walkers, 2, nil)
		for i := range 2 * walkers {
			all.SetRow(i, forward([]float64{rng.NormFloat64(), rng.NormFloat64()}))
		}
		s := &nurs.Sampler{Target: nurs.LogDensityFunc(func(y []float64) float64 { return banana(back(y)) }), Src: rng}
		for step := range 20 * walkers {
			i := step % (2 * walkers)
			still := (1 - i/walkers) * walkers
			differences, err := nurs.Differences(all.Slice(still, still+walkers, 0, 2))
			require.NoError(t, err)
			if ensemble {
				s.Direction = differences
			}
			_, err = s.Step(all.RawRowView(i))
			require.NoError(t, err)
			ends = append(ends, back(all.RawRowView(i))...)
		}
		return ends
	}
	gap := func(ensemble bool) float64 {
		return floats.Distance(run(identity, identity, ensemble), run(forward, back, ensemble), inf)
	}
	assert.Less(t, gap(true), 1e-8)
	assert.Greater(t, gap(false), 0.1, "the sphere is not invariant")
}

func TestDifferences(t *testing.T) {
	points := mat.NewDense(3, 2, []float64{1, 2, 1, 2, 4, 0})
	direction, err := nurs.Differences(points)
	require.NoError(t, err)
	points.Zero()
	rng := rand.New(rand.NewPCG(1, 1))
	dst := make([]float64, 2)
	for range 100 {
		direction.Rand(dst, rng)
		require.Contains(t, [][]float64{{3, -2}, {-3, 2}}, slices.Clone(dst))
	}
	_, err = (&nurs.Sampler{Target: normal, Direction: direction}).Step([]float64{0})
	assert.ErrorContains(t, err, "dimension 2")

	for _, bad := range []mat.Matrix{
		nil, (*mat.Dense)(nil), new(mat.Dense), points, mat.NewDense(1, 2, []float64{1, 2}), mat.NewDense(2, 1, []float64{0, math.NaN()}),
		mat.NewDense(2, 2, []float64{0, 0, 1, 1}), mat.NewDense(2, 3, []float64{0, 0, 0, 1, 2, 3}),
	} {
		_, err := nurs.Differences(bad)
		var field *nurs.FieldError
		assert.ErrorAs(t, err, &field)
	}
}
