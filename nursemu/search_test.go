package nursemu_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/stattest"
	"github.com/nurs/nurs/nursemu"
)

// square predicts x² and x.
func square(x, predictions []float64) { predictions[0], predictions[1] = x[0]*x[0], x[0] }

// squareIs is a likelihood with a mass of 1/|2x| at each root.
func squareIs(datum float64) func(x, predictions []float64) float64 {
	return func(_, p []float64) float64 { return logNormal(p[0], datum, 0.05) }
}

// onlyTheRightRoot adds a datum that rules the negative root out.
func onlyTheRightRoot(x, p []float64) float64 { return squareIs(4)(x, p) + logNormal(p[1], 2, 0.2) }

var squarePrior = distuv.Normal{Mu: 1, Sigma: 3}

func assertBothRoots(t *testing.T, res *nurs.Result) {
	t.Helper()
	require.True(t, res.Converged(), "%v", res.Warnings)
	total := squarePrior.Prob(2) + squarePrior.Prob(-2)
	positive := func(x float64) float64 { return max(0, math.Copysign(1, x)) }
	assert.Less(t, stattest.Z(column(res, 0), positive, squarePrior.Prob(2)/total), stattest.Limit)
	require.NotNil(t, res.Evidence)
	const laplaceError = 1e-3
	assert.InDelta(t, math.Log(total/4), res.Evidence.Log, stattest.Limit*res.Evidence.MCSE+laplaceError)
}

func TestPriorsGiveBothModesAndTheEvidence(t *testing.T) {
	assertBothRoots(t, newModel(2, square, squareIs(4)).fit(t, nil, nurs.Options{Seed: 3, Priors: []nurs.Prior{squarePrior}}))
}

func TestASecondFitFindsAModeThatTheFirstDidNotHave(t *testing.T) {
	for name, first := range map[string]func(x, p []float64) float64{"one root": squareIs(-0.1), "a minor peak": onlyTheRightRoot} {
		t.Run(name, func(t *testing.T) {
			opts := nurs.Options{Seed: 19, Priors: []nurs.Prior{squarePrior}, Checkpoint: t.TempDir()}
			require.Len(t, newModel(2, square, first).fit(t, nil, opts).Modes, 1)
			assertBothRoots(t, newModel(2, square, squareIs(4)).fit(t, nil, opts))
		})
	}
}

func TestAPoorLocalPeakIsLeft(t *testing.T) {
	// The prediction is x - 5, but for a narrow dip towards zero at -3.
	m := newModel(1, func(x, p []float64) { p[0] = (x[0] - 5) * (1 - 0.9*math.Exp(-10*(x[0]+3)*(x[0]+3))) },
		func(_, p []float64) float64 { return logNormal(p[0], 0, 0.1) })
	opts := nurs.Options{Seed: 20, Bounds: []nurs.Bound{nurs.Between(-4, 20)}}
	res := m.fit(t, []float64{-3}, opts)
	require.True(t, res.Converged(), "%v", res.Warnings)
	assert.Less(t, stattest.MomentZ(column(res, 0), 5, 0.1), stattest.Limit)
	assert.Contains(t, warning(res, nursemu.WarnEmulated), "draws from the ranges")

	opts.SearchEvals = -1
	stuck := m.fit(t, []float64{-3}, opts)
	assert.Negative(t, column(stuck, 0)[0])
	assert.Contains(t, warning(stuck, nursemu.WarnEmulated), "not searched for")
}

func TestModesAreAllFoundOrAreTooMany(t *testing.T) {
	roots := func(count float64) *nurs.Result {
		m := newModel(1, func(x, p []float64) { p[0] = math.Cos(math.Pi * count * x[0]) },
			func(_, p []float64) float64 { return logNormal(p[0], 0, 0.05) })
		return m.fit(t, nil, nurs.Options{Seed: 21, Priors: []nurs.Prior{distuv.UnitUniform}})
	}
	few := roots(4)
	assert.True(t, few.Converged(), "%v", few.Warnings)
	assert.Len(t, few.Modes, 4)

	many := roots(16)
	assert.False(t, many.Converged())
	assert.NotEmpty(t, warning(many, nurs.WarnRugged))
}

func TestErrorsInMostOfThePriorAreNoOutage(t *testing.T) {
	m := newBanana()
	m.Predict = func(_ context.Context, x, p []float64) error {
		if math.Abs(x[0]) > 4 {
			return errors.New("diverged")
		}
		banana(x, p)
		return nil
	}
	priors := []nurs.Prior{distuv.Uniform{Min: -60, Max: 60}, bananaPriors[1]}
	assertBanana(t, m.fit(t, nil, nurs.Options{Seed: 22, Priors: priors}), 1)
}
