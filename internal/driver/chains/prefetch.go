package chains

import (
	"cmp"
	"errors"
	"slices"

	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/kernel"
)

// A chain is forecast leastHorizon moves ahead, and horizonPerPoint more for each point of its
// share of the workers' calls, up to mostHorizon.
const leastHorizon, horizonPerPoint, mostHorizon = 8, 3, 4096

// prefetcher shares the workers among the points that the chains will want.
type prefetcher struct {
	*Set
	forecasts []*forecast
	horizon   int
	running   map[*eval.Job]want
	// suspects are the points of a call that failed with a guess in it. If none of them fails
	// alone, then the failure was not the guess's, and it ends the run.
	suspects []want
	failure  error
}

func newPrefetcher(s *Set) *prefetcher {
	share := s.Team.Size() * s.Team.CallSize() / len(s.chains)
	p := &prefetcher{Set: s, running: map[*eval.Job]want{}, horizon: min(mostHorizon, leastHorizon+horizonPerPoint*share)}
	for _, c := range s.chains {
		p.forecasts = append(p.forecasts, &forecast{chain: c, turns: slices.Clone(c.Turns), stale: true})
	}
	return p
}

// run takes the chains to the end of the round, keeping the workers and the batches as full as it can.
func (p *prefetcher) run() error {
	for {
		var wants []want
		for _, f := range p.forecasts {
			if err := p.catchUp(f); err != nil {
				return eval.InChain(err, f.index)
			}
			wants = append(wants, f.wants...)
		}
		if err := p.Team.Err(); err != nil || len(p.unfinished()) == 0 && p.failure == nil {
			return err
		}
		p.start(wants)
		for _, call := range p.Team.Wait() {
			if err := p.receive(call); err != nil {
				return err
			}
		}
	}
}

// catchUp makes a chain's moves as far as their values are known, and forecasts the next.
func (p *prefetcher) catchUp(f *forecast) error {
	if !f.stale {
		return nil
	}
	f.stale = false
	values := func(at []*kernel.Position) error { return f.values(p.Set, at) }
	for p.movesLeft(f.chain) > 0 && p.Team.Err() == nil {
		f.future(p.Set, 0)
		err := p.step(f.chain, values)
		if errors.Is(err, errNotYet) {
			break
		}
		if err != nil {
			return err
		}
		f.futures = f.futures[1:]
	}
	f.busy.Store(p.movesLeft(f.chain) > 0)
	f.look(p.Set, p.horizon)
	return nil
}

// start gives the idle workers the most urgent points.
func (p *prefetcher) start(wants []want) {
	for ; len(p.suspects) > 0 && p.Team.Idle() > 0; p.suspects = p.suspects[1:] {
		p.call(p.suspects[:1])
	}
	room := p.Team.CallSize() * p.Team.Idle()
	if room == 0 {
		return
	}
	wants = slices.DeleteFunc(wants, func(w want) bool { return w.started })
	slices.SortStableFunc(wants, func(a, b want) int {
		return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(a.owner.Moves, b.owner.Moves))
	})
	var chosen []want
	for _, w := range wants {
		if len(chosen) == room || !w.sure && p.wasted >= p.round.Guesses {
			continue
		}
		w.guessed = !w.sure
		if w.guessed {
			p.wasted++
		}
		chosen = append(chosen, w)
	}
	for len(chosen) > 0 {
		n := (len(chosen) + p.Team.Idle() - 1) / p.Team.Idle()
		p.call(chosen[:n])
		chosen = chosen[n:]
	}
}

func (p *prefetcher) call(wants []want) {
	jobs := make([]*eval.Job, len(wants))
	for i, w := range wants {
		w.started = true
		jobs[i] = &w.job
		p.running[&w.job] = w
	}
	p.Team.Start(jobs)
}

// receive takes in the results of a call. A failure counts only once a chain gets to the
// point, unless the run was sure to.
func (p *prefetcher) receive(call []*eval.Job) error {
	var wants []want
	for _, job := range call {
		if w, ours := p.running[job]; ours { // Or it is a guess that an earlier round left running.
			wants = append(wants, w)
			delete(p.running, job)
		}
	}
	err := call[0].Err
	allSure := !slices.ContainsFunc(wants, func(w want) bool { return !w.sure })
	if err != nil && len(wants) > 0 && allSure {
		return eval.InChain(err, wants[0].owner.index)
	}
	for _, w := range wants {
		if err != nil && len(call) > 1 {
			w.alone = true
			p.suspects = append(p.suspects, w)
			p.failure = err
			p.wasted++
			continue
		}
		w.known = true
		w.owner.stale = true
		if w.alone && err != nil {
			p.failure = nil
		}
	}
	if p.failure != nil && p.cleared() {
		return p.failure
	}
	return nil
}

// cleared reports whether every suspect has been evaluated alone.
func (p *prefetcher) cleared() bool {
	for _, w := range p.running {
		if w.alone {
			return false
		}
	}
	return len(p.suspects) == 0
}
