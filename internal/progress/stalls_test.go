package progress

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

var start = time.Unix(1e9, 0)

// steady returns a watch on two chains that have made a hundred evaluations, each in the
// given time, and the time of the last.
func steady(each time.Duration) (s *Stalls, now time.Time) {
	s, now = NewStalls(start, 0, 2, 1), start
	for n := range int64(100) {
		now = now.Add(each)
		s.Evaluations(now, n+1, true)
		s.Chain(now, 0, n+1, true)
		s.Chain(now, 1, n+1, true)
	}
	return s, now
}

func TestNothingIsStalledUntilAnEvaluationHasEnded(t *testing.T) {
	_, wait := NewStalls(start, 500, 2, 1).Worst(start.Add(time.Hour))
	assert.Zero(t, wait)
}

func TestAStallIsJudgedByTheRunsOwnPace(t *testing.T) {
	for each, want := range map[time.Duration]time.Duration{time.Millisecond: time.Minute, time.Minute: 0} {
		s, now := steady(each)
		_, wait := s.Worst(now.Add(time.Minute))
		assert.Equal(t, want, wait, each)
	}
}

func TestAStallIsLaidToTheChainThatWaitsOrElseToTheRun(t *testing.T) {
	for want, waiting := range map[int]bool{1: true, -1: false} {
		s, now := steady(time.Millisecond)
		now = now.Add(time.Minute)
		s.Chain(now, 0, 100, false)
		s.Chain(now, 1, 100, waiting)
		chain, wait := s.Worst(now)
		assert.Equal(t, want, chain)
		assert.Equal(t, time.Minute, wait)
	}
}

func TestAWaitLikeOneThatEndedIsNoStall(t *testing.T) {
	s, now := steady(time.Millisecond)
	now = now.Add(time.Minute)
	s.Evaluations(now, 100_000, true)
	_, wait := s.Worst(now.Add(time.Minute))
	assert.Zero(t, wait)
}
