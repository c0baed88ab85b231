package transport

import (
	"slices"

	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// tailProbability is the mass beyond each end of the range that shows a heavy tail. It is
	// about the least that a few hundred draws can estimate.
	tailProbability = 0.01
	// quartile is the mass beyond each end of the interquartile range.
	quartile = 0.25
)

// FitCurved fits a Curved to draws, which are worth ess independent ones. It returns nil
// if there are too few, if the fit fails, or if s.Stop returns true. With heavy, it gives
// each coordinate that has a heavy tail a Heavy row, and returns nil if none has.
func (s Settings) FitCurved(draws [][]float64, ess float64, graph regime.Graph, heavy bool) *Curved {
	s.Stop = latch(s.Stop)
	n, d := len(draws), len(draws[0])
	if d > regime.DenseLimit || n < s.drawsNeeded(min(d, s.AssumedParents)) || s.Stop() {
		return nil
	}
	cols := columns(draws, func(dst, y []float64) { copy(dst, y) }, s.Stop)
	marginals := s.standardiseColumns(cols, heavy)
	if marginals == nil {
		return nil
	}

	influence := make([]float64, d)
	if len(graph.Edges(d)) > 0 {
		influence = influences(cols, ess, s.Stop)
	}
	order, parents := s.arrange(graph, influence)
	if s.Stop() {
		return nil
	}
	c := &Curved{Rows: make([]Row, d)}
	u := make([][]float64, d)
	for j, coord := range order {
		if n < s.drawsNeeded(len(parents[j])) {
			return nil
		}
		c.Rows[j] = marginals[coord]
		c.Rows[j].Parents = parents[j]
		u[j] = cols[coord]
	}

	f := newFitter(s, c.Rows, u, ess)
	for j := range c.Rows {
		if s.Stop() || !f.fitRow(j) {
			return nil
		}
	}
	f.imposeHierarchies(graph)
	if s.Stop() || !c.Valid(d) {
		return nil
	}
	return c
}

// drawsNeeded returns the fewest draws from which a row with so many parents is fitted.
func (s Settings) drawsNeeded(parents int) int { return s.DrawsPerParent*parents + s.MinDraws }

// standardiseColumns turns each column of y into u, and returns rows that record how. It
// returns nil if a column is constant, if heavy is set and no tail is heavy, or if stopped.
func (s Settings) standardiseColumns(cols [][]float64, heavy bool) []Row {
	rows := make([]Row, len(cols))
	for j, col := range cols {
		if s.Stop() {
			return nil
		}
		r := &rows[j]
		r.Coord = j
		if heavy {
			s.compressHeavyTail(r, col)
		}
		if r.Heavy {
			continue
		}
		r.Loc, r.Scale = standardise(col)
		if !(r.Scale > 0) {
			return nil
		}
	}
	if heavy && !slices.ContainsFunc(rows, func(r Row) bool { return r.Heavy }) {
		return nil
	}
	return rows
}

// compressHeavyTail makes r Heavy and turns col into its u, if col has a heavy tail. It
// standardises by the median and the quartiles, since the moments may not exist.
func (s Settings) compressHeavyTail(r *Row, col []float64) {
	quartiles := vec.Quantiles(col, quartile, 0.5, 1-quartile)
	tails := vec.Quantiles(col, tailProbability, 1-tailProbability)
	interquartile := quartiles[2] - quartiles[0]
	r.Heavy = interquartile > 0 && tails[1]-tails[0] > s.HeavyTailRatio*interquartile
	if !r.Heavy {
		return
	}
	r.Loc = quartiles[1]
	r.Scale = interquartile / 2
	for i, v := range col {
		col[i], _ = r.standardised(v)
	}
}
