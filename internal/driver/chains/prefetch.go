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
	ended     [][]want // the calls whose results have yet to be taken in
	// suspects are the points of a call that failed with a guess in it. If none of them fails
	// alone, then the failure was not the guess's, and it ends the run.
	suspects []want
	onTrial  int // how many of them are being evaluated alone
	failure  error
}

func newPrefetcher(s *Set) *prefetcher {
	share := s.Team.Size() * s.Team.CallSize() / len(s.chains)
	p := &prefetcher{Set: s, horizon: min(mostHorizon, leastHorizon+horizonPerPoint*share)}
	for _, c := range s.chains {
		p.forecasts = append(p.forecasts, &forecast{chain: c, turns: slices.Clone(c.Turns), stale: true})
	}
	return p
}

// run takes the chains to the end of the round, keeping the workers and the batches as full as it can.
func (p *prefetcher) run() error {
	for {
		for ; len(p.ended) > 0; p.ended = p.ended[1:] {
			if err := p.receive(p.ended[0]); err != nil {
				return err
			}
		}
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
		p.Team.Wait()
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
		p.onTrial++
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
		if len(chosen) == room || !w.sure && p.Team.Wasted >= p.round.Guesses {
			continue
		}
		w.guessed = !w.sure
		if w.guessed {
			p.Team.Wasted++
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
	}
	p.Team.Start(jobs, func() { p.ended = append(p.ended, wants) })
}

// receive takes in the results of a call. A failure counts only once a chain gets to the
// point, unless the run was sure to.
func (p *prefetcher) receive(wants []want) error {
	err := wants[0].job.Err
	allSure := !slices.ContainsFunc(wants, func(w want) bool { return !w.sure })
	if err != nil && allSure {
		return eval.InChain(err, wants[0].owner.index)
	}
	for _, w := range wants {
		if err != nil && len(wants) > 1 {
			w.alone = true
			p.suspects = append(p.suspects, w)
			p.failure = err
			p.Team.Wasted++
			continue
		}
		w.known = true
		w.owner.stale = true
		if w.alone {
			p.onTrial--
		}
		if w.alone && err != nil {
			p.failure = nil
		}
	}
	if p.failure != nil && len(p.suspects) == 0 && p.onTrial == 0 {
		return p.failure
	}
	return nil
}
