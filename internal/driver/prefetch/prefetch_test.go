package prefetch

import (
	"context"
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/eval"
)

const perCall = 8

// batch is a density of one parameter, whose call fails if the function says so of its points.
type batch func(xs []float64) (fails bool)

func (batch) LogProb([]float64) float64 { panic("a batch is never asked for one point") }

func (fails batch) LogProbs(_ context.Context, dst []float64, x *mat.Dense) error {
	mat.Col(dst, 0, x)
	if fails(dst) {
		return io.EOF
	}
	return nil
}

func newQueue(t *testing.T, fails batch, allowance int64) *Queue {
	team := eval.NewTeam(t.Context(), eval.Model{Target: fails, Dim: 1}, 1, perCall, eval.Totals{})
	t.Cleanup(team.Close)
	return New(team, func() int64 { return allowance })
}

func guessAt(x float64) *Point { return &Point{Job: eval.Job{X: []float64{x}}} }

func neededAt(x float64) *Point {
	p := guessAt(x)
	p.Sure = true
	p.Arrived = func() error { return p.Err }
	return p
}

// settle evaluates some points in one call, and waits until any failure has been traced.
func settle(q *Queue, points ...*Point) error {
	for _, p := range points {
		q.Offer(p, 1)
	}
	err := q.Wait()
	for err == nil && q.InDoubt() {
		err = q.Wait()
	}
	return err
}

func TestUnlikelyGuessesLeaveSomeOfTheAllowanceToLikelyOnes(t *testing.T) {
	q := newQueue(t, func([]float64) bool { return false }, 4)
	accepted := func(chance float64) (points []*Point) {
		for q.Room(perCall) > 0 {
			p := guessAt(1)
			q.Offer(p, chance)
			if !p.Started() {
				break
			}
			points = append(points, p)
		}
		return points
	}
	unlikely := accepted(0.25)
	require.Len(t, unlikely, 2)
	assert.Len(t, accepted(1), 2)

	needed := neededAt(3)
	require.NoError(t, settle(q, needed))
	assert.Equal(t, 3.0, needed.LogProb, "what is needed does not wait for the allowance")

	q.Use(unlikely[0])
	q.Use(unlikely[0])
	assert.EqualValues(t, 3, q.Wasted())
}

func TestAFailureThatIsTracedToAGuessDoesNotEndTheRun(t *testing.T) {
	const failing = 9
	q := newQueue(t, func(xs []float64) bool { return xs[0] == failing }, 100)
	guess, needed := guessAt(failing), neededAt(1)
	require.NoError(t, settle(q, guess, needed))
	assert.ErrorIs(t, guess.Err, io.EOF)
	require.NoError(t, q.Wait())
	assert.True(t, needed.Known())
	assert.Equal(t, 1.0, needed.LogProb)
}

func TestAFailureThatNoPointRepeatsEndsTheRun(t *testing.T) {
	q := newQueue(t, func(xs []float64) bool { return len(xs) > 1 }, 100)
	assert.ErrorIs(t, settle(q, guessAt(2), neededAt(1)), io.EOF)
}
