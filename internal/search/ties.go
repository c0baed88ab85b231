package search

import (
	"slices"

	"github.com/nurs/nurs/internal/oracle"
)

// Integers may be tied to each other, so that a step of one undoes the fall from a step of another. If one step
// undoes it, as when a+b is measured, the search follows. If it takes several or a part of one, as when 7a+11b or
// a·b is measured, the next solution may be anywhere in the range. That leaves a doubt.

// undone is the share of a fall that another integer must make up to count as tied. For a
// quadratic log density, it is their squared correlation.
const undone = 0.9

// jointSteps tries the steep steps from a peak in pairs. It returns those in which one undoes the other, and
// notes the ties that it cannot follow.
func (s *Searcher) jointSteps(o *oracle.Oracle, from *entry, steep []step) (joint []oracle.Point) {
	slices.SortStableFunc(steep, func(a, b step) int { return oracle.HighestFirst(b.Point, a.Point) })
	for i, first := range steep {
		// Of two steps, the one with the lesser fall is the finer, and so the likelier to undo the other.
		seconds := slices.DeleteFunc(slices.Clone(steep[i:]), func(b step) bool { return b.coordinate == first.coordinate })
		heights := o.Eval(len(seconds), func(y []float64, k int) {
			copy(y, first.Y)
			y[seconds[k].coordinate] = seconds[k].Y[seconds[k].coordinate]
		})
		level := from.LogP - (1-undone)*(from.LogP-first.LogP)
		for k, second := range seconds {
			both := oracle.Point{Y: slices.Clone(first.Y), LogP: heights[k]}
			both.Y[second.coordinate] = second.Y[second.coordinate]
			switch {
			case both.LogP <= first.LogP+s.known.terrain.Luck(0):
			case both.LogP > level:
				joint = append(joint, both)
			case s.risesTo(o, level, first.Point, step{both, second.coordinate}):
				s.noteTied(first.coordinate, second.coordinate)
			}
		}
	}
	s.noteWalledIn(steep)
	return joint
}

// risesTo reports whether the log density would reach a level along an integer, were that free to take any real value.
// It has risen by one step, from a to b. One more step gives a parabola.
func (s *Searcher) risesTo(o *oracle.Oracle, level float64, a oracle.Point, b step) bool {
	j := b.coordinate
	for _, c := range s.steps(o, b.Y, []int{j}) {
		isOnward := (c.Y[j] > b.Y[j]) == (b.Y[j] > a.Y[j])
		if isOnward && !c.Impossible() {
			slope, curvature := (c.LogP-a.LogP)/2, 2*b.LogP-a.LogP-c.LogP
			return curvature <= 0 || b.LogP+slope*slope/(2*curvature) > level
		}
	}
	return false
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
