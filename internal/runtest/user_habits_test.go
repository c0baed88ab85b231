package runtest_test

import (
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/stattest"
)

// These are the simulators and the habits that users really have.

func TestNoProbeIsAbsurd(t *testing.T) {
	t.Parallel()
	// A drug's level after one dose, by its rates of absorption and removal and a volume.
	level := func(x []float64, hours float64) float64 {
		return 100 * x[0] / (x[2] * (x[0] - x[1])) * (math.Exp(-x[1]*hours) - math.Exp(-x[0]*hours))
	}
	priors := []nurs.Prior{distuv.LogNormal{Sigma: 1}, distuv.LogNormal{Mu: -1, Sigma: 1}, distuv.LogNormal{Mu: 3, Sigma: 1}}
	like := func(x []float64) (lp float64) {
		if floats.Max(x) > 1e7 || floats.Min(x) < 1e-8 {
			panic("the solver hangs")
		}
		for _, hours := range []float64{0.5, 1, 2, 4, 8, 12, 24} {
			lp -= math.Pow((level(x, hours)-level([]float64{1.2, 0.15, 30}, hours))/0.2, 2) / 2
		}
		return lp
	}
	posterior := func(x []float64) float64 {
		return like(x) + priors[0].LogProb(x[0]) + priors[1].LogProb(x[1]) + priors[2].LogProb(x[2])
	}
	for seed := range uint64(5) {
		res := mustRun(t, density(posterior), []float64{1, 0.3, 20}, nurs.Options{Bounds: slices.Repeat([]nurs.Bound{nurs.Above(0)}, 3), Seed: seed + 1})
		assert.True(t, res.Converged(), "%v", res.Warnings)
		assert.True(t, mustRun(t, density(like), nil, nurs.Options{Priors: priors, Seed: seed + 1}).Converged())
	}
}

func TestBoundsAsPeopleWriteThem(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		bound    nurs.Bound
		start    float64
		mean, sd float64
	}{
		{nurs.Between(0, inf), 1, halfNormalMean, halfNormalSD}, {nurs.Between(-inf, inf), 1, 0, 1}, {nurs.Above(-inf), 1, 0, 1},
		{nurs.Above(-1e14), 1, 0, 1}, {nurs.Between(-1e300, 1e300), 1, 0, 1}, {nurs.Between(-math.MaxFloat64, math.MaxFloat64), 0, 0, 1},
		{nurs.Between(0, 1e300), 1, halfNormalMean, halfNormalSD}, {nurs.Above(0), 0, halfNormalMean, halfNormalSD},
		{nurs.Between(-50, 0), 0, -halfNormalMean, halfNormalSD}, {nurs.Periodic(-20, 20), 20, 0, 1},
	} {
		f := func(x []float64) float64 {
			if c.mean != 0 && x[0]*c.mean <= 0 {
				panic("on or outside the bound")
			}
			return normalLogProb(x)
		}
		t.Run(c.bound.String(), func(t *testing.T) {
			assertMoments(t, mustRun(t, density(f), []float64{c.start}, nurs.Options{Bounds: []nurs.Bound{c.bound}}), 0, c.mean, c.sd)
		})
	}
}

func TestNoiseIsFoundAndSized(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 1))
	var last, lastValue float64
	for name, f := range map[string]density{
		"remembers its last point": func(x []float64) float64 {
			if x[0] != last {
				last = x[0]
				lastValue = normalLogProb(x) + rng.NormFloat64()
			}
			return lastValue
		},
		"exact at the start": func(x []float64) float64 { return normalLogProb(x) + indicator(x[0] < 4)*rng.NormFloat64() },
	} {
		res := mustRun(t, f, []float64{6}, nurs.Options{})
		w, _ := warning(res, nurs.WarnNoisy)
		assert.Regexp(t, `sd of about (0\.[6-9]|1)`, w.String(), name)
		assert.False(t, res.Converged())
	}
}

func TestHarmlessNoisePassesAndHopelessNoiseEndsEarly(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 1))
	sd := 1e-6
	f := density(func(x []float64) float64 { return normalLogProb(x) + sd*rng.NormFloat64() })
	opts := nurs.Options{Checkpoint: t.TempDir()}
	for _, opts.MinESS = range []float64{1000, 3000} {
		res := mustRun(t, f, []float64{0, 0}, opts)
		assertMoments(t, res, 0, 0, 1)
		assert.Empty(t, res.Warnings)
	}

	sd = 3
	opts.Checkpoint = t.TempDir()
	res := mustRun(t, f, []float64{0, 0}, opts)
	assert.Less(t, res.Evals, int64(5000))
	assert.Contains(t, res.Summary().String(), "gave up early")
	assert.False(t, res.Converged())
	sd = 0
	assertMoments(t, mustRun(t, f, []float64{0, 0}, opts), 0, 0, 1)
}

func TestNaNInTheMassIsToldFromNaNInATail(t *testing.T) {
	t.Parallel()
	for from, cuts := range map[float64]bool{0: true, 5: false} {
		res := mustRun(t, normalExcept(from, inf, math.NaN()), []float64{-1, 0, 0}, nurs.Options{})
		w, warned := warning(res, nurs.WarnNaNInMass)
		assert.Equal(t, cuts, warned)
		assert.Equal(t, cuts, strings.Contains(w.String(), "return -Inf"))
		assert.Equal(t, !cuts, res.Converged())
	}
}

func TestSinglePrecisionIsNamed(t *testing.T) {
	t.Parallel()
	res := mustRun(t, density(func(x []float64) float64 { return float64(float32(-1e8 + normalLogProb(x))) }), []float64{0}, nurs.Options{})
	_, imprecise := warning(res, nurs.WarnPrecision)
	_, plateau := warning(res, nurs.WarnPlateau)
	assert.True(t, imprecise && !plateau && !res.Converged(), "%v", res.Warnings)
	assert.Empty(t, mustRun(t, density(func(x []float64) float64 { return float64(float32(-100 + normalLogProb(x))) }), []float64{0}, nurs.Options{}).Warnings)
}

func TestAPilotRunDoesNotPoisonItsCheckpoint(t *testing.T) {
	t.Parallel()
	f := density(func(x []float64) float64 {
		lp := -(x[0] - 3) * (x[0] - 3) / 2
		for j := 1; j < len(x); j++ {
			lp -= math.Pow((x[j]-0.99*x[j-1])/0.02, 2) / 2
		}
		return lp
	})
	start := make([]float64, 6)
	usual := mustRun(t, f, start, nurs.Options{})
	opts := nurs.Options{Checkpoint: t.TempDir(), MaxEvals: 200}
	pilot := mustRun(t, f, start, opts)
	require.NotEmpty(t, measure.Column(pilot.Chains, 0))
	requireSameDraws(t, pilot, mustRun(t, f, start, opts))
	saved := files(t, opts.Checkpoint)["nurs.draws"]

	var next [4]int
	opts.MaxEvals = 0
	opts.OnDraw = func(d nurs.Draw) error {
		assert.Equal(t, next[d.Chain], d.Index)
		next[d.Chain]++
		return nil
	}
	res := mustRun(t, f, start, opts)
	assertMoments(t, res, 0, 3, 1)
	assert.Less(t, res.Evals, 2*usual.Evals)
	assert.Equal(t, next[0], rows(res.Chains[0]))
	assert.True(t, strings.HasPrefix(files(t, opts.Checkpoint)["nurs.draws"], saved), "the replaced draws stay on disk")
	loaded, err := nurs.Load(opts.Checkpoint)
	require.NoError(t, err)
	requireSameDraws(t, res, loaded)
}

func TestAnAngleAtItsSeam(t *testing.T) {
	t.Parallel()
	for _, centre := range []float64{0, 5, 180, 330} {
		f := density(func(x []float64) float64 { return 50 * math.Cos((x[0]-centre)*math.Pi/180) })
		res := mustRun(t, f, []float64{100}, nurs.Options{Bounds: []nurs.Bound{nurs.Periodic(0, 360)}})
		row := res.Summary().Rows[0]
		x := measure.Column(res.Chains, 0)
		assert.InDelta(t, centre, row.Mean, stattest.Limit*row.MCSEMean)
		assert.InDelta(t, 8.14, row.SD, stattest.Limit*row.MCSESD)
		assert.True(t, res.Converged() && floats.Min(x) >= 0 && floats.Max(x) < 360)
		assert.Equal(t, res.Summary().Rows, nurs.Summarize(res.Unwrapped(), nil).Rows)
	}
}

func TestMemoryFollowsTheDrawsMade(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := nurs.Run(background, normal, []float64{0}, &nurs.Options{Draws: math.MaxInt, Seed: 1, OnDraw: func(nurs.Draw) error { return io.EOF }})
	runtime.ReadMemStats(&after)
	require.ErrorIs(t, err, io.EOF)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(32<<20))
}
