package nurs

import (
	"fmt"
	"slices"

	"github.com/nurs/nurs/internal/move"
)

// drawInfo sums up the moves that led to a kept draw.
type drawInfo struct{ Moves, Moved, Evals, Depth int64 }

func (d drawInfo) plus(t move.Tally) drawInfo {
	return drawInfo{d.Moves + 1, d.Moved + t.Moved, d.Evals + t.Evals, max(d.Depth, t.Doublings)}
}

// A draw is stored as a row: the parameters, the derived quantities, and these.
const (
	colLogProb = iota
	colMoved   // share of the moves since the last draw that changed the state
	colDepth   // most doublings among them
	colEvals   // their evaluations
	extraCols
)

// trace is the kept draws of one chain.
type trace struct {
	table
	// If limit is not 0, the table holds fewer rows than that: the draws whose
	// index is a multiple of stride, which doubles as needed.
	limit  int
	stride int64

	// The checkpoint has yet to take the last unsaved values. If the table lacks
	// rows, they wait in queue, and taken is the lot before.
	saving       bool
	unsaved      int
	queue, taken []float64

	derived, scratch []float64 // of the draw on its way in
}

// keep adds the draw with the given index.
func (t *trace) keep(index int64, at *position, info drawInfo) {
	t.scratch = append(append(t.scratch[:0], at.X...), t.derived...)
	t.scratch = append(t.scratch, at.LogProb, float64(info.Moved)/float64(info.Moves), float64(info.Depth), float64(info.Evals))
	if t.unsaved += t.width; t.saving && t.limit > 0 {
		t.queue = append(t.queue, t.scratch...)
	}
	t.add(index, t.scratch)
}

func (t *trace) add(index int64, row []float64) {
	if index%t.stride != 0 {
		return
	}
	if t.data = append(t.data, row...); t.rows() == t.limit {
		t.table, t.stride = t.every(2), 2*t.stride
		t.data = slices.Grow(t.data, t.limit*t.width-len(t.data))
	}
}

// takeUnsaved returns the rows that are new since its last call. They are valid
// until its next.
func (t *trace) takeUnsaved() []float64 {
	rows, n := t.data, t.unsaved
	if t.unsaved = 0; t.limit > 0 {
		rows, t.queue, t.taken = t.queue, t.taken[:0], t.queue
	}
	return rows[len(rows)-n:]
}

// reserve makes room for the given number of draws in all, if that is modest
// beside what t holds, so that the table is seldom copied.
func (t *trace) reserve(draws int64) {
	if t.limit == 0 {
		room := min(draws*int64(t.width), int64(2*len(t.data)+1<<22))
		t.data = slices.Grow(t.data, max(0, int(room)-len(t.data)))
	}
}

// deliver computes the derived quantities of a draw and calls OnDraw.
func (r *run) deliver(c *chain, at *position) error {
	if len(r.opts.Derived) == 0 && r.opts.OnDraw == nil {
		return nil
	}
	r.userMu.Lock()
	defer r.userMu.Unlock()
	if err := r.ctx.Err(); err != nil {
		return err
	}
	t, d := &c.trace, len(at.X)
	for i, q := range r.opts.Derived {
		t.scratch = append(t.scratch[:0], at.X...)
		if err := protect(func() { t.derived[i] = q.Func(t.scratch[:d:d]) }); err != nil {
			return r.fail(fmt.Errorf("nurs: derived quantity %s at %s: %w", printable(q.Name), formatPoint(at.X, r.Model.Names), err))
		}
	}
	if r.opts.OnDraw == nil {
		return nil
	}
	t.scratch = append(append(t.scratch[:0], at.X...), t.derived...)
	var err error
	call := func() {
		err = r.opts.OnDraw(Draw{c.index, int(c.Draws), t.scratch[:d:d], slices.Clip(t.scratch[d:]), at.LogProb})
	}
	if panicked := protect(call); panicked != nil {
		err = panicked
	}
	if err != nil {
		return r.fail(fmt.Errorf("nurs: OnDraw: %w", err))
	}
	return nil
}
