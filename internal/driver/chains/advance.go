package chains

import (
	"cmp"
	"slices"
	"time"

	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/kernel"
)

const (
	// turnTime is about how long a worker stays with one chain while others wait.
	turnTime = 2 * time.Millisecond
	// clockEvery is the most moves between two looks at the clock, which is not free.
	clockEvery = 64
)

// Advance takes every chain to the end of a round.
//
// Chains take turns at making their moves. Each evaluates its own points on a worker, unless
// prefetching pays. It then makes each move once that move's values have come.
func (s *Set) Advance(round Round) error {
	s.round = round
	s.Team.Sampling.Store(true)
	if err := s.HandOut(round.HandOut); err != nil {
		return err
	}
	for len(s.unfinished()) > 0 && !s.Team.Prefetches() {
		if err := s.takeTurns(); err != nil {
			return err
		}
	}
	if len(s.unfinished()) == 0 {
		return s.Team.Err()
	}
	defer s.each(func(c *chain) { c.busy.Store(false) })
	return s.Team.Fail(s.moveByForecasts())
}

// moveByForecasts takes the chains to the end of the round, keeping the workers and the batches as full as it can.
func (s *Set) moveByForecasts() error {
	var forecasts []*forecast
	for _, c := range s.chains {
		forecasts = append(forecasts, &forecast{chain: c, turns: slices.Clone(c.Turns), stale: true})
	}
	for {
		var wants []want
		for _, f := range forecasts {
			if err := f.catchUp(s); err != nil {
				return err
			}
			wants = append(wants, f.wants...)
		}
		if err := s.Team.Err(); err != nil || len(s.unfinished()) == 0 && !s.Queue.InDoubt() {
			return err
		}
		s.offer(wants)
		if err := s.Queue.Wait(); err != nil {
			return err
		}
	}
}

// offer gives the idle workers the most urgent points.
func (s *Set) offer(wants []want) {
	wants = slices.DeleteFunc(wants, want.Started)
	slices.SortStableFunc(wants, func(a, b want) int {
		return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(a.owner.Moves, b.owner.Moves))
	})
	perCall := s.Team.CallSize()
	for _, w := range wants {
		if s.Queue.Room(perCall) <= 0 {
			return
		}
		w.Arrived = w.arrived
		s.Queue.Offer(&w.Point, w.chance)
	}
}

func (s *Set) unfinished() (chains []*chain) {
	for _, c := range s.chains {
		if s.movesLeft(c) > 0 {
			chains = append(chains, c)
		}
	}
	return chains
}

// takeTurns has each worker serve one waiting chain after another, until they have finished or
// the density has proved expensive.
func (s *Set) takeTurns() error {
	waiting := make(chan *chain, len(s.chains))
	for _, c := range s.unfinished() {
		waiting <- c
	}
	return s.Team.Spread(min(s.Team.Size(), len(waiting)), func(w *eval.Worker, _ int) error {
		values := valuesBy(w)
		for {
			var c *chain
			select {
			case c = <-waiting:
			default:
				return nil // Each unfinished chain has a worker.
			}
			err := s.takeTurn(c, values)
			c.busy.Store(false)
			if err != nil || s.Team.Prefetches() {
				return err
			}
			if s.movesLeft(c) > 0 {
				waiting <- c
			}
		}
	})
}

// takeTurn makes a chain's moves for a while.
func (s *Set) takeTurn(c *chain, values kernel.Values) error {
	c.busy.Store(true)
	start := time.Now()
	for n := 1; s.movesLeft(c) > 0; n++ {
		if err := s.step(c, values); err != nil {
			return eval.InChain(err, c.index)
		}
		powerOfTwo := n&(n-1) == 0
		if (powerOfTwo || n%clockEvery == 0) && time.Since(start) > turnTime {
			break
		}
	}
	return s.Team.Err()
}

// valuesBy evaluates a move's points on the worker's own goroutine.
func valuesBy(w *eval.Worker) kernel.Values {
	var rows []float64
	return func(at []*kernel.Position) error {
		rows = rows[:0]
		for _, p := range at {
			rows = append(rows, p.X...)
		}
		values, outputs, err := w.Eval(rows)
		n := len(outputs) / len(at)
		for i, v := range values {
			at[i].LogProb = v
			at[i].Outputs = append(at[i].Outputs[:0], outputs[i*n:][:n]...)
		}
		return err
	}
}
