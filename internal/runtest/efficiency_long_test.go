//go:build long

package runtest_test

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/targets"
	"github.com/nurs/nurs/internal/pool"
	"github.com/nurs/nurs/internal/stattest"
)

// These hold Run to its figures. They count evaluations and never read a clock.

// overSeeds runs a target with n seeds, and passes each result to check.
func overSeeds(t *testing.T, target *targets.Target, n int, opts nurs.Options, check func(*nurs.Result, measure.Score)) (efficiency []float64) {
	efficiency = make([]float64, n)
	_, err := pool.Each(runtime.NumCPU(), n, func(_, i int) error {
		opts := opts
		opts.Seed = uint64(firstSeed + i)
		res, score, err := measure.Timed(target, opts)
		efficiency[i] = score.Efficiency()
		if err == nil && check != nil {
			check(res, score)
		}
		return err
	})
	require.NoError(t, err)
	t.Logf("%s: median %.3g, least %.3g", target.Name, measure.Median(efficiency), slices.Min(efficiency))
	return efficiency
}

func drawsAreRight(t *testing.T, name string) func(*nurs.Result, measure.Score) {
	return func(res *nurs.Result, s measure.Score) {
		assert.True(t, s.Right(), "%s, seed %d: %+v", name, res.Seed, s)
	}
}

func TestLongDefaultsMatchTheReferences(t *testing.T) {
	six, _ := realTargets(t)
	for _, target := range six {
		overSeeds(t, target, 20, nurs.Options{}, func(res *nurs.Result, s measure.Score) {
			assert.True(t, res.Converged(), "%s, seed %d: %v", target.Name, res.Seed, res.Warnings)
			assert.Less(t, s.Z, stattest.Limit, "%s, seed %d", target.Name, res.Seed)
		})
		wrong := *target
		wrong.LogProb = func(x []float64) float64 { return 1.5 * target.LogProb(x) }
		overSeeds(t, &wrong, 1, nurs.Options{}, func(_ *nurs.Result, s measure.Score) {
			assert.Greater(t, s.Z, stattest.Limit, "%s, sharpened", target.Name)
		})
	}
}

func TestLongRealPosteriorsBeatThePeers(t *testing.T) {
	six, _ := realTargets(t)
	bestPeer := []float64{45.5, 163, 103, 273, 26.4, 40.1}
	medians := make([]float64, 6)
	for i, target := range six {
		efficiency := overSeeds(t, target, 5, nurs.Options{MaxEvals: target.Budget}, drawsAreRight(t, target.Name))
		medians[i] = measure.Median(efficiency)
		assert.Greater(t, medians[i], bestPeer[i], target.Name)
		assert.Greater(t, slices.Min(efficiency), measure.Median(efficiency)/5, target.Name)

		overSeeds(t, target, 20, nurs.Options{MinESS: 400}, func(res *nurs.Result, _ measure.Score) {
			assert.True(t, res.Converged() && res.Evals <= 30_000, "%s, seed %d: %d evaluations", target.Name, res.Seed, res.Evals)
		})
	}
	assert.Greater(t, stat.GeometricMean(medians, nil), 0.9*452)
}

func TestLongLinesOnlyBeatsEmceeAndZeus(t *testing.T) {
	six, _ := realTargets(t)
	peers := []float64{6.2, 18.7, 8.3, 12.1, 12, 8.9, 7.9, 2.9}
	for i, target := range append(six, targets.Normal(10), targets.AR(25)) {
		efficiency := overSeeds(t, target, 5, nurs.Options{MaxEvals: target.Budget, LinesOnly: true}, drawsAreRight(t, target.Name))
		assert.Greater(t, measure.Median(efficiency), peers[i], target.Name)
	}
}

// assertTail checks the share of column j that is below a true quantile, which
// is itself known from the given number of draws.
func assertTail(t *testing.T, res *nurs.Result, j int, quantile, p, known float64) {
	x := measure.Column(res.Chains, j)
	for i, v := range x {
		x[i] = indicator(v < quantile)
	}
	share, se := stattest.Mean(x)
	assert.InDelta(t, p, share, stattest.Limit*math.Sqrt(se*se+p*(1-p)/known), "seed %d", res.Seed)
}

func TestLongSyntheticTargets(t *testing.T) {
	for target, least := range map[*targets.Target]float64{targets.Normal(10): 600, targets.AR(25): 500, targets.Banana(): 400, targets.Funnel(): 400} {
		efficiency := overSeeds(t, target, 5, nurs.Options{MaxEvals: target.Budget}, func(res *nurs.Result, s measure.Score) {
			drawsAreRight(t, target.Name)(res, s)
			if target.Name == "funnel" {
				for _, p := range []float64{0.001, 0.999} {
					assertTail(t, res, 0, targets.FunnelSD*distuv.UnitNormal.Quantile(p), p, inf)
				}
			}
		})
		assert.Greater(t, measure.Median(efficiency), least, target.Name)
	}
}

func TestLongCentredSchools(t *testing.T) {
	_, target := realTargets(t)
	efficiency := overSeeds(t, target, 5, nurs.Options{MaxEvals: target.Budget}, func(res *nurs.Result, s measure.Score) {
		drawsAreRight(t, target.Name)(res, s)
		assertTail(t, res, 9, 0.2558, 0.05, target.TruthDraws) // posteriordb's 5% quantile of τ.
	})
	assert.Greater(t, slices.Min(efficiency), 20.0)
}

func TestLongTargetsOutsideTheMapsFamily(t *testing.T) {
	for _, target := range []*targets.Target{targets.RotatedFunnel(), targets.Ring(), targets.SkewedHeavy()} {
		mixed := overSeeds(t, target, 5, nurs.Options{MaxEvals: target.Budget}, drawsAreRight(t, target.Name))
		lines := overSeeds(t, target, 5, nurs.Options{MaxEvals: target.Budget, LinesOnly: true}, nil)
		assert.Greater(t, measure.Median(mixed), measure.Median(lines)/2, target.Name)
	}
}

func TestLongHighDimensions(t *testing.T) {
	for _, target := range []*targets.Target{targets.AR(100), targets.Normal(1000)} {
		overSeeds(t, target, 1, nurs.Options{}, func(res *nurs.Result, s measure.Score) {
			t.Logf("%s: %d evaluations in %v", target.Name, res.Evals, s.Elapsed)
			assert.True(t, res.Converged(), target.Name)
			assert.Less(t, s.Z, distuv.UnitNormal.Quantile(1-stattest.Alpha/float64(len(target.Start))), target.Name)
		})
	}
}

func TestLongTheMostParametersRun(t *testing.T) {
	target := targets.Normal(10_000)
	res := mustRun(t, density(target.LogProb), target.Start, nurs.Options{Seed: firstSeed, MaxEvals: 20_000})
	assert.NotEmpty(t, measure.Column(res.Chains, 0))
	assert.LessOrEqual(t, res.Evals, int64(20_000))
	assert.False(t, res.Converged())
}

// TestLongErrorsCoverTheTruth uses two Gamma(2) parameters with no bounds declared,
// so that the skew and the wall are both the sampler's to cope with.
func TestLongErrorsCoverTheTruth(t *testing.T) {
	const seeds = 400
	gamma := distuv.Gamma{Alpha: 2, Beta: 1}
	f := density(func(x []float64) float64 { return gamma.LogProb(x[0]) + gamma.LogProb(x[1]-x[0]) })
	// The errors of LinesOnly are a little too small. It is held to the rate that docs/efficiency.md states.
	for linesOnly, nominal := range map[bool]float64{false: 0.954, true: 0.93} {
		covered := map[string]float64{}
		halved := map[string]float64{}
		for seed := range uint64(seeds) {
			r := mustRun(t, f, []float64{1, 2}, nurs.Options{Seed: firstSeed + seed, LinesOnly: linesOnly}).Summary().Rows[0]
			for name, z := range map[string]float64{
				"mean": (r.Mean - gamma.Mean()) / r.MCSEMean, "sd": (r.SD - gamma.StdDev()) / r.MCSESD,
				"5%": (r.Q5 - gamma.Quantile(0.05)) / r.MCSEQ5, "50%": (r.Q50 - gamma.Quantile(0.5)) / r.MCSEQ50, "95%": (r.Q95 - gamma.Quantile(0.95)) / r.MCSEQ95,
			} {
				covered[name] += indicator(math.Abs(z) < 2) / seeds
				halved[name] += indicator(math.Abs(z) < 1) / seeds
			}
		}
		t.Logf("LinesOnly %v: %v", linesOnly, covered)
		tolerance := stattest.Limit * math.Sqrt(nominal*(1-nominal)/seeds)
		for name, rate := range covered {
			assert.InDelta(t, nominal, rate, tolerance, name)
			assert.Less(t, halved[name], nominal-tolerance, "errors half the size would be caught")
		}
	}
}
