package runtest_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/targets"
)

func statusOf(res *nurs.Result, kind nurs.CheckKind) nurs.CheckStatus {
	for _, c := range res.Checks {
		if c.Kind == kind {
			return c.Status
		}
	}
	return ""
}

func TestTroubleASolversToleranceInAHierarchy(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("it takes whole runs in 50 dimensions")
	}
	for _, size := range effort([]float64{1e-7}, []float64{1e-7, 1e-4}) {
		p := problemOf(t, "necks", "walk_neck")
		smooth := p.Target
		p.Target = func(seed uint64) *targets.Target {
			rough := *smooth(seed)
			exact := rough.LogProb
			rough.LogProb = func(x []float64) float64 {
				v := exact(x)
				return v + size*math.Sin(1e9*v)
			}
			return &rough
		}
		for _, seed := range seedRange(effort(1, 4)) {
			res, v, err := p.Fit(background, nurs.Options{Seed: seed, MinESS: usualESS, MaxEvals: p.Goal})
			require.NoError(t, err)
			assert.True(t, v.Right(), "roughness %v: %v", size, v)
			assert.Equal(t, nurs.CheckComplete, statusOf(res, nurs.CheckNecks))
		}
	}
}

func TestARoughDeterministicDensityIsSampledAndNotCalledNoisy(t *testing.T) {
	t.Parallel()
	wide := distuv.Uniform{Min: -10, Max: 10}
	for _, size := range []float64{0.003, 0.2} {
		rough := density(func(x []float64) float64 {
			return normal([]float64{(x[0] - 1) / 0.2, (x[1] - 2) / 0.2}) + size*math.Sin(1e15*x[0]*x[1])
		})
		for _, seed := range seedRange(effort(2, 10)) {
			res := mustRun(t, rough, nil, nurs.Options{Priors: []nurs.Prior{wide, wide}, Seed: seed})
			assertMoments(t, res, 0, 1, 0.2)
			assert.Zero(t, res.Noise)
		}
	}
}

func TestStateKeptBetweenCallsIsAlwaysNoticed(t *testing.T) {
	t.Parallel()
	for _, seed := range seedRange(effort(6, 40)) {
		y, steps := 0.0, 1+int(seed%3)
		relaxing := density(func(x []float64) float64 {
			for range steps {
				y += (x[0] - y) / 2
			}
			return normal([]float64{(y - 4) / 0.5})
		})
		res := mustRun(t, relaxing, []float64{1}, nurs.Options{Seed: seed, MinESS: usualESS, MaxEvals: 30_000})
		_, warned := warning(res, nurs.WarnNoisy)
		assert.True(t, warned && !res.Converged(), "seed %d: %v", seed, res.Warnings)
	}
}

func TestNoiseThatRisesOnlyInATailIsConverged(t *testing.T) {
	t.Parallel()
	estimate := nurs.StochasticFunc(func(_ context.Context, seed uint64, x, _ []float64) (float64, error) {
		sd := min(1+0.22*x[0]*x[0], 2.5) // It is 2.5 at the outermost 1% of the draws.
		return normal(x) + sd*rand.New(rand.NewPCG(seed, 0)).NormFloat64() - sd*sd/2, nil
	})
	seeds, converged := seedRange(effort(3, 20)), 0
	for _, seed := range seeds {
		res := mustRun(t, estimate, []float64{0, 0}, nurs.Options{Seed: seed})
		if res.Converged() {
			converged++
			assertMoments(t, res, 0, 0, 1)
		}
	}
	assert.GreaterOrEqual(t, converged, len(seeds)*9/10)
}

func TestAnEstimateWithAFloorIsAsGoodAsOneWithZeros(t *testing.T) {
	t.Parallel()
	for _, floor := range []float64{1e-17, 1e-300} {
		estimate := nurs.StochasticFunc(func(_ context.Context, seed uint64, x, _ []float64) (float64, error) {
			if rand.New(rand.NewPCG(seed, 0)).IntN(10) == 0 {
				return math.Log(floor), nil
			}
			return distuv.Normal{Mu: 3, Sigma: 0.5}.LogProb(x[0]) - math.Log(0.9), nil
		})
		for _, seed := range seedRange(effort(2, 10)) {
			t.Run(fmt.Sprint(floor, seed), func(t *testing.T) {
				res := mustRun(t, estimate, nil, nurs.Options{Priors: []nurs.Prior{distuv.Uniform{Max: 10}}, Seed: seed})
				assertMoments(t, res, 0, 3, 0.5)
				assertEvidence(t, res, math.Log(0.1))
				assert.Len(t, res.Modes, 1)
			})
		}
	}
}
