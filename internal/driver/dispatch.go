package driver

import (
	"cmp"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/chain"
	"github.com/nurs/nurs/internal/eval"
)

// scheduler shares the workers among the points that the chains want.
type scheduler struct {
	*run
	lookouts []*lookout
	running  map[*eval.Job]want
	// suspects are the points of a call that failed with a guess in it. If none of
	// them fails alone, then the failure was not the guess's, and it ends the run.
	suspects []want
	failure  error
}

// workAhead brings every chain to the end of the round, keeping the workers and
// the batches as full as it can.
func (r *run) workAhead() error {
	s := &scheduler{run: r, running: map[*eval.Job]want{}}
	for _, c := range r.chains {
		l := &lookout{walker: c, at: new(chain.Position), turns: slices.Clone(c.Turns), stale: true}
		l.at.Set(&c.At)
		s.lookouts = append(s.lookouts, l)
		defer c.busy.Store(false)
	}
	for {
		var wants []want
		unfinished := s.failure != nil
		for _, l := range s.lookouts {
			if err := s.look(l); err != nil {
				return r.team.Fail(eval.InChain(err, l.index))
			}
			l.busy.Store(l.Moves < l.Until)
			wants, unfinished = append(wants, l.wants...), unfinished || l.Moves < l.Until
		}
		if err := r.team.Err(); err != nil || !unfinished {
			return err
		}
		s.start(wants)
		for _, call := range r.team.Wait() {
			if err := s.receive(call); err != nil {
				return r.team.Fail(err)
			}
		}
	}
}

// start gives the idle workers the most urgent points.
func (s *scheduler) start(wants []want) {
	for ; len(s.suspects) > 0 && s.team.Idle() > 0; s.suspects = s.suspects[1:] {
		s.call(s.suspects[:1])
	}
	if s.team.Idle() == 0 {
		return
	}
	wants = slices.DeleteFunc(wants, func(w want) bool { return w.started })
	slices.SortStableFunc(wants, func(a, b want) int {
		return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(a.owner.Moves, b.owner.Moves))
	})
	room, size := s.spent()-s.Inherited-s.guessed, s.team.CallSize()
	var chosen []want
	for _, w := range wants {
		if len(chosen) == size*s.team.Idle() {
			break
		}
		if w.sure || room > 0 {
			if chosen, w.guessed = append(chosen, w), !w.sure; w.guessed {
				room, s.guessed = room-1, s.guessed+1
			}
		}
	}
	for len(chosen) > 0 {
		n := (len(chosen) + s.team.Idle() - 1) / s.team.Idle()
		s.call(chosen[:n])
		chosen = chosen[n:]
	}
}

func (s *scheduler) call(wants []want) {
	jobs := make([]*eval.Job, len(wants))
	for i, w := range wants {
		w.started, jobs[i], s.running[&w.job] = true, &w.job, w
	}
	s.team.Start(jobs)
}

// receive takes in the results of a call. A failure counts only once a chain gets
// to the point, unless the run was sure to.
func (s *scheduler) receive(call []*eval.Job) error {
	var wants []want
	for _, job := range call {
		if w, ours := s.running[job]; ours { // Or it is a guess that an earlier round left running.
			wants = append(wants, w)
			delete(s.running, job)
		}
	}
	err := call[0].Err
	if err != nil && len(wants) > 0 && !slices.ContainsFunc(wants, func(w want) bool { return !w.sure }) {
		return eval.InChain(err, wants[0].owner.index)
	}
	for _, w := range wants {
		if err != nil && len(call) > 1 {
			w.alone, s.suspects, s.failure = true, append(s.suspects, w), err
			s.guessed++
			continue
		}
		w.known, w.owner.stale, w.at.LogProb, w.at.Outputs = true, true, w.job.LogProb, w.job.Outputs
		if math.IsNaN(w.at.LogProb) {
			w.at.LogProb = math.Inf(-1)
		}
		if w.alone && err != nil {
			s.failure = nil
		}
	}
	if s.failure == nil || len(s.suspects) > 0 {
		return nil
	}
	for _, w := range s.running {
		if w.alone {
			return nil
		}
	}
	return s.failure
}
