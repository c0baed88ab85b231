package chains

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/verdict"
)

// Every draw is first held. From there it is either discarded, or thinned and handed out.
// One that has been handed out is in the chain's trace. So a chain has three counts:
//   - Made is the draws since the last were discarded. Rounds and epochs end at such a count.
//   - Counts is the draws that have been handed out, after thinning.
//   - Available is what Counts would be, before thinning, were all the held draws handed out too.

// Output says how draws are handed out.
type Output struct {
	Thin    int64
	Derived int // the number of derived quantities
	// Derive, if not nil, sets dst to the derived quantities at x.
	Derive func(dst, x []float64) error
	// OnDraw, if not nil, gets each draw as a row, which it must not change.
	OnDraw func(chain int, index int64, row []float64) error
}

// heldWidth returns the length of a held row.
func (s *Set) heldWidth() int { return s.Space.Dim() + s.Team.Outputs + draws.ExtraCols }

// handOutNext hands out the chain's first held draw, or skips it for the sake of thinning. It
// reports false if there is none, or if the chain has handed out all that the round allows.
func (s *Set) handOutNext(c *chain) (bool, error) {
	if len(c.Held) == 0 || c.trace.Count() >= s.round.HandOut {
		return false, nil
	}
	deliver := s.deliver
	if s.Output.Derive != nil || s.Output.OnDraw != nil {
		deliver = func(c *chain) error { return s.Team.Call(func() error { return s.deliver(c) }) }
	}
	return true, s.pass(c, deliver)
}

// pass takes the chain's first held draw through thinning and deliver to its trace.
func (s *Set) pass(c *chain, deliver func(c *chain) error) error {
	d, width := s.Space.Dim(), s.heldWidth()
	held := c.Held[:width]
	extras := held[width-draws.ExtraCols:]
	skipped := c.Skipped
	skipped.add(extras[draws.ColMoved], extras[draws.ColDepth], extras[draws.ColEvals])
	kept := skipped.Count == s.Output.Thin
	if kept {
		c.row = append(c.row[:0], held[:d]...)
		c.row = append(c.row, make([]float64, s.Output.Derived)...)
		c.row = append(c.row, held[d:width-draws.ExtraCols]...)
		c.row = skipped.appendTo(c.row, extras[draws.ColLogProb])
		skipped = Interval{}
		if err := deliver(c); err != nil {
			return err
		}
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	if kept {
		c.trace.Keep(c.row)
	}
	c.Skipped = skipped
	switch {
	case len(c.Held) > width:
		c.Held = c.Held[width:]
	case c.ownsRoom:
		c.Held = c.Held[:0]
	default: // The room of all the held draws is given up for that of one.
		c.Held, c.ownsRoom = make([]float64, 0, width), true
	}
	return nil
}

// deliver fills in the derived quantities of the chain's row, and gives that to the caller.
func (s *Set) deliver(c *chain) error {
	d := s.Space.Dim()
	if s.Output.Derive != nil {
		if err := s.Output.Derive(c.row[d:], c.row[:d]); err != nil {
			return err
		}
	}
	if s.Output.OnDraw == nil {
		return nil
	}
	return s.Output.OnDraw(c.index, c.trace.Count(), c.row)
}

// handOutHeld hands out the held draws as far as the round allows, from each chain in turn.
func (s *Set) handOutHeld() error {
	for more := true; more; {
		more = false
		for _, c := range s.chains {
			passed, err := s.handOutNext(c)
			if err != nil {
				return err
			}
			more = more || passed
		}
	}
	return nil
}

// Salvage hands out the draws of a run that ended before it could release any. They are the
// held ones, or the last that were discarded if those are more. OnDraw gets them only if tell is set.
func (s *Set) Salvage(most int64, tell bool) {
	if !tell {
		s.Output.OnDraw = nil
	}
	held, discarded := 0, 0
	s.each(func(c *chain) {
		held += len(c.Held)
		discarded += len(c.Discarded)
	})
	for _, c := range s.chains {
		if discarded > 2*held { // They are from an earlier kernel, and so count for less.
			c.Held = c.Discarded
		}
		for len(c.Held) > 0 && c.trace.Count() < most {
			if s.pass(c, s.deliver) != nil {
				return // The run has its error already.
			}
		}
	}
}

// Discard drops the held draws, and all else that covers the kept epochs.
func (s *Set) Discard() {
	s.each(func(c *chain) {
		c.Held, c.Discarded = nil, c.Held
		c.Made, c.Skipped, c.Ratios = 0, Interval{}, verdict.Ratios{}
		clear(c.Tallies)
	})
}

// Release readies the held draws to be handed out. If newTrace is not nil, they replace those
// that were.
func (s *Set) Release(newTrace func() *draws.Trace) {
	s.each(func(c *chain) {
		c.Discarded = nil
		if newTrace != nil {
			c.trace = newTrace()
		}
	})
}

// Counts returns the least and the greatest number of draws that a chain has handed out.
func (s *Set) Counts() (least, most int64) {
	least = math.MaxInt64
	s.each(func(c *chain) { least, most = min(least, c.trace.Count()), max(most, c.trace.Count()) })
	return least, most
}

// Available returns how many draws every chain has, handed out or not, before thinning.
func (s *Set) Available() int64 {
	least := int64(math.MaxInt64)
	s.each(func(c *chain) {
		least = min(least, c.trace.Count()*s.Output.Thin+c.Skipped.Count+int64(len(c.Held)/s.heldWidth()))
	})
	return least
}

// Tables returns the draws that each chain has handed out.
func (s *Set) Tables() []draws.Table {
	var traces []draws.Trace
	s.each(func(c *chain) { traces = append(traces, *c.trace) })
	return draws.Tables(traces)
}

// Held returns a copy of each chain's held draws. It may be called at any time.
func (s *Set) Held() (tables []draws.Table) {
	s.each(func(c *chain) {
		tables = append(tables, draws.Table{Width: s.heldWidth(), Data: slices.Clone(c.Held)})
	})
	return tables
}

// HeldPoints returns about n of the held draws in unconstrained coordinates, by chain.
func (s *Set) HeldPoints(n int) (chains [][]oracle.Point) {
	x := make([]float64, s.Space.Dim())
	for _, t := range s.Held() {
		var points []oracle.Point
		for i := 0; i < t.Rows(); i += 1 + t.Rows()*len(s.chains)/n {
			y := s.Space.FromUser(t.Row(i))
			points = append(points, oracle.Point{Y: y, LogP: t.LogProb(i) + s.Space.ToUser(x, y)})
		}
		chains = append(chains, slices.DeleteFunc(points, oracle.Point.Impossible)) // Rounding can put one on a bound.
	}
	return chains
}
