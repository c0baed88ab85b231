package driver

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/nurs/nurs/internal/chain"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/move"
	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/warmup"
)

// walker is one chain of a run.
type walker struct {
	// mu guards the state and the trace, which change only between moves, so
	// that they can be read while the density is running.
	mu sync.Mutex
	walkerState
	trace *draws.Trace
	busy  atomic.Bool // whether a worker has the chain

	index int
	task  chain.Task
	mover *chain.Mover
	row   []float64 // the draw on its way in
}

// drawInfo sums up the moves that led to a kept draw.
type drawInfo struct{ Moves, Moved, Evals, Depth int64 }

func (d drawInfo) plus(t move.Tally) drawInfo {
	return drawInfo{d.Moves + 1, d.Moved + t.Moved, d.Evals + t.Evals, max(d.Depth, t.Doublings)}
}

// task returns the chain's move with the given number, which is of kind k and its turn-th of that kind.
func (r *run) task(c *walker, number int64, k int, turn int64) chain.Task {
	plan := r.Tuner.Plan
	t := chain.Task{
		Plan: plan, Move: &plan.Moves[k], AxisScale: plan.AxisScale, Turn: turn, Fence: r.Fence,
		Stream: chain.Stream{Seed: r.record.Model.Seed, Owner: c.index, Number: number},
	}
	if c.Log != nil {
		t.AxisScale = c.Log.AxisScale
	}
	return t
}

// step makes the chain's next move.
func (r *run) step(c *walker, values chain.Values) error {
	k := r.Tuner.Plan.At(c.Moves)
	c.task = r.task(c, c.Moves, k, c.Turns[k])
	out, err := c.mover.Move(&c.task, &c.At, values)
	if err != nil {
		return eval.InChain(err, c.index)
	}
	return r.commit(c, k, &out)
}

// commit takes the chain through a finished move of kind k. Either all of it
// takes effect, its draw included, or none does.
func (r *run) commit(c *walker, k int, out *chain.Outcome) error {
	since := c.Since.plus(out.Tally)
	keep := since.Moves == r.MovesPerDraw
	if keep {
		c.row = append(c.row[:0], out.To.X...)
		c.row = append(c.row, make([]float64, len(r.Model.Derived))...)
		c.row = append(c.row, out.To.Outputs...)
		c.row = append(c.row, out.To.LogProb, float64(since.Moved)/float64(since.Moves), float64(since.Depth), float64(since.Evals))
	}
	if keep && r.Phase == sampling {
		if err := r.deliver(c, c.row); err != nil {
			return err
		}
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	if c.Log != nil {
		step := warmup.Step{Number: c.Moves - r.From, Move: k, Axis: out.Axis, Pick: out.Pick, From: c.At.Y, To: out.To.Y, LogP: out.To.LogP()}
		if out.Fresh != nil {
			step.Fresh, step.LogWeight = stage.Point{Y: out.Fresh.Y, LogP: out.Fresh.LogP()}, out.LogWeight
		}
		r.Tuner.Record(c.Log, &step)
	}
	if out.To != &c.At {
		c.At.Set(out.To)
	}
	if out.Fresh != nil {
		c.Ratios.Add(out.LogWeight)
	} else if r.Tuner.Plan.Moves[k].Kind == move.Fresh {
		c.Ratios.Add(math.Inf(-1))
	}
	c.SawNaN = c.SawNaN || out.NaN
	c.Moves++
	c.Turns[k]++
	c.Spent += out.Tally.Evals
	c.Tallies[k].Add(out.Tally)
	if c.Since = since; keep {
		if c.Since = (drawInfo{}); r.Phase == sampling {
			c.trace.Keep(c.row)
		} else {
			c.Held = append(c.Held, c.row...)
		}
	}
	return nil
}

// deliver fills in the derived quantities of the chain's next draw, and hands it out.
func (r *run) deliver(c *walker, row []float64) error {
	if r.Derive == nil && r.OnDraw == nil {
		return nil
	}
	return r.team.Call(func() error { return r.handOut(c, row) })
}

func (r *run) handOut(c *walker, row []float64) (err error) {
	if d := r.space.Dim(); r.Derive != nil {
		err = r.Derive(row[d:], row[:d])
	}
	if err == nil && r.OnDraw != nil {
		err = r.OnDraw(c.index, c.trace.Count(), row)
	}
	return err
}
