// Package prefetch shares a run's workers among the points that it needs, and those that it is likely to need.
//
// Neither a chain nor a step asks for enough points at once to keep many workers busy. So each forecasts the
// points that will follow, and offers them here, most urgent first. It still asks for every value itself, in
// its turn, so a guess changes nothing but the time that a run takes.
package prefetch

import (
	"cmp"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/eval"
)

// Point is a point that the run needs, or may. Its results may be read once it is Known.
type Point struct {
	eval.Job
	// Sure is whether the run will ask for it whatever happens. Otherwise it is a guess.
	Sure bool
	// Arrived, if not nil, is called when it becomes known. An error from it ends the run.
	Arrived func() error

	started, known bool
	// wasted is whether it was started as a guess, and has not been used since.
	wasted bool
	// suspect is whether a call that held it with others failed.
	suspect bool
}

// Known reports whether p has its value, or its error.
func (p *Point) Known() bool { return p.known }

// Started reports whether p has been accepted for a call.
func (p *Point) Started() bool { return p.started }

// Queue is the prefetcher of one run. It is for one goroutine.
type Queue struct {
	team *eval.Team
	// allowance returns how many evaluations guesses may have wasted by now.
	allowance func() int64
	wasted    int64

	accepted []*Point   // for the next calls
	ended    [][]*Point // the calls whose results have yet to be taken in

	// suspects are the points of a call that failed with a guess in it. Each is evaluated again alone. If none
	// fails then, the failure was not the guess's, and it ends the run.
	suspects []*Point
	onTrial  int // how many have been started again, and have not ended
	failure  error
}

// New returns a queue for a team's workers.
func New(team *eval.Team, allowance func() int64) *Queue {
	return &Queue{team: team, allowance: allowance}
}

// Wasted returns how many evaluations were made on a guess, and have not been used.
func (q *Queue) Wasted() int64 { return q.wasted }

// Room returns how many more points the idle workers can take, at so many to a call.
func (q *Queue) Room(perCall int) int {
	return perCall*(q.team.Idle()-len(q.suspects)) - len(q.accepted)
}

// Guesses reports whether the run has any allowance for guesses.
func (q *Queue) Guesses() bool { return q.allowance() > 0 }

// Affords reports whether to evaluate a guess that has some chance of being used. The more of the
// allowance has been wasted, the likelier a guess must be, so that some is left for good ones.
func (q *Queue) Affords(chance float64) bool {
	return float64(q.wasted+1) <= float64(q.allowance())*math.Sqrt(chance)
}

// Offer accepts p for the next calls, unless it has been started, or is a guess that q cannot afford.
// The caller sees to it that there is Room.
func (q *Queue) Offer(p *Point, chance float64) {
	if p.started || !p.Sure && !q.Affords(chance) {
		return
	}
	p.started = true
	q.accepted = append(q.accepted, p)
	if !p.Sure {
		p.wasted = true
		q.wasted++
	}
}

// Use notes that the run has asked for p.
func (q *Queue) Use(p *Point) {
	if p.wasted {
		p.wasted = false
		q.wasted--
	}
}

// Wait spreads the accepted points over the idle workers, and waits for any call to end.
// It takes in all that have, and returns the first error.
func (q *Queue) Wait() (err error) {
	for ; len(q.suspects) > 0 && q.team.Idle() > 0; q.suspects = q.suspects[1:] {
		q.onTrial++
		q.start(q.suspects[:1])
	}
	for len(q.accepted) > 0 {
		n := (len(q.accepted) + q.team.Idle() - 1) / q.team.Idle()
		q.start(q.accepted[:n])
		q.accepted = q.accepted[n:]
	}
	q.team.Wait()
	for ; len(q.ended) > 0; q.ended = q.ended[1:] {
		err = cmp.Or(err, q.receive(q.ended[0]))
	}
	return err
}

// InDoubt reports whether a call has failed, and it is not yet known whether that ends the run.
func (q *Queue) InDoubt() bool { return q.failure != nil }

func (q *Queue) start(call []*Point) {
	jobs := make([]*eval.Job, len(call))
	for i, p := range call {
		jobs[i] = &p.Job
	}
	q.team.Start(jobs, func() { q.ended = append(q.ended, call) })
}

// receive takes in the results of a call.
func (q *Queue) receive(call []*Point) (err error) {
	failure := call[0].Err
	hasGuess := slices.ContainsFunc(call, func(p *Point) bool { return !p.Sure })
	if failure != nil && hasGuess && len(call) > 1 {
		for _, p := range call {
			p.suspect = true
		}
		q.suspects = append(q.suspects, call...)
		q.wasted += int64(len(call))
		q.failure = failure
		return nil
	}
	for _, p := range call {
		p.known, p.X = true, nil
		if p.Arrived != nil {
			err = cmp.Or(err, p.Arrived())
		}
	}
	if call[0].suspect {
		err = cmp.Or(err, q.tried(call[0]))
	}
	return err
}

// tried notes how a suspect fared alone. It returns the failure once all have been cleared of it.
func (q *Queue) tried(suspect *Point) error {
	q.onTrial--
	if suspect.Err != nil {
		q.failure = nil
	}
	if q.onTrial > 0 || len(q.suspects) > 0 {
		return nil
	}
	return q.failure
}
