package nursemu_test

import (
	"context"
	"math"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/stattest"
	"github.com/nurs/nurs/nursemu"
)

// banana has exact answers: a ~ N(1, 0.5) and b ~ N(a², 0.2), with a density that integrates to 1. The tests'
// stored log of calls is of this simulator.
func banana(x, predictions []float64) {
	predictions[0], predictions[1] = x[0], x[1]-x[0]*x[0]
}

func logNormal(x, mean, sd float64) float64 {
	return -(x-mean)*(x-mean)/(2*sd*sd) - math.Log(sd*math.Sqrt(2*math.Pi))
}

// counted is a model that counts its calls.
type counted struct {
	nursemu.Model
	calls atomic.Int64
}

func newModel(n int, predict func(x, predictions []float64), logDensity func(x, predictions []float64) float64) *counted {
	m := &counted{Model: nursemu.Model{Predictions: n, LogDensity: logDensity}}
	m.Predict = func(_ context.Context, x, predictions []float64) error {
		m.calls.Add(1)
		predict(x, predictions)
		return nil
	}
	return m
}

func bananaAbout(mean float64) func(x, predictions []float64) float64 {
	return func(_, p []float64) float64 { return logNormal(p[0], mean, 0.5) + logNormal(p[1], 0, 0.2) }
}

func newBanana() *counted { return newModel(2, banana, bananaAbout(1)) }

var bananaStart = []float64{-1, 3}

func (m *counted) fit(t *testing.T, start []float64, opts nurs.Options) *nurs.Result {
	t.Helper()
	res, err := nursemu.Run(t.Context(), &m.Model, start, &opts)
	require.NoError(t, err)
	return res
}

func column(res *nurs.Result, j int) (x []float64) {
	for _, chain := range res.Chains {
		x = append(x, mat.Col(nil, j, chain)...)
	}
	return x
}

// bananaZ returns the worst error of the banana's moments, in standard errors.
func bananaZ(res *nurs.Result, mean float64) float64 {
	a, across := column(res, 0), column(res, 1)
	for i := range a {
		across[i] -= a[i] * a[i]
	}
	return max(stattest.MomentZ(a, mean, 0.5), stattest.MomentZ(across, 0, 0.2))
}

func assertBanana(t *testing.T, res *nurs.Result, mean float64) {
	t.Helper()
	require.True(t, res.Converged(), "%v", res.Warnings)
	assert.Less(t, bananaZ(res, mean), stattest.Limit)
}

// warning returns the text of the first warning of a kind, or "".
func warning(res *nurs.Result, kind nurs.WarningKind) string {
	i := slices.IndexFunc(res.Warnings, func(w nurs.Warning) bool { return w.Kind == kind })
	if i < 0 {
		return ""
	}
	return res.Warnings[i].String()
}
