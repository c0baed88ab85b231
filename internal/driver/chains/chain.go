// Package chains runs the chains of one run through their moves, and holds their draws.
//
// Each chain has a random stream for each move, so its draws depend neither on the workers
// nor on the order in which the chains are served.
package chains

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/nurs/nurs/internal/adapt"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/verdict"
)

// State is the working state of one chain. There is no generator in it.
type State struct {
	At    kernel.Position
	Moves int64   // the number of its next move
	Turns []int64 // for each move, how far it has swept the axes
	Spent int64   // the evaluations that the ledger has yet to be told of
	NaN   bool    // whether any of its points gave NaN
	Log   *adapt.Log

	// These cover the epochs whose draws are kept.
	Made    int64 // its draws
	Tallies []kernel.Tally
	Ratios  verdict.Ratios

	// Held holds the draws that have not been handed out, as rows without derived quantities.
	// Discarded holds some of the last that were discarded, in case the run ends with no others.
	Held, Discarded []float64
	// Since sums up the moves since its last draw, and Skipped the draws that thinning has
	// left out since the last that was handed out.
	Since, Skipped Interval
}

// Interval sums up some moves, or some draws.
type Interval struct {
	Count        int64
	Moved        float64 // the moves that changed the state, or the sum of the draws' shares of such
	Depth, Evals float64 // the most doublings, and all the evaluations
}

func (i *Interval) add(moved, depth, evals float64) {
	i.Count++
	i.Moved += moved
	i.Depth = max(i.Depth, depth)
	i.Evals += evals
}

// appendTo completes a row with the columns from draws.ColLogProb on.
func (i Interval) appendTo(row []float64, logProb float64) []float64 {
	return append(row, logProb, i.Moved/float64(i.Count), i.Depth, i.Evals)
}

// clone returns a copy of s that later moves do not affect, except through the room of its held draws.
func (s *State) clone() State {
	c := *s
	c.At = kernel.Position{}
	c.At.Set(&s.At)
	c.Turns, c.Tallies = slices.Clone(s.Turns), slices.Clone(s.Tallies)
	c.Log = s.Log.Clone()
	return c
}

// chain is one chain of a run.
type chain struct {
	// mu guards the state and the trace, which change only between moves, so that they can be
	// read while the density is running.
	mu sync.Mutex
	State
	trace *draws.Trace
	busy  atomic.Bool // whether it is waiting for the density

	index int
	mover *kernel.Mover
	row   []float64 // the draw that is being handed out
	// ownsRoom is whether Held has been made small, so that each draw can use it again.
	ownsRoom bool
}

// task returns the chain's move with the given number, given its turns before that.
func (s *Set) task(c *chain, number int64, turns []int64) kernel.Task {
	move := s.round.Kernel.At(number)
	stream := kernel.Stream{Seed: s.Seed, Owner: c.index, Number: number}
	return kernel.Task{Kernel: s.round.Kernel, Move: move, Turn: turns[move], Stream: stream}
}

// movesLeft returns how many more moves the chain is to make in the round.
func (s *Set) movesLeft(c *chain) int64 {
	return max(0, (s.round.Until-c.Made)*s.round.MovesPerDraw-c.Since.Count)
}

// step makes the chain's next move. It is the only way in which a chain moves.
func (s *Set) step(c *chain, values kernel.Values) error {
	task := s.task(c, c.Moves, c.Turns)
	out, err := c.mover.Move(task, &c.At, values)
	if err != nil {
		return err
	}
	c.commit(task, out, &s.round)
	_, err = s.handOutNext(c)
	return err
}

// commit takes the chain through a finished move.
func (c *chain) commit(task kernel.Task, out *kernel.Outcome, round *Round) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.Log.Record(task.Move, &c.At, out)
	if out.To != &c.At {
		c.At.Set(out.To)
	}
	if task.Kernel.Moves[task.Move].Kind == kernel.Independence {
		c.Ratios.Add(out.LogWeight)
	}
	tally := &out.Tally
	c.Moves++
	c.Turns[task.Move]++
	c.Spent += tally.Evals
	c.NaN = c.NaN || out.NaN
	c.Tallies[task.Move].Add(*tally)

	c.Since.add(float64(tally.Moved), float64(tally.Doublings), float64(tally.Evals))
	if c.Since.Count == round.MovesPerDraw {
		c.Held = append(c.Held, c.At.X...)
		c.Held = append(c.Held, c.At.Outputs...)
		c.Held = c.Since.appendTo(c.Held, c.At.LogProb)
		c.Since = Interval{}
		c.Made++
	}
}
