// Package modes tells modes apart, so that draws can be counted by mode. Two points are in
// one mode if a path joins them that crosses no valley.
package modes

import (
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/search/climb"
	"github.com/nurs/nurs/internal/transform"
)

const (
	// straightTries is how many of the nearest higher points a straight path is tried to.
	// That settles most points.
	straightTries = 6
	// bentTries is how many groups a bent path is tried to, and bends how often it may
	// bend. Four bends follow half a circle.
	bentTries, bends = 3, 4
	// none stands for the parent of a point that has none.
	none = -1
)

// Map holds some points that are labelled with their modes.
type Map struct {
	Points  []oracle.Point // highest first
	Labels  []int
	Count   int
	Terrain climb.Terrain
}

// Find sorts points, which should include draws, into modes.
//
// Each point is tied to one higher point that it can reach without a descent, as in
// hill-valley clustering (Maree, Alderliesten, Thierens and Bosman, GECCO 2018). So a low
// point between two modes joins one of them, and bridges nothing.
func Find(o *oracle.Oracle, points []oracle.Point, periods transform.Periods, r regime.Regime) *Map {
	points = slices.SortedStableFunc(slices.Values(points), oracle.HighestFirst)
	points = slices.CompactFunc(points, func(a, b oracle.Point) bool { return slices.Equal(a.Y, b.Y) })
	m := &Map{Points: points, Labels: make([]int, len(points)), Count: 1, Terrain: climb.Terrain{Periods: periods, Regime: r}}
	m.measureScales()

	parents := slices.Repeat([]int{none}, len(points))
	m.tieStraight(o, parents)
	m.tieBent(o, parents)

	m.Count = 0
	for i, parent := range parents {
		if parent == none {
			m.Labels[i] = m.Count
			m.Count++
		} else {
			m.Labels[i] = m.Labels[parent]
		}
	}
	m.measureScales()
	return m
}

// higher returns the points that are higher than point i, nearest first.
func (m *Map) higher(i int) []int { return m.Terrain.Nearest(m.Points[i].Y, m.Points[:i]) }

// tieStraight gives a parent to each point that a straight path joins to a higher one.
func (m *Map) tieStraight(o *oracle.Oracle, parents []int) {
	o.Together(len(m.Points), func(o *oracle.Oracle, i int) {
		for _, k := range m.higher(i)[:min(i, straightTries)] {
			if m.Terrain.Joined(o, m.Points[i], m.Points[k], 0) {
				parents[i] = k
				return
			}
		}
	})
}

// tieBent tries bent paths from the points that are left. They may be on a curved ridge,
// which can pass near any member of another group.
func (m *Map) tieBent(o *oracle.Oracle, parents []int) {
	roots := make([]int, len(parents))
	for i, parent := range parents {
		roots[i] = i
		if parent != none {
			roots[i] = roots[parent]
		}
	}
	o.Together(len(m.Points), func(o *oracle.Oracle, i int) {
		if roots[i] != i {
			return
		}
		var tried []int
		for _, k := range m.higher(i) {
			if len(tried) == bentTries || slices.Contains(tried, roots[k]) {
				continue
			}
			tried = append(tried, roots[k])
			if m.Terrain.Joined(o, m.Points[i], m.Points[k], bends) {
				parents[i] = k
				return
			}
		}
	})
}

// measureScales sets the terrain's scales to the spread of the points within their modes.
func (m *Map) measureScales() {
	d := len(m.Points[0].Y)
	m.Terrain.Scale = make([]float64, d)
	for j := range d {
		m.Terrain.Scale[j] = m.spread(func(i, top int) float64 {
			return transform.Wrap(m.Points[i].Y[j]-m.Points[top].Y[j], m.Terrain.Periods.Of(j))
		})
	}
}
