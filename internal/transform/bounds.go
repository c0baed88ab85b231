// Package transform changes variables between the user's bounded coordinates x
// and the free coordinates y in which chains move.
package transform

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
	if !vec.Finite(b.Lo, b.Hi) || b.Kind == Periodic && !vec.Finite(b.Hi-b.Lo) {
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

// FromUser returns the unconstrained coordinate of x.
func (b Bound) FromUser(x float64) float64 {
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

// Inside returns x, moved in a little if it is on an end of the range: by a
// thousandth of max(1, |x|), or of the range if that is less.
func (b Bound) Inside(x float64) float64 {
	lo, hi := b.Ends()
	step := min(hi-lo, max(1, math.Abs(x))) / 1000
	switch {
	case b.Kind == Periodic && x == hi:
		return lo
	case b.Kind == Periodic || math.IsInf(x, 0):
		return x
	case x == lo:
		return x + step
	case x == hi:
		return x - step
	}
	return x
}

// near returns b without the ends that are so far from x that measuring from
// them would lose its digits, and make a step of 1 absurd. They remain as walls.
func (b Bound) near(x float64) Bound {
	if b.Kind == Periodic || b.Kind == Fixed {
		return b
	}
	lo, hi := b.Ends()
	far := 1e12
	if size := max(1, math.Abs(x)); min(x-lo, hi-x) > 1e4*size {
		far = 0
	} else {
		far = min(far*size, math.MaxFloat64/4)
	}
	if x-lo > far {
		lo = math.Inf(-1)
	}
	if hi-x > far {
		hi = math.Inf(1)
	}
	return Range(lo, hi)
}
