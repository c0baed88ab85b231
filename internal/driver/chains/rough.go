package chains

import (
	"errors"
	"slices"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/verdict"
)

// ErrFewer means that there are fewer rough draws than are needed.
var ErrFewer = errors.New("there are too few rough draws")

// roughRows returns views of up to most of a chain's draws that have not been checked, spread evenly over the
// held ones. If those are fewer than least, the last that were discarded make up the number.
func (s *Set) roughRows(c *chain, least, most int64) [][]float64 {
	held := slices.Collect(slices.Chunk(c.Held, s.HeldWidth()))
	discarded := slices.Collect(slices.Chunk(c.Discarded, s.HeldWidth()))
	lacking := min(max(0, int(least)-len(held)), len(discarded))
	return append(discarded[len(discarded)-lacking:], vec.Thin(held, int(most))...)
}

// Rough adds from least to most rough draws of each chain to an empty trace. OnDraw gets them only if tell is set.
// It changes no chain.
func (s *Set) Rough(traces []*draws.Trace, least, most int64, tell bool) error {
	output := s.Output
	if !tell {
		output.OnDraw = nil
	}
	var rough [][][]float64
	for _, c := range s.chains {
		rows := s.roughRows(c, max(least, min(most, verdict.LeastDraws)), most)
		if int64(len(rows)) < least {
			return ErrFewer
		}
		rough = append(rough, rows)
	}
	var row []float64
	for c, rows := range rough {
		for _, held := range rows {
			row = append(s.widened(row, held), held[len(held)-draws.ExtraCols:]...)
			if err := s.deliver(output, c, traces[c], row); err != nil {
				return err
			}
			traces[c].Keep(row)
		}
	}
	return nil
}

// Inherit gives each chain the held draws of another set's, as if it had discarded them.
func (s *Set) Inherit(from *Set) {
	s.each(func(c *chain) { c.Discarded = from.chains[c.index].Held })
}
