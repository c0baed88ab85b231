package draws

import "slices"

// A draw is stored as a row: the parameters, any latent columns, the derived quantities, and these.
const (
	ColLogProb = iota
	ColMoved   // share of the moves since the last draw that changed the state
	ColDepth   // most doublings among them
	ColEvals   // their evaluations
	ExtraCols
)

// Trace is the kept draws of one chain.
type Trace struct {
	table Table
	count int64
	// If limit is not 0, the table holds fewer rows than that: the draws whose
	// index is a multiple of stride, which doubles as needed.
	limit  int
	stride int64

	// The checkpoint has yet to take the last unsaved values. If the table lacks
	// rows, they wait in queue, and taken holds those last taken.
	saving       bool
	unsaved      int
	queue, taken []float64
}

// NewTrace returns a trace that holds fewer than limit rows, or all if that is
// 0. If saving, it also keeps each row until TakeUnsaved.
func NewTrace(width, limit int, saving bool) *Trace {
	return &Trace{table: Table{Width: width}, limit: limit, stride: 1, saving: saving}
}

// Count returns the number of draws, whether they are held or not.
func (t *Trace) Count() int64 { return t.count }

// Reserve makes room for so many draws in all, so that a long table is seldom copied and little of it is unused.
func (t *Trace) Reserve(count int64) {
	if t.limit > 0 {
		count = min(count, int64(t.limit))
	}
	t.table.Data = slices.Grow(t.table.Data, max(0, int(count)*t.table.Width-len(t.table.Data)))
}

// Keep adds a new draw.
func (t *Trace) Keep(row []float64) {
	t.unsaved += len(row)
	if t.saving && t.limit > 0 {
		t.queue = append(t.queue, row...)
	}
	t.Restore(row)
}

// Restore adds a draw that is saved already.
func (t *Trace) Restore(row []float64) {
	index := t.count
	t.count++
	if index%t.stride != 0 {
		return
	}
	t.table.Data = append(t.table.Data, row...)
	if t.table.Rows() == t.limit {
		t.table = t.table.Every(2)
		t.stride *= 2
	}
}

// TakeUnsaved returns the rows that are new since its last call. They are valid
// until its next.
func (t *Trace) TakeUnsaved() []float64 {
	rows, n := t.table.Data, t.unsaved
	t.unsaved = 0
	if t.limit > 0 {
		rows = t.queue
		// The two buffers take turns, so that the caller can read one while the other fills.
		t.queue, t.taken = t.taken[:0], t.queue
	}
	return rows[len(rows)-n:]
}

// Tables returns the draws that the traces hold, all thinned alike.
func Tables(traces []Trace) []Table {
	var widest int64
	for _, t := range traces {
		widest = max(widest, t.stride)
	}
	tables := make([]Table, len(traces))
	for i, t := range traces {
		tables[i] = t.table
		if t.stride < widest {
			tables[i] = t.table.Every(int(widest / t.stride))
		}
	}
	return tables
}
