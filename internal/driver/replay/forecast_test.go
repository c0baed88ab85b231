//go:build go1.25

package replay

import (
	"context"
	"io"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/nurs/nurs/internal/driver/prefetch"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/transform"
)

// failing is where the density of onClock fails.
const failing = 1.5

// onClock runs a step with eight workers on a virtual clock. An evaluation at y takes the whole
// part of y in seconds, and its value is the count of evaluations begun.
func onClock(t *testing.T, allowance int64, step func(s *Source, o *oracle.Oracle)) (seconds float64, evals int64, log Log, err error) {
	synctest.Test(t, func(t *testing.T) {
		var calls atomic.Int64
		simulate := func(_ context.Context, _ uint64, x, _ []float64) (float64, error) {
			n := calls.Add(1)
			time.Sleep(time.Duration(x[0]) * time.Second)
			if x[0] == failing {
				return 0, io.EOF
			}
			return float64(n), nil
		}
		team := eval.NewTeam(t.Context(), eval.Model{Simulate: simulate, Dim: 1}, 8, 0, eval.Totals{})
		defer team.Close()
		line := transform.New([]transform.Bound{{}}, nil)
		queue := prefetch.New(team, func() int64 { return allowance })
		s := NewSource(team, line, Log{}, queue)
		start := time.Now()
		s.Limit(100)
		err = s.Run(line.TrustRegion([]float64{0}), func(o *oracle.Oracle) { step(s, o) })
		log = s.Log()
		seconds, evals = time.Since(start).Seconds(), calls.Load()
		used, _ := s.End()
		assert.LessOrEqual(t, queue.Wasted(), allowance)
		assert.True(t, team.Err() != nil || evals == used+queue.Wasted(), "every evaluation is accounted for")
	})
	return seconds, evals, log, err
}

func TestTasksApartDoNotWaitForEachOther(t *testing.T) {
	points := [][]float64{{9.1, 1.1}, {1.2, 9.2}}
	step := func(_ *Source, o *oracle.Oracle) {
		oracle.Apart(o, 2, func(o *oracle.Oracle, i int) []float64 {
			ask(o, points[i][0])
			return ask(o, points[i][1])
		})
	}
	for allowance, want := range map[int64]float64{0: 18, 100: 10} {
		seconds, evals, _, _ := onClock(t, allowance, step)
		assert.Equal(t, want, seconds)
		assert.EqualValues(t, 4, evals)
	}
}

func TestGuessesKeepWithinTheirAllowanceAndAreNotLogged(t *testing.T) {
	_, evals, _, _ := onClock(t, 3, func(s *Source, o *oracle.Oracle) {
		stop := o.Ahead(1, func(o *oracle.Oracle) { ask(o, 1.1, 1.2, 1.3, 1.4, 1.6) })
		defer stop()
		ask(o, 5)
		assert.Len(t, s.Log().Keys, 1)
	})
	assert.EqualValues(t, 1+3, evals)
}

func TestAGuessServesTheStepOnlyOnce(t *testing.T) {
	onClock(t, 100, func(_ *Source, o *oracle.Oracle) {
		stop := o.Ahead(1, func(o *oracle.Oracle) { ask(o, 1) })
		defer stop()
		ask(o, 5)
		values := ask(o, 1, 1)
		assert.NotEqual(t, values[0], values[1], "noise would go unseen")
	})
}

func TestAFailureAtAGuessCountsOnlyOnceTheStepAsksForIt(t *testing.T) {
	passed := false
	_, evals, _, err := onClock(t, 100, func(_ *Source, o *oracle.Oracle) {
		stop := o.Ahead(1, func(o *oracle.Oracle) { ask(o, failing) })
		defer stop()
		ask(o, 5)
		passed = true
		ask(o, failing)
	})
	assert.True(t, passed)
	assert.ErrorIs(t, err, io.EOF)
	assert.EqualValues(t, 2, evals)
}

func TestAValueThatComesAfterAFailureIsLogged(t *testing.T) {
	_, _, log, err := onClock(t, 100, func(_ *Source, o *oracle.Oracle) { ask(o, failing, 5) })
	assert.ErrorIs(t, err, io.EOF)
	assert.NotZero(t, log.Keys[1])
}
