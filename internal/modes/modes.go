// Package modes is the stage that tells modes apart, so that draws can be counted
// by mode. Two points are in one mode if a path joins them that crosses no valley.
package modes

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/climb"
	"github.com/nurs/nurs/internal/stage"
)

// Map says which mode a point is in, by the nearest of some labelled points.
type Map struct {
	Anchors []stage.Point // each mode's best comes first of its own
	Labels  []int
	Count   int
	Terrain climb.Terrain
}

// Find sorts points, which should include draws, into modes.
//
// Each point is tied to one better point that it can reach without a descent, as
// in hill-valley clustering (Maree, Alderliesten, Thierens and Bosman, GECCO
// 2018). So a low point between two modes joins one of them, and bridges nothing.
func Find(o *stage.Oracle, points []stage.Point, periods []float64) *Map {
	points = slices.SortedStableFunc(slices.Values(points), func(a, b stage.Point) int { return cmp.Compare(b.LogP, a.LogP) })
	points = slices.CompactFunc(points, func(a, b stage.Point) bool { return slices.Equal(a.Y, b.Y) })
	m := &Map{Anchors: points, Labels: make([]int, len(points)), Count: 1, Terrain: climb.Terrain{Periods: periods}}
	m.measure()
	g, parent := m.Terrain, slices.Repeat([]int{-1}, len(points))

	// Straight paths to the nearest few better points settle most of them.
	o.Together(len(points), func(o *stage.Oracle, i int) {
		for _, k := range g.Nearest(points[i].Y, points[:i])[:min(i, 6)] {
			if g.Joined(o, points[i], points[k], 0) {
				parent[i] = k
				return
			}
		}
	})
	root := func(i int) int {
		for parent[i] >= 0 {
			i = parent[i]
		}
		return i
	}
	// The rest may be on a curved ridge, which can pass near any member.
	roots := make([]int, len(points))
	for i := range roots {
		roots[i] = root(i)
	}
	o.Together(len(points), func(o *stage.Oracle, i int) {
		if roots[i] != i {
			return
		}
		var tried []int
		for _, k := range g.Nearest(points[i].Y, points[:i]) {
			if len(tried) == 3 || slices.Contains(tried, roots[k]) {
				continue
			}
			if tried = append(tried, roots[k]); g.Joined(o, points[i], points[k], 4) || o.Dry() {
				parent[i] = k
				return
			}
		}
	})
	m.Count = 0
	for i := range points {
		if m.Labels[i] = m.Labels[root(i)]; parent[i] < 0 {
			m.Labels[i], m.Count = m.Count, m.Count+1
		}
	}
	m.measure()
	return m
}

// measure sets the scales to the spread of the anchors within their modes.
func (m *Map) measure() {
	d := len(m.Anchors[0].Y)
	offsets := make([][][]float64, m.Count)
	for i, p := range m.Anchors {
		k, y := m.Labels[i], make([]float64, d)
		m.Terrain.Towards(y, m.Anchors[slices.Index(m.Labels, k)].Y, p.Y, 1)
		offsets[k] = append(offsets[k], y)
	}
	m.Terrain.Scale = make([]float64, d)
	for j := range d {
		var squares float64
		for _, ys := range offsets {
			column := make([]float64, len(ys))
			for i, y := range ys {
				column[i] = y[j]
			}
			squares += stat.PopVariance(column, nil) * float64(len(ys))
		}
		m.Terrain.Scale[j] = cmp.Or(math.Sqrt(max(0, squares)/float64(len(m.Anchors))), 1)
	}
}

// Of returns the mode of y.
func (m *Map) Of(y []float64) (mode int) {
	least := math.Inf(1)
	for i := 0; i < len(m.Anchors) && m.Count > 1; i++ {
		if r := m.Terrain.Distance(y, m.Anchors[i].Y); r < least {
			least, mode = r, m.Labels[i]
		}
	}
	return mode
}
