package search

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/search/climb"
)

// An integer may be tied to other parameters, as when only its product with one is measured. Each of its values
// is then a peak of its own, which no chain leaves. So it seems pinned down whether or not it is.

const (
	// tiedFall is the fall in log density, at an integer's next value with all else held, from which chains
	// cannot be relied on to make that step.
	tiedFall = 8
	// mostBridged is how many negligible cells in a row are crossed. Each costs a climb.
	mostBridged = 6
	// undone is the share of a fall that other parameters must make up, to count as tied. For a
	// quadratic log density, it is a squared correlation.
	undone = 0.9
	// edgeHalvings finds the edge of a value's cell to a millionth of the narrowest that Integers allows.
	edgeHalvings = 40
	// uniformPrecision is the reciprocal of the variance of a uniform distribution of width 1.
	uniformPrecision = 12
)

// step is a point that differs from another by one step of one integer.
type step struct {
	oracle.Point
	coordinate int
}

// stepIntegers goes from each peak that has any mass to the next values of each integer, and on from any peak that it
// finds there. It stops early only if there are more than can be weighed, which leaves a doubt.
func (s *Searcher) stepIntegers(o *oracle.Oracle) {
	known, integers := s.known, s.integers()
	for i := 0; i < len(known.entries) && !known.tooMany(); i++ {
		from := known.entries[i]
		if from.stepped || !known.within(&from.Peak, s.settings.Negligible) {
			continue
		}
		from.stepped = true
		var steep []step
		for _, next := range s.steps(o, from.Y, integers) {
			if s.isSteep(from.Point, next.Point) {
				steep = append(steep, s.follow(o, from, next))
			}
		}
		steep = slices.DeleteFunc(steep, func(next step) bool { return !s.isSteep(from.Point, next.Point) })
		s.jointSteps(o, from, steep)
	}
}

func (s *Searcher) isSteep(from, to oracle.Point) bool {
	return to.LogP <= from.LogP-tiedFall-s.known.terrain.Luck(0)
}

// follow visits the cell that a step leads to, and returns the step with the top of that cell. While the other
// parameters make up for each step, it goes on across a few negligible cells, as between the aliases of a period.
func (s *Searcher) follow(o *oracle.Oracle, from *entry, first step) step {
	top, hasMass := s.visit(o, from, first.Point)
	firstTop := step{top, first.coordinate}
	last, at := from.Point, first
	for range mostBridged {
		if hasMass || !(last.LogP-top.LogP < (1-undone)*(last.LogP-at.LogP)) {
			break
		}
		next, exists := s.onward(o, last, step{top, first.coordinate})
		if !exists {
			break
		}
		last, at = top, next
		top, hasMass = s.visit(o, from, at.Point)
	}
	return firstTop
}

// onward returns the step that goes on from b as b did from a, if the range has one.
func (s *Searcher) onward(o *oracle.Oracle, a oracle.Point, b step) (step, bool) {
	j := b.coordinate
	for _, c := range s.steps(o, b.Y, []int{j}) {
		if (c.Y[j] > b.Y[j]) == (b.Y[j] > a.Y[j]) {
			return c, true
		}
	}
	return step{}, false
}

// integers returns the coordinates that stand for integers.
func (s *Searcher) integers() (integers []int) {
	for j, r := range s.Ranges {
		if r.Integer {
			integers = append(integers, j)
		}
	}
	return integers
}

// visit returns the top of the cell of a point, in which the integers keep their values. If that has any mass, it
// is noted as a peak.
func (s *Searcher) visit(o *oracle.Oracle, from *entry, at oracle.Point) (top oracle.Point, hasMass bool) {
	integers := s.integers()
	home := s.peakWithIntegersOf(at.Y, integers)
	if home == nil {
		peak := s.climbInCell(o, slices.Clone(at.Y), integers, from)
		if peak == nil {
			return at, false
		}
		if !s.known.within(peak, s.settings.Negligible) {
			return peak.Point, false
		}
		home = s.known.add(o, peak)
	}
	s.known.arrive(&candidate{base: from}, home)
	return home.Point, true
}

// steps returns every step of the given integers from y.
func (s *Searcher) steps(o *oracle.Oracle, y []float64, integers []int) (steps []step) {
	var ys [][]float64
	for _, j := range integers {
		bound := s.Space.Bounds[j]
		for _, end := range []float64{bound.Lo, bound.Hi} {
			edge := s.cellEdge(y, j, end)
			if edge == end {
				continue
			}
			next := slices.Clone(y)
			next[j] = bound.FromUser(edge)
			next[j] = bound.FromUser((edge + s.cellEdge(next, j, end)) / 2)
			ys, steps = append(ys, next), append(steps, step{coordinate: j})
		}
	}
	for i, p := range o.Points(ys) {
		steps[i].Point = p
	}
	return steps
}

// cellEdge returns the first place from y towards an end of coordinate j at which its integer has another value,
// or else that end. Both are in the units of its bound. It bisects, since a prior transform may space the cells as it likes.
func (s *Searcher) cellEdge(y []float64, j int, end float64) float64 {
	bound, value := s.Space.Bounds[j], s.User(y)[s.Params[j]]
	inside, _ := bound.ToUser(y[j])
	outside, trial := end, slices.Clone(y)
	for range edgeHalvings {
		middle := (inside + outside) / 2
		trial[j] = bound.FromUser(middle)
		if !bound.Holds(middle) || s.User(trial)[s.Params[j]] == value {
			inside = middle
		} else {
			outside = middle
		}
	}
	return outside
}

// peakWithIntegersOf returns a peak with any mass that has the integers of y, or nil.
func (s *Searcher) peakWithIntegersOf(y []float64, integers []int) *entry {
	x := s.User(y)
	for _, e := range s.known.heaviestWithin(s.settings.Negligible) {
		peak := s.User(e.Y)
		if !slices.ContainsFunc(integers, func(j int) bool { return peak[s.Params[j]] != x[s.Params[j]] }) {
			return e
		}
	}
	return nil
}

// climbInCell climbs from y with the integers held. It returns nil if it could measure nothing.
func (s *Searcher) climbInCell(o *oracle.Oracle, y []float64, integers []int, beside *entry) *climb.Peak {
	var sds []float64
	for _, j := range integers {
		bound := s.Space.Bounds[j]
		lo, hi := s.cellEdge(y, j, bound.Lo), s.cellEdge(y, j, bound.Hi)
		y[j] = bound.FromUser((lo + hi) / 2)
		_, logJac := bound.ToUser(y[j])
		sds = append(sds, (hi-lo)/math.Sqrt(uniformPrecision)/math.Exp(logJac))
	}
	terrain := s.known.terrain
	terrain.Scale = beside.Gaussian.Diag
	return terrain.InCell(o, y, integers, sds)
}
