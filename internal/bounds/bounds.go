// Package bounds changes variables between the user's bounded coordinates x
// and the free coordinates y in which chains move.
package bounds

import (
	"errors"
	"fmt"
	"math"

	"github.com/nurs/nurs/internal/vec"
)

// Kind is a kind of bound. Its values are stored in checkpoints.
type Kind int

const (
	None Kind = iota
	Above
	Below
	Between
	Periodic
	Fixed
)

// Bound is the range of one parameter.
type Bound struct {
	Kind   Kind
	Lo, Hi float64
}

func (b Bound) String() string {
	switch b.Kind {
	case Above:
		return fmt.Sprintf("Above(%v)", b.Lo)
	case Below:
		return fmt.Sprintf("Below(%v)", b.Hi)
	case Between:
		return fmt.Sprintf("Between(%v, %v)", b.Lo, b.Hi)
	case Periodic:
		return fmt.Sprintf("Periodic(%v, %v)", b.Lo, b.Hi)
	case Fixed:
		return "Fixed()"
	}
	return "unbounded"
}

// Check reports why b is not a usable bound.
func (b Bound) Check() error {
	if !vec.Finite(b.Lo, b.Hi, b.Hi-b.Lo) {
		return errors.New("is not finite")
	}
	if (b.Kind == Between || b.Kind == Periodic) && b.Lo >= b.Hi {
		return errors.New("is empty")
	}
	return nil
}

// Ends returns the ends of the range, which may be infinite.
func (b Bound) Ends() (lo, hi float64) {
	switch b.Kind {
	case Above:
		return b.Lo, math.Inf(1)
	case Below:
		return math.Inf(-1), b.Hi
	case Between, Periodic:
		return b.Lo, b.Hi
	}
	return math.Inf(-1), math.Inf(1)
}

// Holds reports whether x is finite and within b. Only a periodic range
// includes an end, the lower one.
func (b Bound) Holds(x float64) bool {
	lo, hi := b.Ends()
	return (x > lo || x == lo && b.Kind == Periodic) && x < hi
}

// Wide reports whether b is a positive range that spans over a thousandfold, as
// people give a scale of which they know only the order.
func (b Bound) Wide() bool { return b.Kind == Between && b.Lo > 0 && b.Hi > 1000*b.Lo }

// ToUser returns x and log |dx/dy|.
func (b Bound) ToUser(y float64) (x, logJac float64) {
	switch width := b.Hi - b.Lo; b.Kind {
	case Above:
		return b.Lo + math.Exp(y), y
	case Below:
		return b.Hi - math.Exp(y), y
	case Between:
		// The logistic function, measured from the nearest of the two ends and
		// the middle, so that none of them loses digits.
		e := math.Exp(-math.Abs(y))
		logJac = math.Log(width/((1+e)*(1+e))) - math.Abs(y)
		switch {
		case y < -1:
			return b.Lo + width*(e/(1+e)), logJac
		case y > 1:
			return b.Hi - width*(e/(1+e)), logJac
		}
		return b.Lo + width/2 + width/2*math.Tanh(y/2), logJac
	case Periodic:
		if x = y - width*math.Floor((y-b.Lo)/width); x < b.Lo || x >= b.Hi {
			x = b.Lo // Rounding, at the seam.
		}
		return x, 0
	}
	return y, 0
}

// Free returns the free coordinate of x.
func (b Bound) Free(x float64) float64 {
	switch b.Kind {
	case Above:
		return math.Log(x - b.Lo)
	case Below:
		return math.Log(b.Hi - x)
	case Between:
		half := (b.Hi - b.Lo) / 2
		if r := (x - (b.Lo + half)) / half; math.Abs(r) < 0.5 {
			return 2 * math.Atanh(r)
		}
		return math.Log(x-b.Lo) - math.Log(b.Hi-x)
	}
	return x
}

// AtLimit reports whether x is so large, or so close to an end, that floating
// point rather than the density may be what holds a chain there.
func (b Bound) AtLimit(x float64) bool {
	near := func(end float64) bool { return math.Abs(x-end) < max(1e-100, 0x1p-48*math.Abs(end)) }
	return b.Kind != Fixed && math.Abs(x) > 1e100 ||
		(b.Kind == Above || b.Kind == Between) && near(b.Lo) ||
		(b.Kind == Below || b.Kind == Between) && near(b.Hi)
}

// Map is the change of variables for a whole point. Fixed parameters have no
// free coordinate.
type Map struct {
	bounds []Bound
	fixed  []float64
	free   []int
	plain  bool
}

// New returns the map for bounds, with fixed parameters at their values in x.
func New(bounds []Bound, x []float64) *Map {
	m := &Map{bounds: bounds, fixed: x, plain: true}
	for j, b := range bounds {
		if b.Kind != Fixed {
			m.free = append(m.free, j)
		}
		m.plain = m.plain && b.Kind == None
	}
	return m
}

// Free returns the parameter of each free coordinate.
func (m *Map) Free() []int { return m.free }

// Periods returns the period of each free coordinate, 0 for one that has none,
// or nil if none has.
func (m *Map) Periods() (periods []float64) {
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
		if copy(x, y); !vec.Finite(y...) {
			return math.Inf(-1)
		}
		return 0
	}
	copy(x, m.fixed)
	for i, j := range m.free {
		v, jac := m.bounds[j].ToUser(y[i])
		if !m.bounds[j].Holds(v) {
			return math.Inf(-1)
		}
		x[j] = v
		logJac += jac
	}
	return logJac
}

// FromUser returns the free coordinates of x.
func (m *Map) FromUser(x []float64) []float64 {
	y := make([]float64, len(m.free))
	for i, j := range m.free {
		y[i] = m.bounds[j].Free(x[j])
	}
	return y
}

// Dim returns the number of parameters, fixed ones included.
func (m *Map) Dim() int { return len(m.bounds) }

// Ranges returns the bound of each free coordinate.
func (m *Map) Ranges() (ranges []Bound) {
	for _, j := range m.free {
		ranges = append(ranges, m.bounds[j])
	}
	return ranges
}

// Range returns the bound with the given ends, of which either may be infinite.
func Range(lo, hi float64) Bound {
	switch below, above := math.IsInf(lo, -1), math.IsInf(hi, 1); {
	case below && above:
		return Bound{}
	case below:
		return Bound{Kind: Below, Hi: hi}
	case above:
		return Bound{Kind: Above, Lo: lo}
	}
	return Bound{Between, lo, hi}
}
