package transform

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/vec"
)

// Map is the change of variables for a whole point, which holds the caller's parameters and
// then any latent columns. Fixed parameters have no unconstrained coordinate, and nor has the
// last share of a simplex.
type Map struct {
	bounds []Bound // of the coordinates, which the change of variables follows
	walls  []Bound // that the parameters must be within
	links  []link  // by parameter, for those that follow another in order
	fixed  []float64
	free   []int
	dim    int
	plain  bool

	priorTransform func(x, u []float64)
}

// New returns the map for bounds about the start x, which gives fixed parameters
// their values. With a nil x it can only describe its coordinates.
func New(bounds []Bound, x []float64) *Map {
	m := &Map{bounds: slices.Clone(bounds), walls: bounds, links: make([]link, len(bounds)), fixed: x, dim: PointLen(bounds), plain: true}
	for j, b := range bounds {
		if b.moves() {
			m.free = append(m.free, j)
		}
		m.bounds[j] = b.coordinate()
		if x != nil && !b.ManyToOne() && b.Block.Kind != Simplex {
			m.bounds[j] = m.bounds[j].near(x[j])
		}
		if x != nil && b.Block.follows() {
			m.links[j] = newLink(m.bounds[j], x[j-1], x[j])
		}
		m.plain = m.plain && b.Kind == None && b.Block.Kind == Alone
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

// ToUser sets the point x from y and returns the log Jacobian. That is -Inf if x is not
// strictly within the bounds and in order, as rounding can make it.
func (m *Map) ToUser(x, y []float64) (logJac float64) {
	if m.plain {
		copy(x, y)
		if !vec.Finite(y...) {
			return math.Inf(-1)
		}
		return 0
	}
	if m.priorTransform != nil {
		return m.fromCube(x, y)
	}
	copy(x, m.fixed)
	latent := len(m.walls)
	for i, j := range m.free {
		logJac += m.set(x, j, y[i])
		if m.walls[j].Kind == Integer {
			x[latent] = y[i]
			latent++
		}
	}
	if Outside(m.walls, x) >= 0 {
		return math.Inf(-1)
	}
	return logJac
}

// set sets parameter j from its unconstrained coordinate and the parameters before it, and
// returns log |dx/dy|. The Jacobian is triangular, so those add up to its log determinant.
func (m *Map) set(x []float64, j int, y float64) (logJac float64) {
	switch b := &m.walls[j]; {
	case b.Block.Kind == Simplex:
		// Each share is broken off what is left, which waits in the place of the next.
		whole := x[j]
		if b.Block.Index == 0 {
			whole = 1
		}
		taken, left := b.Block.split(y)
		x[j], x[j+1] = whole*taken, whole*left
		logJac = math.Log(x[j] * left)
	case b.Block.follows():
		x[j], logJac = m.links[j].toUser(x[j-1], y)
	case b.Kind == Integer:
		x[j], logJac = m.bounds[j].ToUser(y)
		x[j] = min(b.Hi, b.Lo+math.Floor(x[j]))
	default:
		x[j], logJac = m.bounds[j].ToUser(y)
	}
	return logJac
}

// User returns the point whose unconstrained coordinates are y.
func (m *Map) User(y []float64) []float64 {
	x := make([]float64, m.Dim())
	m.ToUser(x, y)
	return x
}

// FromUser returns the unconstrained coordinates of the point x.
func (m *Map) FromUser(x []float64) []float64 {
	y := make([]float64, len(m.free))
	latent := len(m.walls)
	for i, j := range m.free {
		switch b := m.walls[j]; {
		case b.ManyToOne():
			y[i] = x[latent]
			latent++
		case b.Block.Kind == Simplex:
			y[i] = b.Block.unsplit(x[j], floats.Sum(x[j+1:][:b.Block.after()]))
		case b.Block.follows():
			y[i] = m.links[j].fromUser(x[j-1], x[j])
		default:
			y[i] = m.bounds[j].FromUser(x[j])
		}
	}
	return y
}

// Dim returns the length of a point.
func (m *Map) Dim() int { return m.dim }

// Ranges returns the bound of each unconstrained coordinate.
func (m *Map) Ranges() (ranges []Bound) {
	for _, j := range m.free {
		ranges = append(ranges, m.bounds[j])
	}
	return ranges
}

// Walls returns the caller's bound of each parameter.
func (m *Map) Walls() []Bound { return m.walls }

// Declared returns the bound that the caller's bounds imply for each unconstrained coordinate.
// It differs from Ranges where a distant end is only a wall.
func (m *Map) Declared() (declared []Bound) {
	for _, j := range m.free {
		declared = append(declared, m.walls[j].coordinate())
	}
	return declared
}
