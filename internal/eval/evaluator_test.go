package eval

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
)

type plainDensity func(x []float64) float64

func (f plainDensity) LogProb(x []float64) float64 { return f(x) }

type batchDensity struct{ plainDensity }

func (b batchDensity) LogProbs(_ context.Context, dst []float64, x *mat.Dense) error {
	for i := range dst {
		dst[i] = b.LogProb(x.RawRowView(i))
	}
	return nil
}

// inEachForm runs a test with f as a plain density, spread over workers, and in batches.
func inEachForm(t *testing.T, f plainDensity, test func(t *testing.T, e *Evaluator)) {
	for name, form := range map[string]struct {
		target  Density
		workers int
	}{"serial": {f, 1}, "shared": {f, 4}, "batch": {batchDensity{f}, 1}} {
		t.Run(name, func(t *testing.T) {
			var e Evaluator
			e.Use(t.Context(), form.target, 1, form.workers)
			test(t, &e)
		})
	}
}

func TestEveryFormGivesTheSameValuesAndCounts(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var points, want, negative []float64
	for range 3 * chunkFloats {
		x := rng.NormFloat64()
		points = append(points, x)
		want = append(want, math.Log(max(0, x)))
		if x < 0 {
			negative = append(negative, x)
		}
	}
	overwriting := func(x []float64) float64 {
		defer clear(x)
		return math.Log(x[0])
	}
	inEachForm(t, overwriting, func(t *testing.T, e *Evaluator) {
		list := &List{Dim: 1, Rows: slices.Clone(points)}
		got := make([]float64, len(points))
		require.NoError(t, e.Eval(got, list))
		assert.Equal(t, want, got)
		assert.Equal(t, points, list.Rows)
		assert.Equal(t, Counts{Evals: int64(len(points)), NaNs: int64(len(negative)), NaNAt: negative[:1]}, e.Counts)
	})
}

func TestAFailureHasItsCauseAndItsPoint(t *testing.T) {
	for cause, fail := range map[error]func() float64{
		ErrInfinite: func() float64 { return math.Inf(1) },
		ErrPanic:    func() float64 { panic("broken") },
	} {
		f := func(x []float64) float64 {
			if x[0] == 2 {
				return fail()
			}
			return 0
		}
		inEachForm(t, f, func(t *testing.T, e *Evaluator) {
			err := e.Eval(make([]float64, 3), &List{Dim: 1, Rows: []float64{1, 2, 3}})
			var failure *Failure
			require.ErrorAs(t, err, &failure)
			assert.ErrorIs(t, err, cause)
			if !e.Batched() || cause == ErrInfinite { // A batch that panics cannot say where.
				assert.Equal(t, []float64{2}, failure.Point)
			}
		})
	}
}

func TestCancellationStopsBeforeTheNextPoint(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var e Evaluator
	e.Use(ctx, plainDensity(func([]float64) float64 { cancel(); return 0 }), 1, 1)
	assert.Equal(t, context.Canceled, e.Eval(make([]float64, 2), &List{Dim: 1, Rows: []float64{1, 2}}))
	assert.EqualValues(t, 1, e.Evals)
}

func TestAWorkerSimulatesOnlyWhatThePriorAllows(t *testing.T) {
	broken := errors.New("broken")
	team := NewTeam(t.Context(), Model{
		Dim: 1, Outputs: 1,
		LogPrior: func(x []float64) float64 { return math.Log(x[0]) },
		Simulate: func(_ context.Context, _ uint64, x, outputs []float64) (float64, error) {
			if x[0] > 1 {
				return 0, broken
			}
			outputs[0] = 7
			return 3, nil
		},
	}, 1, 0, Totals{})
	defer team.Close()
	w := &team.workers[0]
	values, outputs, err := w.Eval([]float64{0, 1})
	require.NoError(t, err)
	assert.Equal(t, []float64{math.Inf(-1), 3}, values)
	assert.True(t, math.IsNaN(outputs[0]))
	assert.Equal(t, 7.0, outputs[1])
	assert.EqualValues(t, 1, team.Totals().Evals)

	values, _, err = w.Eval([]float64{2})
	require.NoError(t, err, "the error belongs to its point")
	assert.True(t, math.IsNaN(values[0]))
	assert.Equal(t, Counts{Evals: 4, NaNs: 2, NaNAt: []float64{2}, Cause: "broken"}, team.Totals().Counts)

	_, err = team.Diagnose([]float64{2})
	assert.ErrorIs(t, err, broken)
	assert.NotErrorIs(t, err, ErrPanic)
}
