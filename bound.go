package nurs

import (
	"math"

	"github.com/nurs/nurs/internal/transform"
)

// Bound is the range of one parameter. The zero Bound is unbounded.
//
// Run changes variables so that chains move freely, and adds the Jacobian
// itself. The density, the start and the draws are all in the caller's
// coordinates, and the density is never called on or outside a bound.
//
// An infinite limit is no limit, and a distant one costs no precision. A start
// that is on a limit x is moved inside by a thousandth of max(1, |x|), or of the
// range if that is less.
type Bound struct{ b transform.Bound }

// Above bounds a parameter to x > a.
func Above(a float64) Bound { return Bound{transform.Range(a, math.Inf(1))} }

// Below bounds a parameter to x < b.
func Below(b float64) Bound { return Bound{transform.Range(math.Inf(-1), b)} }

// Between bounds a parameter to a < x < b.
func Between(a, b float64) Bound { return Bound{transform.Range(a, b)} }

// Periodic makes a parameter an angle: a ≤ x < b, with b the same point as a. Draws
// stay in that range; summaries, diagnostics and plots use [Result.Unwrapped].
func Periodic(a, b float64) Bound {
	return Bound{transform.Bound{Kind: transform.Periodic, Lo: a, Hi: b}}
}

// Fixed holds a parameter at its value in the start.
func Fixed() Bound { return Bound{transform.Bound{Kind: transform.Fixed}} }

// String returns the call that makes b, or "unbounded".
func (b Bound) String() string { return b.b.String() }
