package runtest_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
)

// The search must not miss what it could find.

// No search finds everything, so a few of these mixtures may be lost.
func TestTroubleANarrowModeBesideABroadOne(t *testing.T) {
	t.Parallel()
	const mostWrong, leastRight = 0.04, 0.9
	n := effort(8, 100)
	p := problemOf(t, "families", "mixtures_under1")
	tally := tallyOf(t, p, n, toAVerdict(p))
	assert.LessOrEqual(t, float64(tally.Wrong), math.Ceil(mostWrong*float64(n)), "converged and wrong, of %d", n)
	assert.GreaterOrEqual(t, float64(tally.Right), math.Floor(leastRight*float64(n)), "converged and right, of %d", n)
}

func TestTroubleALowBasinWithAHighPeak(t *testing.T) {
	t.Parallel()
	assertSolved(t, problemOf(t, "troubles", "model_choice"), usualSeeds)
}

func TestTroubleTheDataLieFarOutInThePrior(t *testing.T) {
	t.Parallel()
	p := problemOf(t, "troubles", "far_data")
	assertNeverWrong(t, p, usualSeeds, toAVerdict(p))
}

func TestTroubleAModeIsTouchedAndThenDropped(t *testing.T) {
	t.Parallel()
	p := problemOf(t, "priors", "shells5")
	if long {
		p = problemOf(t, "published", "ns_shells30")
	}
	assertNeverWrong(t, p, effort(1, 10), toAVerdict(p))
}

func TestTroubleAllChainsFallIntoOnePoorBasin(t *testing.T) {
	t.Parallel()
	p := problemOf(t, "published", "hmm_gaussian")
	assertNeverWrong(t, p, effort(2, 20), toAVerdict(p))
}

func TestTroubleAPeriodAmongManyAliases(t *testing.T) {
	t.Parallel()
	p := problemOf(t, "troubles", "aliased_period")
	assertNeverWrong(t, p, usualSeeds, toAVerdict(p))
}

func TestTroubleANumberThatStandsForImpossible(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"penalty_inf", "penalty_1e10", "penalty_9999"} {
		t.Run(name, func(t *testing.T) { assertSolved(t, problemOf(t, "troubles", name), usualSeeds) })
	}
}

func TestTroubleAConstantLikelihoodIsMentioned(t *testing.T) {
	t.Parallel()
	const mention = `(?i)the same|constant|flat`
	opts := nurs.Options{Priors: []nurs.Prior{distuv.UnitNormal, distuv.Uniform{Max: 1}}}
	for _, level := range []float64{0, -9999} {
		res := mustRun(t, density(func([]float64) float64 { return level }), nil, opts)
		assert.Regexp(t, mention, remarks(res), "a log likelihood of %v", level)
	}
	assert.NotRegexp(t, mention, remarks(mustRun(t, normal, nil, opts)))
}

// The run is right, or gives advice that makes it so.
func TestTroubleMoreThan50Modes(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("it takes a long search")
	}
	const ampleSearch = 400_000
	p := problemOf(t, "troubles", "squares6")
	target := p.Target(0)
	for _, seed := range seedRange(effort(1, 10)) {
		opts := nurs.Options{Seed: seed}
		res, err := measure.FromPriors(target, opts)
		require.NoError(t, err)
		advice := fmt.Sprint(res.Warnings)
		if strings.Contains(advice, "SearchEvals") {
			opts.SearchEvals = ampleSearch
		} else if !res.Converged() {
			require.Regexp(t, `(?i)bound|symmetr|reparameteri`, advice, "seed %d", seed)
			opts.Bounds = slices.Repeat([]nurs.Bound{nurs.Above(0)}, p.Dim)
			res, err = measure.FromPriors(target, opts)
			require.NoError(t, err)
			assert.True(t, res.Converged(), "seed %d, with the signs fixed: %v", seed, res.Warnings)
			continue
		}
		v, err := p.Run(background, opts)
		require.NoError(t, err)
		assert.True(t, v.Right(), "after the advice %s: %v", advice, v)
	}
}
