//go:build long

package runtest_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/targets"
	"github.com/nurs/nurs/internal/driver"
)

// TestLongVerdictsAreRight holds each problem to "never converged and wrong". The
// costs in docs/efficiency.md take more seeds than a test can, so it asks only that
// most runs are right within their cap.
func TestLongVerdictsAreRight(t *testing.T) {
	for suite, seeds := range map[string]int{"field": 10, "posteriordb": 20, "priors": 6, "large": 2, "necks": 6, "small_necks": 6} {
		t.Run(suite, func(t *testing.T) {
			for _, p := range suiteOf(t, suite) {
				limit := p.Cap(1000)
				if p.Name == "shells5" { // It misses its goal about fivefold, which docs/efficiency.md shows.
					limit *= 2
				}
				verdicts, err := measure.Seeds(firstSeed, seeds, func(seed uint64) (measure.Verdict, error) {
					return p.Run(background, nurs.Options{Seed: seed, MinESS: 1000, MaxEvals: limit})
				})
				require.NoError(t, err)
				tally := measure.Count(verdicts)
				t.Logf("%s: %+v", p.Name, tally)
				assert.Zero(t, tally.Wrong, p.Name)
				assert.LessOrEqual(t, tally.Median, float64(limit), p.Name) // A run that is not right counts as infinite.
			}
		})
	}
}

// Each of these sources of candidates saves only one run in a dozen, which a few seeds would not show.
func TestLongRareSourcesOfCandidatesFindModes(t *testing.T) {
	const seeds = 60
	wrong := func(p measure.Problem, settings driver.Settings) int {
		verdicts, err := measure.Seeds(firstSeed, seeds, func(seed uint64) (measure.Verdict, error) {
			return p.Run(driver.WithSettings(background, settings), nurs.Options{Seed: seed, MinESS: 1000, MaxEvals: p.Cap(1000)})
		})
		require.NoError(t, err)
		return measure.Count(verdicts).Wrong
	}
	t.Run("stand-outs", func(t *testing.T) {
		p, without := problemOf(t, "families", "rotated_under1"), driver.Defaults()
		without.Search.StandOuts = 0
		assert.Less(t, wrong(p, driver.Defaults()), wrong(p, without))
	})
	t.Run("restarts", func(t *testing.T) {
		p, without := problemOf(t, "published", "hmm_gaussian"), driver.Defaults()
		without.Search.Restarts = 0
		assert.Less(t, wrong(p, driver.Defaults()), wrong(p, without))
	})
}

// A sampler that never enters the arm of sn_w0wa must be caught.
func TestLongTheVerdictsMeasureCatchesAMissedArm(t *testing.T) {
	armless := *fieldTarget(t, "sn_w0wa")
	whole := armless.LogProb
	armless.LogProb = func(x []float64) float64 { return whole(x) + math.Log(indicator(x[1] > 0.1)) }
	p := measure.NewProblem(&armless, 20_000, false)
	v, err := p.Run(background, nurs.Options{Seed: firstSeed, MinESS: 1000, MaxEvals: p.Cap(1000)})
	require.NoError(t, err)
	assert.Contains(t, v.Fault, "0.05 quantile")
}

// Without the look into its neck, no map learns where a group-level regression closes.
func TestLongAThinNeckIsCaughtAndMended(t *testing.T) {
	const seeds = 8
	p := suiteOf(t, "necks")[0]
	tailRatio := func(settings driver.Settings) measure.Tally {
		verdicts, err := measure.Seeds(firstSeed, seeds, func(seed uint64) (measure.Verdict, error) {
			return p.Run(driver.WithSettings(background, settings), nurs.Options{Seed: seed})
		})
		require.NoError(t, err)
		return measure.Count(verdicts)
	}
	// This is three standard errors of the mean share below a 5% point, over the share, at 1000 effective draws.
	tolerance := 3 * math.Sqrt(0.95/0.05/1000/seeds)
	assert.InDelta(t, 1, tailRatio(driver.Defaults()).TailRatio, tolerance)

	blind := driver.Defaults()
	blind.Adapt.Audit.TailSlack = 1
	assert.Less(t, tailRatio(blind).TailRatio, 1-tolerance)
}

func TestLongEvidenceErrorsCoverTheTruth(t *testing.T) {
	const seeds = 400
	all := targets.Evidence()
	for _, target := range []*targets.Target{all[0], all[1], all[2]} {
		errs, err := measure.Seeds(firstSeed, seeds, func(seed uint64) (float64, error) {
			res, err := measure.FromPriors(target, nurs.Options{Seed: seed})
			if err != nil || res.Evidence == nil {
				return inf, err
			}
			return math.Abs(res.Evidence.Log-*target.LogZ) / res.Evidence.MCSE, nil
		})
		require.NoError(t, err)
		within := func(z float64) float64 {
			return float64(floats.Count(func(v float64) bool { return v < z }, errs)) / seeds
		}
		t.Logf("%s: two errors cover %.3f", target.Name, within(2))
		assert.InDelta(t, 0.945, within(2), 0.045, target.Name)
		assert.Less(t, within(1), 0.9, "errors half the size would be caught")
	}
}

func fieldTarget(t *testing.T, name string) *targets.Target {
	all, err := targets.Field()
	if errors.Is(err, targets.ErrNoField) {
		t.Skip(err)
	}
	require.NoError(t, err)
	return all[slices.IndexFunc(all, func(t *targets.Target) bool { return t.Name == name })]
}
