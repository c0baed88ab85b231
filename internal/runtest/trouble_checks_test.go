package runtest_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
)

// A check that was not finished must not pass.

func TestTroubleACapStarvesTheSearch(t *testing.T) {
	t.Parallel()
	assertNeverWrong(t, problemOf(t, "priors", "twomodes10"), usualSeeds, nurs.Options{MaxEvals: 12_000})
	assertNeverWrong(t, problemOf(t, "troubles", "means3"), usualSeeds, nurs.Options{MaxEvals: 5000})
}

func TestTroubleACapStarvesTheAudit(t *testing.T) {
	t.Parallel()
	p := problemOf(t, "troubles", "wide_component")
	for _, maxEvals := range []int64{3000, 4000} {
		assertNeverWrong(t, p, usualSeeds, nurs.Options{MaxEvals: maxEvals})
	}
}

// Modes lists as many modes as the draws are in, or the summary says that their
// number is not known. A warning that the search was cut short does not say so.
func TestTroubleACapMergesModes(t *testing.T) {
	t.Parallel()
	const notKnown = `(?i)(number|count) of modes|how many modes|(tell|told).* apart`
	target := problemOf(t, "troubles", "means2").Target(0)
	for _, seed := range seedRange(usualSeeds) {
		res, err := measure.FromPriors(target, nurs.Options{Seed: seed, MaxEvals: 3000})
		require.NoError(t, err)
		visited := map[int]bool{}
		for _, chain := range res.Chains {
			for i := range rows(chain) {
				visited[target.ModeOf(chain.RawRowView(i))] = true
			}
		}
		if len(visited) < len(target.ModeWeights) {
			assert.False(t, res.Converged(), "seed %d lost a mode", seed)
		}
		if len(res.Modes) != len(visited) {
			assert.Regexp(t, notKnown, remarks(res), "seed %d lists %d modes of %d", seed, len(res.Modes), len(visited))
		}
	}
}

func TestTroubleTheSearchGoesOnAbove32Parameters(t *testing.T) {
	t.Parallel()
	t.Run("twomodes33", func(t *testing.T) {
		p := problemOf(t, "troubles", "twomodes33")
		assertSolved(t, p, effort(2, 10))
		res, err := measure.FromPriors(p.Target(0), nurs.Options{Seed: firstSeed})
		require.NoError(t, err)
		assert.Len(t, res.Modes, 2)
	})
	t.Run("ns_twins50", func(t *testing.T) {
		assertSolved(t, problemOf(t, "published", "ns_twins50"), effort(1, 20))
	})
}

func TestTroubleWideBoundsAreStillARange(t *testing.T) {
	t.Parallel()
	assertSolved(t, problemOf(t, "troubles", "wide_bounds"), usualSeeds)
}

// The parameter is searched, or the summary says that it was not and how to give it a range.
func TestTroubleAParameterWithANilPrior(t *testing.T) {
	t.Parallel()
	const top, near, far, width = 10, 3, 8, 0.05
	// lower is uniform up to top, and upper is uniform from lower to top.
	f := density(func(x []float64) float64 {
		lower, upper := x[0], x[1]
		if upper <= lower || upper >= top {
			return -inf
		}
		logLik := floats.LogSumExp([]float64{
			distuv.Normal{Mu: near, Sigma: width}.LogProb(upper),
			distuv.Normal{Mu: far, Sigma: width}.LogProb(upper),
		})
		return logLik - math.Log(top-lower)
	})
	priorOfUpper := func(upper float64) float64 { return -math.Log1p(-upper/top) / top }
	farShare := priorOfUpper(far) / (priorOfUpper(near) + priorOfUpper(far))
	require.InDelta(t, 0.82, farShare, 0.005)
	isFar := func(upper float64) bool { return upper > (near+far)/2.0 }

	for _, seed := range seedRange(usualSeeds) {
		opts := nurs.Options{Seed: seed, Names: []string{"lower", "upper"}, Priors: []nurs.Prior{distuv.Uniform{Max: top}, nil}}
		res := mustRun(t, f, []float64{1, 2}, opts)
		if slices.ContainsFunc(measure.Column(res.Chains, 1), isFar) {
			assertShare(t, res, 1, isFar, farShare)
			continue
		}
		for _, word := range []string{`(?i)search`, `upper`, `Bound|[Pp]rior`} {
			assert.Regexp(t, word, remarks(res), "seed %d lost the heavy mode", seed)
		}
		// The advice must work.
		opts.Bounds = []nurs.Bound{{}, nurs.Between(0, top)}
		assertShare(t, mustRun(t, f, []float64{1, 2}, opts), 1, isFar, farShare)
	}
}

// The change is in a sixth of the mass, so it is seldom where the chains now are.
func TestTroubleTheModelChangedUnderACheckpoint(t *testing.T) {
	t.Parallel()
	start := []float64{0}
	for _, seed := range seedRange(usualSeeds) {
		opts := nurs.Options{Seed: seed, Checkpoint: t.TempDir()}
		mustRun(t, normal, start, opts)
		requireRefused(t, normalExcept(1, inf, -inf), start, opts, "log density")
		assert.True(t, mustRun(t, normal, start, opts).Converged(), "the model as it was still resumes")
	}
}
