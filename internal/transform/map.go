package transform

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/vec"
)

// Map is the change of variables for a whole point. Fixed parameters have no
// unconstrained coordinate.
type Map struct {
	bounds []Bound // that the change of variables follows
	walls  []Bound // that points must be within
	fixed  []float64
	free   []int
	plain  bool
}

// New returns the map for bounds about the start x, which gives fixed parameters
// their values.
func New(bounds []Bound, x []float64) *Map {
	m := &Map{bounds: slices.Clone(bounds), walls: bounds, fixed: x, plain: true}
	for j, b := range bounds {
		if b.Kind != Fixed {
			m.free = append(m.free, j)
		}
		if x != nil {
			m.bounds[j] = b.near(x[j])
		}
		m.plain = m.plain && b.Kind == None
	}
	return m
}

// Free returns the parameter of each unconstrained coordinate.
func (m *Map) Free() []int { return m.free }

// Periods returns the period of each unconstrained coordinate, 0 for one that has none,
// or nil if none has.
func (m *Map) Periods() (periods Periods) {
	for i, j := range m.free {
		if b := m.bounds[j]; b.Kind == Periodic {
			if periods == nil {
				periods = make([]float64, len(m.free))
			}
			periods[i] = b.Hi - b.Lo
		}
	}
	return periods
}

// ToUser sets x from y and returns the log Jacobian. That is
// -Inf if x is not strictly within the bounds, as rounding can make it.
func (m *Map) ToUser(x, y []float64) (logJac float64) {
	if m.plain {
		copy(x, y)
		if !vec.Finite(y...) {
			return math.Inf(-1)
		}
		return 0
	}
	copy(x, m.fixed)
	for i, j := range m.free {
		v, jac := m.bounds[j].ToUser(y[i])
		if !m.walls[j].Holds(v) {
			return math.Inf(-1)
		}
		x[j] = v
		logJac += jac
	}
	return logJac
}

// User returns the point whose unconstrained coordinates are y.
func (m *Map) User(y []float64) []float64 {
	x := make([]float64, m.Dim())
	m.ToUser(x, y)
	return x
}

// FromUser returns the unconstrained coordinates of x.
func (m *Map) FromUser(x []float64) []float64 {
	y := make([]float64, len(m.free))
	for i, j := range m.free {
		y[i] = m.bounds[j].FromUser(x[j])
	}
	return y
}

// Dim returns the number of parameters, fixed ones included.
func (m *Map) Dim() int { return len(m.bounds) }

// Ranges returns the bound of each unconstrained coordinate.
func (m *Map) Ranges() (ranges []Bound) {
	for _, j := range m.free {
		ranges = append(ranges, m.bounds[j])
	}
	return ranges
}

// Declared returns the bound that the caller gave for each unconstrained coordinate.
// It differs from Ranges where a distant end is only a wall.
func (m *Map) Declared() (declared []Bound) {
	for _, j := range m.free {
		declared = append(declared, m.walls[j])
	}
	return declared
}
