package runtest_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/targets"
)

// sweptProblem is a problem with several modes or hidden mass.
type sweptProblem struct {
	suite, name string
	quick       bool // whether it is swept without the build tag long
}

// sweptProblems leaves out the published problems and the slowest of the field's,
// on which one sweep would take minutes.
func sweptProblems(t *testing.T) []sweptProblem {
	all := []sweptProblem{
		{suite: "priors", name: "twomodes10", quick: true},
		{suite: "priors", name: "eggbox"},
		{suite: "priors", name: "shells5"},
		{suite: "priors", name: "loggamma10"},
		{suite: "field", name: "sn_w0wa"},
		{suite: "families", name: "mixtures_over1"},
		{suite: "families", name: "mixtures_under1"},
	}
	quick := []string{"bent_arm", "slab_under_spike", "means2", "means3", "wide_component"}
	for _, suite := range []string{"hidden", "troubles"} {
		for _, p := range suiteOf(t, suite) {
			all = append(all, sweptProblem{suite, p.Name, slices.Contains(quick, p.Name)})
		}
	}
	return all
}

// Each cap is a share of what the uncapped run of the same seed spends.
func TestTroubleNoCapMakesARunConvergedAndWrong(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("it takes many whole runs")
	}
	for _, swept := range sweptProblems(t) {
		if !long && !swept.quick {
			continue
		}
		t.Run(swept.name, func(t *testing.T) {
			p := problemOf(t, swept.suite, swept.name)
			_, err := measure.Seeds(firstSeed, effort(1, 10), func(seed uint64) (struct{}, error) {
				return struct{}{}, sweepCaps(t, p, seed)
			})
			require.NoError(t, err)
		})
	}
}

// sweepCaps runs one seed of p under caps from tiny to ample.
func sweepCaps(t *testing.T, p measure.Problem, seed uint64) error {
	const tiny = 100
	target := p.Target(seed) // A family is slow to make its problem.
	p.Target = func(uint64) *targets.Target { return target }

	uncapped, err := p.Run(background, nurs.Options{Seed: seed, MinESS: usualESS})
	if err != nil {
		return err
	}
	assert.False(t, uncapped.Wrong(), "with no cap: %v", uncapped)

	// With MaxEvals alone fewer effective draws pass, so that form is the likelier to be wrong.
	var limits []nurs.Options
	spent := float64(min(uncapped.Evals, p.Cap(usualESS)))
	for maxEvals := spent; maxEvals >= tiny; maxEvals /= effort(2, math.Sqrt2) {
		limits = append(limits, nurs.Options{Seed: seed, MaxEvals: int64(maxEvals)})
		if long {
			limits = append(limits, nurs.Options{Seed: seed, MaxEvals: int64(maxEvals), MinESS: usualESS})
		}
	}
	for _, opts := range limits {
		v, err := p.Run(background, opts)
		if errors.Is(err, nurs.ErrBadStart) {
			continue // The cap ended the hunt for a point with any density.
		}
		if err != nil {
			return err
		}
		assert.False(t, v.Wrong(), "MaxEvals %d, MinESS %v: %v", opts.MaxEvals, opts.MinESS, v)
		assert.LessOrEqual(t, v.Evals, opts.MaxEvals)
	}

	if !uncapped.Converged {
		return nil
	}
	ample, err := p.Run(background, nurs.Options{Seed: seed, MinESS: usualESS, MaxEvals: uncapped.Evals * 6 / 5})
	assert.Equal(t, uncapped.String(), ample.String(), "a cap that is enough changes nothing")
	return err
}
