package chains

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/adapt"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/driver/prefetch"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/verdict"
)

// Config describes a run's chains.
type Config struct {
	Seed   uint64
	Space  *transform.Map
	Engine func() kernel.Engine
	Team   *eval.Team
	Queue  *prefetch.Queue
	Output Output
}

// Round is a stretch of moves that all chains make under one kernel.
type Round struct {
	Kernel       *kernel.Kernel
	MovesPerDraw int64
	// Until is the count of draws that each chain is to have made.
	Until int64
	// HandOut is the count of draws up to which each chain hands them out.
	HandOut int64
}

// Set is the chains of a run. Snapshot, Tables and Activity may be called at any time. The
// other methods are for one goroutine.
type Set struct {
	Config
	chains []*chain
	round  Round
}

// New returns chains in the given states, which have the draws in traces.
func New(cfg Config, states []State, traces []*draws.Trace) *Set {
	s := &Set{Config: cfg}
	for i, state := range states {
		s.chains = append(s.chains, &chain{State: state, trace: traces[i], index: i, mover: kernel.NewMover(cfg.Space, cfg.Engine())})
	}
	return s
}

// each calls f for each chain, under its lock.
func (s *Set) each(f func(c *chain)) {
	for _, c := range s.chains {
		c.mu.Lock()
		f(c)
		c.mu.Unlock()
	}
}

// Moves returns the number of the next move, of the chain that is furthest on.
func (s *Set) Moves() (most int64) {
	s.each(func(c *chain) { most = max(most, c.Moves) })
	return most
}

// Made returns the count of draws that every chain has made, and the least at which all can be
// level. The two differ only if a round was interrupted.
func (s *Set) Made() (least, level int64) {
	least = math.MaxInt64
	s.each(func(c *chain) {
		least = min(least, c.Made)
		level = max(level, c.Made+min(1, c.Since.Count))
	})
	return least, level
}

// Afford returns the greatest count of draws, up to want, to which all the chains are sure to get
// under a round's kernel for no more than evals. It is never less than brings them level.
func (s *Set) Afford(round Round, want, evals int64) int64 {
	_, level := s.Made()
	var next int64 // Level chains have made the same moves.
	s.each(func(c *chain) {
		behind := (level-c.Made)*round.MovesPerDraw - c.Since.Count
		evals -= c.Spent + round.Kernel.MostEvals(c.Moves, behind)
		next = c.Moves + behind
	})
	moves := round.Kernel.Afford(next, max(0, want-level)*round.MovesPerDraw, evals/int64(len(s.chains)))
	return level + moves/round.MovesPerDraw
}

// Positions returns where the chains are, in the caller's coordinates, or nil if they are nowhere yet.
func (s *Set) Positions() (xs [][]float64) {
	s.each(func(c *chain) {
		if c.At.X != nil {
			xs = append(xs, slices.Clone(c.At.X))
		}
	})
	return xs
}

// Place puts each chain at a position.
func (s *Set) Place(positions []kernel.Position) {
	s.each(func(c *chain) { c.At.Set(&positions[c.index]) })
}

// Follow puts each chain at the position of its leader, which is its own leader.
func (s *Set) Follow(leaders []int) {
	for c, leader := range leaders {
		if leader != c {
			s.chains[c].mu.Lock()
			s.chains[c].At.Set(&s.chains[leader].At)
			s.chains[c].mu.Unlock()
		}
	}
}

// StartEpoch gives each chain a new log.
func (s *Set) StartEpoch(logs []*adapt.Log) {
	s.each(func(c *chain) {
		c.Log = logs[c.index]
		moves := len(c.Log.Tallies)
		if c.Turns == nil { // Chains start their sweeps on different axes.
			c.Turns = slices.Repeat([]int64{int64(c.index * len(c.At.Y) / len(s.chains))}, moves)
			c.Tallies = make([]kernel.Tally, moves)
		}
	})
}

// Logs returns each chain's log.
func (s *Set) Logs() (logs []*adapt.Log) {
	s.each(func(c *chain) { logs = append(logs, c.Log) })
	return logs
}

// TakeSpent returns the evaluations of the moves since its last call, and whether any move
// has ever met a NaN.
func (s *Set) TakeSpent() (spent int64, nan bool) {
	s.each(func(c *chain) {
		spent += c.Spent
		c.Spent = 0
		nan = nan || c.NaN
	})
	return spent, nan
}

// Ratios returns those of all the chains' kept proposals.
func (s *Set) Ratios() *verdict.Ratios {
	all := new(verdict.Ratios)
	s.each(func(c *chain) { all.Merge(c.Ratios) })
	return all
}

// Snapshot is the chains at one moment. Each is as it was after its last move, and any such
// set of states resumes to the same draws.
type Snapshot struct {
	States []State
	Counts []int64     // of the draws that each has handed out
	Rows   [][]float64 // those of them that are new since the last snapshot that took any
}

// Snapshot returns a copy of the chains. If take is set, it has their unsaved draws.
func (s *Set) Snapshot(take bool) (snapshot Snapshot) {
	s.each(func(c *chain) {
		state := c.clone()
		if c.ownsRoom {
			state.Held = slices.Clone(state.Held)
		}
		snapshot.States = append(snapshot.States, state)
		snapshot.Counts = append(snapshot.Counts, c.trace.Count())
		if take {
			snapshot.Rows = append(snapshot.Rows, c.trace.TakeUnsaved())
		}
	})
	return snapshot
}

// Activity is how far a chain has got, and whether it is waiting for the density.
type Activity struct {
	Moves, Draws int64
	Busy         bool
}

// Activity returns that of each chain.
func (s *Set) Activity() (all []Activity) {
	s.each(func(c *chain) { all = append(all, Activity{c.Moves, c.trace.Count(), c.busy.Load()}) })
	return all
}
