package search

import (
	"slices"

	"github.com/nurs/nurs/internal/oracle"
)

// Integers may be tied to each other, so that a step of one undoes the fall from a step of another. If one step
// undoes it, as when a+b is measured, the search follows. If it takes several or a part of one, as when 7a+11b or
// a·b is measured, or two phases of one distance, the next solution may be anywhere in the range. That leaves a doubt.

// jointSteps tries the steep steps from a peak in pairs. It visits those in which one makes up for some of the other's
// fall, and notes the ties that it cannot follow.
func (s *Searcher) jointSteps(o *oracle.Oracle, from *entry, steep []step) {
	slices.SortStableFunc(steep, func(a, b step) int { return oracle.HighestFirst(b.Point, a.Point) })
	for i, first := range steep {
		// Of two steps, the one with the lesser fall is the finer, and so the likelier to undo the other.
		seconds := slices.DeleteFunc(slices.Clone(steep[i:]), func(b step) bool { return b.coordinate == first.coordinate })
		var ys [][]float64
		for _, second := range seconds {
			y := slices.Clone(first.Y)
			y[second.coordinate] = second.Y[second.coordinate]
			ys = append(ys, y)
		}
		for k, both := range o.Points(ys) {
			if both.LogP <= first.LogP+s.known.terrain.Luck(0) {
				continue
			}
			top, hasMass := s.visit(o, from, both)
			if !hasMass && s.risesToPeak(o, from, first.Point, step{top, seconds[k].coordinate}) {
				s.noteTied(first.coordinate, seconds[k].coordinate)
			}
		}
	}
	s.noteWalledIn(steep)
}

// risesToPeak reports whether the log density would come back to about that of a peak along an integer, were that
// free to take any real value. It has risen by one step, from a to b. One more step gives a parabola.
func (s *Searcher) risesToPeak(o *oracle.Oracle, peak *entry, a oracle.Point, b step) bool {
	next, exists := s.onward(o, a, b)
	if !exists || next.Impossible() || !s.isSteep(peak.Point, b.Point) {
		return false
	}
	c, _ := s.visit(o, peak, next.Point)
	slope, curvature := (c.LogP-a.LogP)/2, 2*b.LogP-a.LogP-c.LogP
	level := peak.LogP - max(tiedFall, (1-undone)*(peak.LogP-b.LogP))
	return curvature <= 0 || b.LogP+slope*slope/(2*curvature) > level
}

// noteWalledIn notes the integers that are impossible one step up and one down, if there are several. An exact
// constraint may tie them, and no slope shows it.
func (s *Searcher) noteWalledIn(steep []step) {
	var walledIn []int
	walls := map[int]int{}
	for _, next := range steep {
		if !next.Impossible() {
			continue
		}
		walls[next.coordinate]++
		if walls[next.coordinate] == 2 {
			walledIn = append(walledIn, next.coordinate)
		}
	}
	if len(walledIn) > 1 {
		s.noteTied(walledIn...)
	}
}

// noteTied adds the parameters of some coordinates to those that are tied.
func (s *Searcher) noteTied(coordinates ...int) {
	for _, j := range coordinates {
		s.tied = append(s.tied, s.Params[j])
	}
	slices.Sort(s.tied)
	s.tied = slices.Compact(s.tied)
}
