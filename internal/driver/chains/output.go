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

// HeldWidth returns the length of a held row.
func (s *Set) HeldWidth() int { return s.Space.Dim() + s.Team.Outputs + draws.ExtraCols }

// handOutNext hands out the chain's first held draw, or skips it for the sake of thinning. It
// reports false if there is none, or if the chain has handed out all that the round allows.
func (s *Set) handOutNext(c *chain) (bool, error) {
	if len(c.Held) == 0 || c.trace.Count() >= s.round.HandOut {
		return false, nil
	}
	return true, s.pass(c)
}

// pass takes the chain's first held draw through thinning to the caller and to its trace.
func (s *Set) pass(c *chain) error {
	width := s.HeldWidth()
	held := c.Held[:width]
	extras := held[width-draws.ExtraCols:]
	skipped := c.Skipped
	skipped.add(extras[draws.ColMoved], extras[draws.ColDepth], extras[draws.ColEvals])
	kept := skipped.Count == s.Output.Thin
	if kept {
		c.row = skipped.appendTo(s.widened(c.row, held), extras[draws.ColLogProb])
		skipped = Interval{}
	}
	if kept && (s.Output.Derive != nil || s.Output.OnDraw != nil) {
		err := s.Team.Call(func() error { return s.deliver(s.Output, c.index, c.trace, c.row) })
		if err != nil {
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

// widened returns, in buf, a held row without its extra columns and with room for the derived quantities.
func (s *Set) widened(buf, held []float64) []float64 {
	d := s.Space.Dim()
	buf = append(buf[:0], held[:d]...)
	buf = append(buf, make([]float64, s.Output.Derived)...)
	return append(buf, held[d:len(held)-draws.ExtraCols]...)
}

// deliver fills in the derived quantities of the next row of a chain's trace, and gives that to the caller.
func (s *Set) deliver(output Output, chain int, trace *draws.Trace, row []float64) error {
	d := s.Space.Dim()
	if output.Derive != nil {
		if err := output.Derive(row[d:], row[:d]); err != nil {
			return err
		}
	}
	if output.OnDraw == nil {
		return nil
	}
	return output.OnDraw(chain, trace.Count(), row)
}

// HandOut hands out held draws, from each chain in turn, until each has handed out so many.
func (s *Set) HandOut(count int64) error {
	s.round.HandOut = count
	s.reserve()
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

// reserve makes room in each trace for all that it gets by the end of the round. Rough draws
// are then of no more use.
func (s *Set) reserve() {
	made, _ := s.Made()
	count := min(s.round.HandOut, (s.Available()+max(0, s.round.Until-made))/s.Output.Thin)
	s.each(func(c *chain) {
		c.trace.Reserve(count)
		if count > 0 {
			c.Discarded = nil
		}
	})
}

// Discard drops the held draws but for so many rough ones, and all else that covers the kept epochs.
func (s *Set) Discard(rough int64) {
	s.round = Round{}
	s.each(func(c *chain) {
		c.Discarded = slices.Concat(s.roughRows(c, rough, rough)...)
		c.Held, c.ownsRoom = nil, false
		c.Made, c.Skipped, c.Ratios = 0, Interval{}, verdict.Ratios{}
		clear(c.Tallies)
	})
}

// Replace puts other traces in place of the draws that were handed out.
func (s *Set) Replace(traces []*draws.Trace) {
	s.each(func(c *chain) { c.trace = traces[c.index] })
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
		least = min(least, c.trace.Count()*s.Output.Thin+c.Skipped.Count+int64(len(c.Held)/s.HeldWidth()))
	})
	return least
}

// Tables returns the draws that each chain has handed out.
func (s *Set) Tables() []draws.Table {
	var traces []draws.Trace
	s.each(func(c *chain) { traces = append(traces, *c.trace) })
	return draws.Tables(traces)
}

// Held returns a copy of each chain's held draws, without their outputs. It may be called at any time.
func (s *Set) Held() (tables []draws.Table) {
	s.each(func(c *chain) {
		held, d := draws.Table{Width: s.HeldWidth(), Data: c.Held}, s.Space.Dim()
		tables = append(tables, held.CopyWithout(d, d+s.Team.Outputs))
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
