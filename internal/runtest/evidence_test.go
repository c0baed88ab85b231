package runtest_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/targets"
)

func TestEveryContinuousDistributionOfGonumIsAPrior(t *testing.T) {
	t.Parallel()
	for _, p := range []nurs.Prior{
		distuv.Beta{Alpha: 0.5, Beta: 3}, distuv.Chi{K: 3}, distuv.ChiSquared{K: 3}, distuv.Exponential{Rate: 2}, distuv.F{D1: 4, D2: 6},
		distuv.Gamma{Alpha: 0.3, Beta: 2}, distuv.GumbelRight{Mu: 1, Beta: 2}, distuv.InverseGamma{Alpha: 3, Beta: 2}, distuv.Laplace{Mu: 1, Scale: 2},
		distuv.Logistic{Mu: 1, S: 2}, distuv.LogNormal{Sigma: 1}, distuv.NoncentralT{Nu: 5, Mu: 1}, distuv.Normal{Mu: 1e6, Sigma: 0.1},
		distuv.Pareto{Xm: 1, Alpha: 2}, distuv.StudentsT{Mu: 1, Sigma: 2, Nu: 1}, distuv.NewTriangle(0, 3, 1, nil), distuv.Uniform{Min: -1, Max: 4},
		distuv.Weibull{K: 2, Lambda: 1}, nurs.LogUniform(1e-3, 1e5),
	} {
		t.Run(fmt.Sprintf("%T", p), func(t *testing.T) {
			res := mustRun(t, flat, nil, nurs.Options{Priors: []nurs.Prior{p}})
			assertEvidence(t, res, 0)
			fifth := p.Quantile(0.2)
			assertShare(t, res, 0, func(v float64) bool { return v < fifth }, 0.2)
			assert.Len(t, res.Modes, 1)
		})
	}
}

func TestEvidenceHasEveryConstant(t *testing.T) {
	t.Parallel()
	prior := distuv.Normal{Sigma: 2}
	unit := distuv.UnitNormal
	posterior := distuv.Normal{Mu: 0.8, Sigma: math.Sqrt(0.8)}
	for _, c := range []struct {
		bound  nurs.Bound
		lo, hi float64
	}{
		{nurs.Bound{}, -inf, inf}, {nurs.Above(0), 0, inf}, {nurs.Below(-1), -inf, -1}, {nurs.Between(-1, 30), -1, 30}, {nurs.Periodic(-1, 2), -1, 2},
		{nurs.Above(7), 7, inf}, {nurs.Between(-1e300, 1e300), -inf, inf},
	} {
		t.Run(c.bound.String(), func(t *testing.T) {
			like := density(func(x []float64) float64 {
				if x[0] < c.lo || x[0] > c.hi {
					panic("outside the support")
				}
				return unit.LogProb(x[0] - 1)
			})
			whole := distuv.Normal{Sigma: math.Sqrt(5)}.LogProb(1) + math.Log(posterior.Survival(c.lo)-posterior.Survival(c.hi))
			logMass := math.Log(prior.Survival(c.lo) - prior.Survival(c.hi))
			res := mustRun(t, like, nil, nurs.Options{Priors: []nurs.Prior{prior}, Bounds: []nurs.Bound{c.bound}})
			assertEvidence(t, res, whole-logMass)
			x := res.Chains[0].RawRowView(0)
			assert.InDelta(t, like(x)+prior.LogProb(x[0])-logMass, res.LogProbs[0][0], 1e-9)

			// A fixed parameter's prior is ignored, and a nil prior adds nothing.
			three := density(func(y []float64) float64 { return like(y) + y[1] + unit.LogProb(y[2]-y[0]) })
			res = mustRun(t, three, []float64{x[0], 5, 0}, nurs.Options{Priors: []nurs.Prior{prior, unit, nil}, Bounds: []nurs.Bound{c.bound, nurs.Fixed(), {}}})
			assertEvidence(t, res, whole-logMass+5)
		})
	}
	assertEvidence(t, mustRun(t, normal, []float64{0, 0}, nurs.Options{}), math.Log(2*math.Pi))
}

func TestEvidenceOfWallsAndPlateaus(t *testing.T) {
	t.Parallel()
	square := nurs.Options{Priors: []nurs.Prior{distuv.UnitUniform, distuv.UnitUniform}}
	disc := func(x []float64) float64 {
		return math.Log(indicator(math.Pi*(math.Pow(x[0]-0.3, 2)+math.Pow(x[1]-0.6, 2)) < 0.01))
	}
	assertEvidence(t, mustRun(t, density(disc), nil, square), math.Log(0.01))
	shelf := func(x []float64) float64 { return max(0, 5-200*math.Abs(x[0]-0.5)) }
	assertEvidence(t, mustRun(t, density(shelf), nil, square), math.Log(0.95+math.Expm1(5)/100))

	res, err := nurs.Run(background, density(func([]float64) float64 { return -inf }), nil, &square)
	require.ErrorIs(t, err, nurs.ErrBadStart)
	assert.ErrorContains(t, err, "at every one of the")
	assert.Nil(t, res)
}

func TestModesAreFoundWeighedAndSaved(t *testing.T) {
	t.Parallel()
	two := targets.Evidence()[1]
	opts := nurs.Options{Seed: 1, Checkpoint: t.TempDir()}
	res, err := measure.FromPriors(two, opts)
	require.NoError(t, err)
	assertEvidence(t, res, *two.LogZ)
	assertShare(t, res, 0, positive, 2.0/3)
	require.Len(t, res.Modes, 2)
	mean := stat.Mean(measure.Column(res.Chains, 0), nil)
	assert.InDelta(t, (mean+4)/8, res.Modes[0].Weight, 0.01)
	assert.InDelta(t, -4, res.Modes[1].Point[3], 0.3)
	assert.InDelta(t, two.LogProb(res.Modes[1].Point), res.Modes[1].LogProb, 1e-9)
	assert.Contains(t, res.Summary().String(), "2 separate modes")
	assert.Len(t, res.Warnings, 1)

	loaded, err := nurs.Load(opts.Checkpoint)
	require.NoError(t, err)
	requireSameDraws(t, res, loaded)
}

func TestAPeakAcrossASeamIsOneMode(t *testing.T) {
	t.Parallel()
	f := density(func(x []float64) float64 { return 50*math.Cos(x[0]) + 3*math.Cos(x[1]) })
	angle := distuv.Uniform{Max: 2 * math.Pi}
	res := mustRun(t, f, nil, nurs.Options{Priors: []nurs.Prior{angle, angle}, Bounds: slices.Repeat([]nurs.Bound{nurs.Periodic(0, 2*math.Pi)}, 2)})
	assert.Len(t, res.Modes, 1)
	assert.True(t, res.Converged())
}

func TestAnUnfinishedSearchBlocksConvergenceUntilItIsRaised(t *testing.T) {
	t.Parallel()
	eggbox := targets.Evidence()[2]
	opts := nurs.Options{Seed: 1, SearchEvals: 600, Checkpoint: t.TempDir()}
	res, err := measure.FromPriors(eggbox, opts)
	require.NoError(t, err)
	w, _ := warning(res, nurs.WarnRugged)
	assert.Contains(t, w.String(), "Raise SearchEvals")
	_, warned := warning(res, nurs.WarnEvidence)
	assert.True(t, warned && res.Evidence == nil && !res.Converged())

	opts.SearchEvals = 0
	res, err = measure.FromPriors(eggbox, opts)
	require.NoError(t, err)
	assertEvidence(t, res, *eggbox.LogZ)
	assert.Len(t, res.Modes, 18)
}

func TestEvidenceIsWithheldWithoutFreshPoints(t *testing.T) {
	t.Parallel()
	res := mustRun(t, normal, nil, nurs.Options{Priors: []nurs.Prior{distuv.UnitNormal}, LinesOnly: true})
	w, _ := warning(res, nurs.WarnEvidence)
	assert.Contains(t, w.String(), "LinesOnly")
	assert.True(t, res.Converged() && res.Evidence == nil)
}
