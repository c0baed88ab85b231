package measure

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/targets"
	"github.com/nurs/nurs/internal/stattest"
)

// exactRun returns a result whose draws are independent, from N(mean, sd).
func exactRun(mean, sd float64) *nurs.Result {
	const draws = 4000
	rng := rand.New(rand.NewPCG(1, 1))
	chain := mat.NewDense(draws, 1, nil)
	for i := range draws {
		chain.Set(i, 0, mean+sd*rng.NormFloat64())
	}
	return &nurs.Result{Chains: []*mat.Dense{chain}, Names: []string{"x"}, Evals: draws}
}

func TestEachKindOfTruthPassesExactDrawsAndCatchesShiftedOnes(t *testing.T) {
	const q95 = 1.6449
	sign := func(x []float64) int { return int(math.Copysign(0.5, x[0]) + 0.5) }
	for says, target := range map[string]*targets.Target{
		"a mean is off": targets.Normal(1),
		"quantile":      {Quantiles: [][3]float64{{-q95, 0, q95}}},
		"mode 0":        {ModeOf: sign, ModeWeights: []float64{0.5, 0.5}},
		"the median":    {Peak: &targets.Peak{Lo: -0.1, Hi: 0.1}},
	} {
		assert.Empty(t, drawsFault(target, exactRun(0, 1), defaultESS))
		assert.Contains(t, drawsFault(target, exactRun(0.3, 1), defaultESS), says)
	}
	assert.Equal(t, "no draws", drawsFault(targets.Normal(1), &nurs.Result{Chains: []*mat.Dense{{}}}, defaultESS))
}

func TestToleranceWidensOnlyForAShorterRun(t *testing.T) {
	off := &nurs.Evidence{Log: 0.2}
	assert.NotEmpty(t, evidenceFault(0, off, defaultESS))
	assert.Empty(t, evidenceFault(0, off, requiredESS(nurs.Options{MaxEvals: 5000})))
	assert.Empty(t, evidenceFault(0, &nurs.Evidence{Log: 0.1}, 100*defaultESS))
	assert.Empty(t, evidenceFault(0, nil, defaultESS))
}

func TestJudgeScoresIndependentDraws(t *testing.T) {
	score := func(res *nurs.Result) Score { return Judge(targets.Normal(1), res.Chains, res.Evals, 0) }
	assert.True(t, score(exactRun(0, 1)).Right())
	assert.InEpsilon(t, 1000, score(exactRun(0, 1)).Efficiency(), 0.2)
	assert.False(t, score(exactRun(0, 1.2)).Right())
}

func TestCountChargesEveryRunThatIsNotRight(t *testing.T) {
	right := func(evals int64) Verdict { return Verdict{Converged: true, Evals: evals} }
	wrong := Verdict{Converged: true, Fault: "off"}
	lacking := Verdict{Converged: true, Lacking: true}

	tally := Count([]Verdict{right(10), wrong, right(30), lacking, right(20)})
	assert.Equal(t, []int{3, 1, 1}, []int{tally.Right, tally.Wrong, tally.Other})
	assert.Equal(t, 30.0, tally.Median)
	assert.Equal(t, math.Inf(1), Count([]Verdict{right(10), wrong, {}}).Median)
}

func TestEverySuiteHasProblemsThatCanBeRun(t *testing.T) {
	for _, suite := range Suites {
		t.Run(suite, func(t *testing.T) {
			problems, err := Suite(suite)
			if errors.Is(err, targets.ErrNoField) || errors.Is(err, targets.ErrNoData) {
				t.Skip(err)
			}
			require.NoError(t, err)
			require.NotEmpty(t, problems)
			for _, p := range problems {
				target := p.Target(1)
				assert.Positive(t, p.Goal, p.Name)
				assert.True(t, p.FromPriors && target.Priors != nil || !p.FromPriors && target.Start != nil, p.Name)
			}
		})
	}
	_, err := Suite("none")
	assert.ErrorContains(t, err, `"none"`)
}

func TestEachBaselineSamplesANormal(t *testing.T) {
	target := targets.Normal(1)
	target.Budget = 40_000
	oracle, err := NewOracle(target, exactRun(0, 1))
	require.NoError(t, err)
	for _, b := range Baselines {
		score := oracle.Score(b, 1)
		assert.Less(t, score.Z, stattest.Limit, b.Name)
		assert.InEpsilon(t, target.Budget, score.Evals, 0.05, b.Name)
	}
}
