package checkpoint

import (
	"slices"

	"github.com/nurs/nurs/internal/transform"
)

// mostEvals is far beyond any run, and leaves room to number the moves of a new warm-up.
const mostEvals = 1 << 50

// valid reports whether a result or a run can be built on r. A checksum guards against
// accidents; this guards against a record that no run wrote.
func (r *Record) valid() bool {
	m, d := &r.Model, len(r.Model.Names)
	if !m.valid() || len(r.Chains) != m.Chains || r.Evals < 0 || r.Evals >= mostEvals {
		return false
	}
	optional := func(x Vector) bool { return len(x) == 0 || len(x) == d || len(x) == m.PointLen() }
	parameters := func(js []int) bool { return all(js, func(j int) bool { return j >= 0 && j < d }) }
	return optional(r.NaNAt) &&
		all(r.Chains, func(c Chain) bool { return (len(c.At) == 0 || m.holds(c.At)) && len(c.At) == len(r.Chains[0].At) }) &&
		all(r.Probes, func(p Point) bool { return m.holds(p.X) }) &&
		all(r.Doubts, func(doubt Doubt) bool { return optional(doubt.At) && parameters(doubt.Params) }) &&
		all(r.Checks, func(c Check) bool { return parameters(c.Rangeless) }) &&
		all(r.Modes, func(mode Mode) bool { return len(mode.X) == m.PointLen() })
}

func (m *Model) valid() bool {
	d, starts := len(m.Names), m.Chains
	if m.Scatter {
		starts = 1
	}
	if d > MaxDim || len(m.Bounds) != d || m.Chains < 1 || m.Chains > MaxChains || len(m.Starts) != starts ||
		m.Thin < 1 || m.Thin > MaxThin || len(m.Derived)+len(m.Outputs) > MaxColumns {
		return false
	}
	if m.Search != nil && !all(m.Search.Modes, m.holds) {
		return false
	}
	ranges := m.Ranges()
	partlyCube := slices.ContainsFunc(ranges, func(b transform.Bound) bool { return b.Block.Kind == transform.Cube && b.Block.Size != d })
	return !partlyCube && transform.BrokenBlock(ranges) < 0 && len(transform.New(ranges, nil).Free()) > 0 &&
		all(ranges, func(b transform.Bound) bool { return b.Check() == nil }) && all(m.Starts, m.holds)
}

// holds reports whether x is a point within the bounds.
func (m *Model) holds(x Vector) bool {
	return len(x) == m.PointLen() && transform.Outside(m.Ranges(), x) < 0
}

func all[T any](items []T, ok func(T) bool) bool {
	return !slices.ContainsFunc(items, func(item T) bool { return !ok(item) })
}
