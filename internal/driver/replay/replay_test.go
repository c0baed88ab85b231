package replay

import (
	"context"
	"io"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs/internal/driver/prefetch"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/transform"
)

var positive = transform.New([]transform.Bound{{Kind: transform.Above}}, nil)

// newSource returns a source for a positive parameter. Its density has one output, which is
// twice the parameter, and fails after so many calls.
func newSource(t *testing.T, log Log, logProb func(x float64) float64, mostCalls int) (s *Source, calls *int) {
	calls = new(int)
	simulate := func(_ context.Context, _ uint64, x, outputs []float64) (float64, error) {
		if *calls == mostCalls {
			return 0, io.EOF
		}
		*calls++
		outputs[0] = 2 * x[0]
		return logProb(x[0]), nil
	}
	team := eval.NewTeam(t.Context(), eval.Model{Simulate: simulate, Dim: 1, Outputs: 1}, 1, 0, eval.Totals{})
	t.Cleanup(team.Close)
	s = NewSource(team, positive, log, prefetch.New(team, func() int64 { return 0 }))
	s.Limit(100)
	return s, calls
}

func exponential(x float64) float64 { return -x }

// run takes a source through a step that must not fail.
func run(t *testing.T, s *Source, step func(*oracle.Oracle)) {
	require.NoError(t, s.Run(positive.TrustRegion([]float64{0}), step))
}

func ask(o *oracle.Oracle, ys ...float64) []float64 {
	return o.Eval(len(ys), func(y []float64, i int) { y[0] = ys[i] })
}

func TestAStepResumesFromAnyPointWithoutPayingTwice(t *testing.T) {
	const total = 5
	step := func(s *Source) (values []float64, err error) {
		err = s.Run(positive.TrustRegion([]float64{0}), func(o *oracle.Oracle) {
			first := ask(o, 0, 1)
			values = append(first, ask(o, first[0], first[1], 2)...)
		})
		return values, err
	}
	whole, _ := newSource(t, Log{}, exponential, total)
	want, err := step(whole)
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{-1, 1 - math.E}, want[:2], 1e-12, "with the Jacobian")

	for made := range total {
		broken, _ := newSource(t, Log{}, exponential, made)
		_, err := step(broken)
		require.ErrorIs(t, err, io.EOF)

		limited, calls := newSource(t, Log{}, exponential, total)
		limited.Limit(int64(made))
		_, err = step(limited)
		require.ErrorIs(t, err, ErrLimit)
		assert.Equal(t, made, *calls)
		assert.Equal(t, broken.Log().Values[:made], limited.Log().Values[:made], "a limit loses as little as a failure")

		resumed, _ := newSource(t, broken.Log(), exponential, total-made)
		got, err := step(resumed)
		require.NoError(t, err)
		assert.Equal(t, want, got)
		used, _ := resumed.End()
		assert.EqualValues(t, total, used, "it is charged as if it had never stopped")
		assert.Empty(t, resumed.Log().Keys)
	}
}

func TestAnotherPointIsNotGivenALoggedValue(t *testing.T) {
	first, _ := newSource(t, Log{}, exponential, 100)
	run(t, first, func(o *oracle.Oracle) { ask(o, 0, 1) })
	second, calls := newSource(t, first.Log(), exponential, 100)
	run(t, second, func(o *oracle.Oracle) { assert.InDeltaSlice(t, []float64{-1, 2 - math.Exp(2)}, ask(o, 0, 2), 1e-12) })
	assert.Equal(t, 1, *calls)
}

func TestAVisitGoesAnywhereAndKeepsItsOutputsWhenReplayed(t *testing.T) {
	first, _ := newSource(t, Log{}, exponential, 100)
	want, err := first.Visit([][]float64{{0}, {50}})
	require.NoError(t, err)
	assert.Equal(t, []float64{2 * math.Exp(50)}, want[1].Outputs)

	second, _ := newSource(t, first.Log(), exponential, 0)
	got, err := second.Visit([][]float64{{0}, {50}})
	require.NoError(t, err)
	assert.Equal(t, want, got)
}

func TestTheTrustRegionRefusesAFarPointButGivesWayToAClimb(t *testing.T) {
	const far = 3 * transform.Stride
	s, calls := newSource(t, Log{}, math.Log, 100)
	run(t, s, func(o *oracle.Oracle) {
		assert.Equal(t, math.Inf(-1), ask(o, far)[0])
		assert.Zero(t, *calls)
		ask(o, far/2)
		assert.InDelta(t, 2*far, ask(o, far)[0], 1e-12)
	})
	used, _ := s.End()
	assert.EqualValues(t, *calls, used)
}

func TestNaNCountsAsImpossibleAndIsRemembered(t *testing.T) {
	s, _ := newSource(t, Log{}, func(x float64) float64 { return math.Sqrt(x - 1) }, 100)
	run(t, s, func(o *oracle.Oracle) { assert.Equal(t, []float64{math.Inf(-1), 0}, ask(o, -1, 0)) })
	assert.True(t, s.GaveNaN(0))
	assert.False(t, s.GaveNaN(1))
	assert.Equal(t, []float64{1}, s.Log().First.X)
	_, nan := s.End()
	assert.True(t, nan)
}
