package transform

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// An integer, or the value of a prior transform, does not tell where its chain is. So a point
// holds the caller's parameters and then, for each of these, its unconstrained coordinate.
// Those are the point's latent columns. The caller never sees them.

const (
	// cubeEdge is the logit beyond which a side of the cube is within some 40 floating-point
	// steps of 1. A sound prior transform may overflow there, at either end.
	cubeEdge = 33
	// cubeLimit is the logit from which draws count as pressed against that edge.
	cubeLimit = 30
)

// ManyToOne reports whether many positions of a chain may give one value of the parameter,
// which then has a latent column.
func (b Bound) ManyToOne() bool { return b.Kind == Integer || b.Block.Kind == Cube }

// LatentColumn returns the place in a point of parameter j's latent column.
func LatentColumn(bounds []Bound, j int) int {
	column := len(bounds)
	for _, b := range bounds[:j] {
		if b.ManyToOne() {
			column++
		}
	}
	return column
}

// PointLen returns the length of a point.
func PointLen(bounds []Bound) int { return LatentColumn(bounds, len(bounds)) }

// PointAt returns the point with the parameters x. It has each integer in the middle of its
// cell. A prior transform has no inverse, so under one it is at the middle of the cube.
func PointAt(bounds []Bound, x []float64) []float64 {
	point := slices.Clone(x)
	for j, b := range bounds {
		switch {
		case b.Block.Kind == Cube:
			point = append(point, b.coordinate().FromUser(0.5))
		case b.Kind == Integer:
			point = append(point, b.coordinate().FromUser(x[j]-b.Lo+0.5))
		}
	}
	return point
}

// CubePoint returns the point of the unit cube behind a point of a run with a prior transform.
func CubePoint(bounds []Bound, point []float64) []float64 {
	u := make([]float64, len(bounds))
	for j, b := range bounds {
		u[j], _ = b.coordinate().ToUser(point[len(bounds)+j])
	}
	return u
}

// Through returns m with the prior transform that its bounds call for. f may be nil if they call
// for none. It must not panic, and it may overwrite u.
func (m *Map) Through(f func(x, u []float64)) *Map {
	m.priorTransform = f
	return m
}

// Transformed reports whether m has a prior transform.
func (m *Map) Transformed() bool { return m.priorTransform != nil }

// fromCube is ToUser under a prior transform. Away from the edge of the cube it passes on
// whatever the transform gives, so that a bad value is reported when the point is evaluated.
func (m *Map) fromCube(point, y []float64) (logJac float64) {
	d := len(y)
	x, latent := point[:d:d], point[d:2*d:2*d]
	for j, b := range m.bounds {
		u, jac := b.ToUser(y[j])
		if !unit.Holds(u) {
			return math.Inf(-1)
		}
		latent[j] = u
		logJac += jac
	}
	m.priorTransform(x, latent)
	copy(latent, y)
	for j, b := range m.walls {
		if b.Kind == Periodic && !b.Holds(x[j]) {
			x[j], _ = b.ToUser(x[j])
		}
	}
	if floats.Norm(y, math.Inf(1)) > cubeEdge && Outside(m.walls, x) >= 0 {
		return math.Inf(-1)
	}
	return logJac
}
