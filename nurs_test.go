package nurs_test

import (
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	exprand "golang.org/x/exp/rand" //lint:ignore SA1019 Its sources must keep working as Src.
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/stattest"
)

type kernel interface {
	Step(x []float64) (nurs.Stats, error)
	Sample(batch *mat.Dense)
	Err() error
}

func draw(t *testing.T, k kernel, n, d int) *mat.Dense {
	t.Helper()
	batch := mat.NewDense(n, d, nil)
	k.Sample(batch)
	require.NoError(t, k.Err())
	return batch
}

// gaussianZ returns the worst error, in standard errors, of the means and
// variances of each coordinate and of the difference of the first two.
func gaussianZ(draws *mat.Dense, mean []float64, cov *mat.SymDense) (worst float64) {
	for j := range mean {
		worst = max(worst, stattest.MomentZ(mat.Col(nil, j, draws), mean[j], math.Sqrt(cov.At(j, j))))
	}
	diff := mat.Col(nil, 0, draws)
	floats.Sub(diff, mat.Col(nil, 1, draws))
	return max(worst, stattest.MomentZ(diff, mean[0]-mean[1], math.Sqrt(cov.At(0, 0)+cov.At(1, 1)-2*cov.At(0, 1))))
}

func TestGaussianMoments(t *testing.T) {
	mean := []float64{1, -2, 0.5}
	for name, cov := range map[string]*mat.SymDense{
		"isotropic":       mat.NewSymDense(3, []float64{1, 0, 0, 0, 1, 0, 0, 0, 1}),
		"correlated":      mat.NewSymDense(3, []float64{1, 0.9, 0.5, 0.9, 1, 0.6, 0.5, 0.6, 2}),
		"ill-conditioned": mat.NewSymDense(3, []float64{0.01, 0, 0, 0, 1, 0, 0, 0, 100}),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			target, ok := distmv.NewNormal(mean, cov, nil)
			require.True(t, ok)
			shaped, err := nurs.Preconditioned(cov)
			require.NoError(t, err)
			line, err := nurs.GaussianLine(mean, cov)
			require.NoError(t, err)
			src := rand.NewPCG(1, 2)
			kernels := map[string]kernel{
				"axes":           &nurs.Sampler{Target: target, Initial: mean, Spacing: 0.5, Threshold: 0.05, MaxDoublings: 6, Direction: nurs.CoordinateAxes{}, Src: src},
				"preconditioned": &nurs.Sampler{Target: target, Initial: mean, Spacing: 1, Threshold: 0.05, MaxDoublings: 5, Direction: shaped, Src: src},
				"hit and run":    &nurs.HitAndRun{Line: line, Target: target, Initial: mean, Direction: shaped, Src: src},
			}
			if name != "ill-conditioned" {
				kernels["sphere"] = &nurs.Sampler{Target: target, Initial: mean, Spacing: 0.5, Threshold: 0.05, Src: src}
				kernels["rwm"] = &nurs.RWM{Target: target, Initial: mean, Spacing: 1.5, Src: src}
			}
			for _, id := range []string{"axes", "preconditioned", "hit and run", "sphere", "rwm"} {
				if k, ok := kernels[id]; ok {
					assert.Less(t, gaussianZ(draw(t, k, 40_000, 3), mean, cov), stattest.Limit, id)
				}
			}
		})
	}
}

// outward points away from the origin. It depends on the state, which τ must not.
type outward struct{ x []float64 }

func (o outward) Rand(dst []float64, rng *rand.Rand) {
	nurs.UniformSphere{}.Rand(dst, rng)
	floats.AddScaled(dst, 0.5, o.x)
}

func TestGaussianMomentsCatchAWrongKernel(t *testing.T) {
	x := make([]float64, 2)
	draws := mat.NewDense(40_000, 2, nil)
	s := nurs.Sampler{Target: normal, Spacing: 0.5, Threshold: 0.05, Direction: outward{x}, Src: rand.NewPCG(1, 2)}
	for i := range 40_000 {
		_, err := s.Step(x)
		require.NoError(t, err)
		draws.SetRow(i, x)
	}
	assert.Greater(t, gaussianZ(draws, []float64{0, 0}, mat.NewSymDense(2, []float64{1, 0, 0, 1})), stattest.Limit)
}

func TestHalfNormal(t *testing.T) {
	for name, target := range map[string]nurs.LogDensity{
		"-Inf": halfNormal, "NaN": normalExcept(-inf, 0, math.NaN()), "-1e300": normalExcept(-inf, 0, -1e300),
	} {
		for _, threshold := range []float64{0, 0.01} {
			s := &nurs.Sampler{Target: target, Initial: []float64{1}, Spacing: 0.3, Threshold: threshold, MaxDoublings: 6, Src: rand.NewPCG(3, 4)}
			x := draw(t, s, 40_000, 1).RawMatrix().Data
			assert.Less(t, stattest.MomentZ(x, halfNormalMean, halfNormalSD), stattest.Limit, name)
			n, at := s.NaNs()
			if assert.Equal(t, name == "NaN", n > 0) && n > 0 {
				assert.Negative(t, at[0])
			}
		}
	}
}

func TestAuthorsFigures(t *testing.T) {
	var want struct {
		Transitions, MaxDoublings                                                  int
		Spacing, Threshold, ShiftAcceptance, MeanSquaredJump, MeanSquaredJumpError float64
		AttemptedDoublings                                                         map[int]float64
	}
	data, err := os.ReadFile("testdata/authors.json")
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, &want))

	s := nurs.Sampler{Target: normal, Spacing: want.Spacing, Threshold: want.Threshold, MaxDoublings: want.MaxDoublings, Src: rand.NewPCG(5, 6)}
	var accepted, jumps, attempts []float64
	x := make([]float64, 2)
	for range want.Transitions {
		from := slices.Clone(x)
		stats, err := s.Step(x)
		require.NoError(t, err)
		if stats.Stop == nurs.StopSubOrbit {
			stats.Doublings++
		}
		accepted = append(accepted, indicator(stats.ShiftAccepted))
		jumps = append(jumps, math.Pow(floats.Distance(from, x, 2), 2))
		attempts = append(attempts, float64(stats.Doublings))
	}
	// Their run is as long as ours, so it has the same error, and is rounded.
	agree := func(series []float64, want float64) {
		mean, se := stattest.Mean(series)
		assert.InDelta(t, want, mean, stattest.Limit*math.Sqrt2*se+0.0005)
	}
	agree(accepted, want.ShiftAcceptance)
	agree(jumps, want.MeanSquaredJump)
	for k, p := range want.AttemptedDoublings {
		hits := make([]float64, len(attempts))
		for i, a := range attempts {
			hits[i] = indicator(a == float64(k))
		}
		agree(hits, p)
	}
}

func TestEveryFormGivesTheSameDraws(t *testing.T) {
	slow := nurs.LogDensityFunc(func(x []float64) float64 {
		runtime.Gosched()
		return halfNormal(x)
	})
	for _, threshold := range []float64{0, 0.01} {
		run := func(target nurs.LogDensity, workers int) *mat.Dense {
			s := &nurs.Sampler{Target: target, Initial: []float64{1, 0, 0}, Spacing: 0.005, Threshold: threshold, MaxDoublings: 11, Src: rand.NewPCG(7, 8), Workers: workers}
			return draw(t, s, 100, 3)
		}
		want := run(halfNormal, 0)
		assert.Equal(t, want, run(&batched{LogDensity: scribbling(halfNormal)}, 0))
		assert.Equal(t, want, run(scribbling(halfNormal), 0))
		assert.Equal(t, want, run(scribbling(slow), 2))
		assert.Equal(t, want, run(halfNormal, 8))
	}
}

func TestBatchesAreWholeStretches(t *testing.T) {
	target := &batched{LogDensity: normal}
	s := nurs.Sampler{Target: target, Spacing: 1e-4, MaxDoublings: 14, Src: rand.NewPCG(1, 1)}
	stats, err := s.Step([]float64{0})
	require.NoError(t, err)
	assert.Equal(t, []int{1, 1, 1 << 14}, target.sizes, "the state, the shift and the orbit")
	assert.Equal(t, 2+1<<14, stats.Evals)

	target.sizes, s.Threshold, s.MaxDoublings = nil, 1e-3, 11
	_, err = s.Step([]float64{0})
	require.NoError(t, err)
	assert.Equal(t, []int{1, 1, 1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024}, target.sizes)
}

func TestWorkersBoundConcurrency(t *testing.T) {
	for workers, want := range map[int]int64{0: 1, 1: 1, 3: 3} {
		g := new(gauge)
		draw(t, &nurs.Sampler{Target: g, Initial: []float64{0}, Spacing: 0.1, MaxDoublings: 6, Workers: workers, Src: rand.NewPCG(1, 1)}, 3, 1)
		assert.Equal(t, want, g.most.Load())
	}
}

func TestSampleContinuesTheChainOfStep(t *testing.T) {
	line, err := nurs.GaussianLine([]float64{0, 0}, mat.NewDiagDense(2, []float64{1, 1}))
	require.NoError(t, err)
	initial := []float64{1, 2}
	for _, build := range []func(rand.Source) kernel{
		func(src rand.Source) kernel {
			return &nurs.Sampler{Target: normal, Initial: initial, Spacing: 0.5, Threshold: 0.1, Src: src}
		},
		func(src rand.Source) kernel { return &nurs.RWM{Target: normal, Initial: initial, Spacing: 1, Src: src} },
		func(src rand.Source) kernel {
			return &nurs.HitAndRun{Line: line, Target: normal, Initial: initial, Src: src}
		},
	} {
		sampled := build(exprand.NewSource(9))
		stepped := build(exprand.NewSource(9))
		x := slices.Clone(initial)
		var both mat.Dense
		both.Stack(draw(t, sampled, 10, 2), draw(t, sampled, 10, 2))
		for i := range 20 {
			stats, err := stepped.Step(x)
			require.NoError(t, err)
			assert.Equal(t, x, both.RawRowView(i))
			assert.Equal(t, normalLogProb(x), stats.LogProb)
		}
		assert.Equal(t, []float64{1, 2}, initial)
		assert.PanicsWithValue(t, mat.ErrShape, func() { sampled.Sample(mat.NewDense(1, 3, nil)) })
	}
}

func TestAChangedInitialStartsTheChainAgain(t *testing.T) {
	src := rand.NewPCG(1, 1)
	s := &nurs.Sampler{Target: normal, Initial: []float64{1, 2}, Spacing: 0.1, MaxDoublings: 2, Src: src}
	draw(t, s, 10, 2)
	for _, change := range []func(){func() { s.Initial[0] = 5 }, func() { s.Initial = []float64{1, 2, 3} }} {
		change()
		twin := *src
		fresh := &nurs.Sampler{Target: normal, Initial: s.Initial, Spacing: 0.1, MaxDoublings: 2, Src: &twin}
		assert.Equal(t, draw(t, fresh, 10, len(s.Initial)), draw(t, s, 10, len(s.Initial)))
	}
}

type constantDirection float64

func (c constantDirection) Rand(dst []float64, _ *rand.Rand) { dst[0] = float64(c) }

func TestSamplerNamesBadFields(t *testing.T) {
	plane, _ := distmv.NewNormal([]float64{0, 0}, mat.NewDiagDense(2, []float64{1, 1}), nil)
	shaped, err := nurs.Preconditioned(mat.NewDiagDense(2, []float64{1, 1}))
	require.NoError(t, err)
	for _, c := range []struct {
		field string
		k     kernel
		x     []float64
	}{
		{"Target", &nurs.Sampler{Spacing: 1}, []float64{1}},
		{"Target", &nurs.Sampler{Target: nurs.LogDensityFunc(nil), Spacing: 1}, []float64{1}},
		{"Target", &nurs.Sampler{Target: plane, Spacing: 1}, []float64{1}},
		{"x", &nurs.Sampler{Target: normal, Spacing: 1}, nil},
		{"x", &nurs.Sampler{Target: normal, Spacing: 1}, []float64{inf}},
		{"Spacing", &nurs.Sampler{Target: normal, Spacing: -1}, []float64{1}},
		{"Threshold", &nurs.Sampler{Target: normal, Threshold: 1}, []float64{1}},
		{"Threshold", &nurs.Sampler{Target: normal, Threshold: math.NaN()}, []float64{1}},
		{"Spacing", &nurs.Sampler{Target: normal, Spacing: math.NaN()}, []float64{1}},
		{"Spacing", &nurs.Sampler{Target: normal, Spacing: 1e307}, []float64{1}},
		{"Threshold", &nurs.Sampler{Target: normal, Spacing: 1, Threshold: -1}, []float64{1}},
		{"Threshold", &nurs.Sampler{Target: normal, Spacing: 2, Threshold: 0.5}, []float64{1}},
		{"Threshold", &nurs.Sampler{Target: normal, Spacing: 1, Threshold: math.NaN()}, []float64{1}},
		{"MaxDoublings", &nurs.Sampler{Target: normal, Spacing: 1, MaxDoublings: 31}, []float64{1}},
		{"Workers", &nurs.Sampler{Target: normal, Spacing: 1, Workers: -1}, []float64{1}},
		{"Direction", &nurs.Sampler{Target: normal, Spacing: 1, Direction: shaped}, []float64{1}},
		{"Direction", &nurs.Sampler{Target: normal, Spacing: 1, Direction: constantDirection(0)}, []float64{1}},
		{"Direction", &nurs.Sampler{Target: normal, Spacing: 1, Direction: constantDirection(inf)}, []float64{1}},
		{"Spacing", &nurs.RWM{Target: normal, Spacing: -1}, []float64{1}},
		{"Line", &nurs.HitAndRun{}, []float64{1}},
	} {
		_, err := c.k.Step(c.x)
		var bad *nurs.FieldError
		if assert.ErrorAs(t, err, &bad, c.field) {
			assert.Equal(t, c.field, bad.Field)
		}
	}
	_, err = nurs.Preconditioned(mat.NewSymDense(2, []float64{1, 2, 2, 1}))
	assert.ErrorContains(t, err, "positive definite")
	_, err = nurs.GaussianLine([]float64{0}, mat.NewDiagDense(2, []float64{1, 1}))
	assert.ErrorContains(t, err, "mean")
}

func TestDensityFailuresLeaveTheStateUnchanged(t *testing.T) {
	broken := errors.New("solver diverged")
	panicky := nurs.LogDensityFunc(func(x []float64) float64 {
		if math.Abs(x[0]) > 1 {
			panic(broken)
		}
		return 0
	})
	failing := func(call int) error {
		if call > 2 {
			return broken
		}
		return nil
	}
	for _, workers := range []int{0, 4} {
		for _, c := range []struct {
			target nurs.LogDensity
			cause  error
		}{
			{normalExcept(0, 1, -inf), nurs.ErrBadStart},
			{normalExcept(0, 1, math.NaN()), nurs.ErrBadStart},
			{scribbling(normalExcept(1, inf, inf)), nurs.ErrInfinite},
			{panicky, nurs.ErrPanic},
			{panicky, broken},
			{&batched{LogDensity: normal, fail: failing}, broken},
		} {
			s := nurs.Sampler{Target: c.target, Initial: []float64{0.5}, Spacing: 0.1, Workers: workers, Src: rand.NewPCG(1, 1)}
			x := []float64{0.5}
			_, err := s.Step(x)
			assert.ErrorIs(t, err, c.cause)
			assert.Equal(t, []float64{0.5}, x)
			var failure *nurs.DensityError
			require.ErrorAs(t, err, &failure)
			assert.Len(t, failure.Point, 1)
			assert.False(t, floats.HasNaN(failure.Point))

			batch := mat.NewDense(5, 1, nil)
			s.Sample(batch)
			assert.ErrorIs(t, s.Err(), c.cause)
			assert.True(t, math.IsNaN(batch.At(4, 0)))
		}
	}
}

func TestABadStartNamesItsPoint(t *testing.T) {
	line, err := nurs.GaussianLine([]float64{0, 0}, mat.NewDiagDense(2, []float64{1, 1}))
	require.NoError(t, err)
	start := []float64{-1, 2.5}
	for _, k := range []kernel{
		&nurs.Sampler{Target: halfNormal, Initial: start, Spacing: 1},
		&nurs.RWM{Target: halfNormal, Initial: start, Spacing: 1},
		&nurs.HitAndRun{Target: halfNormal, Initial: start, Line: line},
	} {
		_, err := k.Step(start)
		k.Sample(mat.NewDense(1, 2, nil))
		for _, err := range []error{err, k.Err()} {
			var failure *nurs.DensityError
			require.ErrorAs(t, err, &failure)
			assert.Equal(t, start, failure.Point)
			assert.ErrorContains(t, err, "at (-1, 2.5)")
		}
	}
}

func TestStepDoesNotAllocate(t *testing.T) {
	for _, s := range []*nurs.Sampler{
		{Target: normal, Spacing: 0.01, Threshold: 0.001, MaxDoublings: 12, Src: rand.NewPCG(1, 1)},
		{Target: normal, Src: rand.NewPCG(1, 1)},
	} {
		x := make([]float64, 10)
		step := func() {
			if _, err := s.Step(x); err != nil {
				t.Fatal(err)
			}
		}
		for range 100 {
			step()
		}
		assert.Zero(t, testing.AllocsPerRun(100, step))
	}
}

func TestMemoryDoesNotGrowWithTheOrbit(t *testing.T) {
	s := nurs.Sampler{Target: normal, Spacing: 1e-6, MaxDoublings: 22, Src: rand.NewPCG(1, 1)}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	stats, err := s.Step([]float64{0})
	runtime.ReadMemStats(&after)
	require.NoError(t, err)
	assert.Equal(t, 22, stats.Doublings)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(1<<20), "the orbit's weights alone take 32 MB")
}
