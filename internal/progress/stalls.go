package progress

import "time"

const (
	// A wait is a stall if it is over leastStall, over stallEvals times the mean time of an
	// evaluation, which is twice what the most expensive move takes, and over stallFactor times
	// the longest wait that has ever ended.
	leastStall, stallEvals, stallFactor = time.Second, 30, 3
)

// Stalls tells when a run is much slower than it has been.
type Stalls struct {
	began      time.Time
	firstEvals int64
	workers    int
	evals      counter
	chains     []counter
	longest    time.Duration // of the waits for an evaluation that have ended
}

// counter is a count, and when it was last seen to rise or to have no need to.
type counter struct {
	count int64
	at    time.Time
}

// NewStalls returns a watch on a run that has made so many evaluations by now.
func NewStalls(now time.Time, evals int64, chains, workers int) *Stalls {
	s := &Stalls{began: now, firstEvals: evals, workers: workers, evals: counter{evals, now}}
	for range chains {
		s.chains = append(s.chains, counter{at: now})
	}
	return s
}

// Evaluations notes their count, and whether the run is waiting for one.
func (s *Stalls) Evaluations(now time.Time, count int64, waiting bool) {
	if count != s.evals.count {
		s.longest = max(s.longest, now.Sub(s.evals.at))
	}
	s.evals.see(now, count, waiting)
}

// Chain notes the moves that a chain has made, and whether it is waiting for an evaluation.
func (s *Stalls) Chain(now time.Time, chain int, moves int64, waiting bool) {
	s.chains[chain].see(now, moves, waiting)
}

func (c *counter) see(now time.Time, count int64, waiting bool) {
	if count != c.count || !waiting {
		*c = counter{count, now}
	}
}

// Worst returns the chain that has been stalled the longest, or -1 for the run as a whole, and
// for how long. That is 0 if nothing is stalled, as it is until an evaluation has ended.
func (s *Stalls) Worst(now time.Time) (chain int, wait time.Duration) {
	made := s.evals.count - s.firstEvals
	if made == 0 {
		return -1, 0
	}
	each := s.evals.at.Sub(s.began) * time.Duration(s.workers) / time.Duration(made)
	patience := max(leastStall, stallEvals*each, stallFactor*s.longest)
	chain = -1
	for c, seen := range s.chains {
		if waited := now.Sub(seen.at); waited > max(wait, patience) {
			chain, wait = c, waited
		}
	}
	if waited := now.Sub(s.evals.at); chain < 0 && waited > patience {
		wait = waited
	}
	return chain, wait
}
