// Package transform changes variables between the caller's parameters x, which may be bounded,
// whole, ordered, shares or the values of a prior transform, and the unconstrained coordinates y
// in which chains move.
package transform

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// wideRatio is the ratio of its ends above which a positive range is taken to give
	// only an order of magnitude.
	wideRatio = 1000
	// hugeSize and tinyGap are sizes that no model means, so that a chain which gets to
	// them has run away.
	hugeSize, tinyGap = 1e100, 1e-100
	// roundingMargin is the relative distance from an end, some sixteen floating-point
	// steps, within which rounding shapes the density.
	roundingMargin = 0x1p-48
	// narrowMargin limits that distance to a share of the range, since a narrow range
	// far from zero would otherwise lie largely within it.
	narrowMargin = 0.001
	// insideSteps is how many steps of the size that Inside takes would span the range,
	// which keeps a start on an end close to where it was put.
	insideSteps = 1000
	// bothFar is how many times a point's size both ends must be from it to be mere
	// walls, since measuring from either would cost four digits.
	bothFar = 1e4
	// oneFar is the same for one end alone, which costs no digits while the other is
	// near, and so need only be dropped when it is absurd.
	oneFar = 1e12
	// farthest keeps the width of a range, and twice that, from overflowing.
	farthest = math.MaxFloat64 / 4
	// besideEnd is the distance from an end, as a share of the end's size, within which
	// a point is taken to be there because the mass is.
	besideEnd = 0.001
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
	Integer // the whole numbers from Lo to Hi
	nested  // stands for a block that was given as the range of another, which Check refuses
)

// Bound is the range of one parameter.
type Bound struct {
	Kind   Kind
	Lo, Hi float64
	Block  Block
}

func (b Bound) String() string {
	switch b.Block.Kind {
	case Ordered:
		return fmt.Sprintf("Ordered(%d, %v)", b.Block.Size, Bound{Kind: b.Kind, Lo: b.Lo, Hi: b.Hi})
	case Simplex:
		return fmt.Sprintf("Simplex(%d)", b.Block.Size)
	}
	switch b.Kind {
	case Integer:
		return fmt.Sprintf("Integers(%.0f, %.0f)", b.Lo, b.Hi)
	case nested:
		return "another block"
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
	if b.Kind == Integer {
		return cmp.Or(b.checkIntegers(), b.checkBlock())
	}
	return b.checkBlock()
}

// Ends returns the ends of the range, which may be infinite.
func (b Bound) Ends() (lo, hi float64) {
	switch b.Kind {
	case Above:
		return b.Lo, math.Inf(1)
	case Below:
		return math.Inf(-1), b.Hi
	case Between, Periodic, Integer:
		return b.Lo, b.Hi
	}
	return math.Inf(-1), math.Inf(1)
}

// Holds reports whether x is finite and within b. A periodic range includes its lower end, and
// integers both. A share may round to 1. Any other range includes neither.
func (b Bound) Holds(x float64) bool {
	lo, hi := b.Ends()
	switch {
	case b.Kind == Integer:
		return x >= lo && x <= hi && x == math.Floor(x)
	case b.Block.Kind == Simplex:
		return x > 0 && x <= 1
	}
	return (x > lo || x == lo && b.Kind == Periodic) && x < hi
}

// Wide reports whether b is a positive range that spans over a thousandfold, as
// people give a scale of which they know only the order.
func (b Bound) Wide() bool { return b.Kind == Between && b.Lo > 0 && b.Hi > wideRatio*b.Lo }

// Decreasing reports whether x falls as the unconstrained coordinate rises.
func (b Bound) Decreasing() bool { return b.Kind == Below }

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
		x = y - width*math.Floor((y-b.Lo)/width)
		if x < b.Lo || x >= b.Hi {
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
	lo, hi := b.Ends()
	near := func(end float64) bool {
		margin := min(roundingMargin*math.Abs(end), narrowMargin*(hi-lo))
		return math.Abs(x-end) < max(tinyGap, margin) || math.Nextafter(end, x) == x
	}
	return b.Kind != Fixed && math.Abs(x) > hugeSize ||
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
	return Bound{Kind: Between, Lo: lo, Hi: hi}
}

// WithEnds returns the bound with the given ends and b's place in its block.
func (b Bound) WithEnds(lo, hi float64) Bound {
	r := Range(lo, hi)
	r.Block = b.Block
	return r
}

// Inside returns x, moved in a little if it is on an end of the range: by a
// thousandth of max(1, |x|), or of the range if that is less.
func (b Bound) Inside(x float64) float64 {
	lo, hi := b.Ends()
	step := min(hi-lo, max(1, math.Abs(x))) / insideSteps
	switch {
	case b.Kind == Periodic && x == hi:
		return lo
	case b.Kind == Periodic || b.Kind == Integer || b.Block.Kind == Simplex || math.IsInf(x, 0):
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
//
// The same goes for ends that are both far from a zero between them, since x may be
// only a rough start or a prior's median, and the mass may need the digits near zero.
func (b Bound) near(x float64) Bound {
	if b.Kind == Periodic || b.Kind == Fixed {
		return b
	}
	lo, hi := b.Ends()
	size := max(1, math.Abs(x))
	farFromX := min(x-lo, hi-x) > bothFar*size
	farFromZero := min(-lo, hi) > bothFar
	beside := x-lo < besideEnd*-lo || hi-x < besideEnd*hi
	if farFromX || farFromZero && !beside {
		return Bound{}
	}
	far := min(oneFar*size, farthest)
	if x-lo > far {
		lo = math.Inf(-1)
	}
	if hi-x > far {
		hi = math.Inf(1)
	}
	return Range(lo, hi)
}
