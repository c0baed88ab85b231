package nurs

import "github.com/nurs/nurs/internal/bounds"

// Bound is the range of one parameter. The zero Bound is unbounded.
//
// Run changes variables so that chains move freely, and adds the Jacobian
// itself. The density, the start and the draws are all in the caller's
// coordinates, and the density is never called on or outside a bound.
type Bound struct{ b bounds.Bound }

// Above bounds a parameter to x > a.
func Above(a float64) Bound { return Bound{bounds.Bound{Kind: bounds.Above, Lo: a}} }

// Below bounds a parameter to x < b.
func Below(b float64) Bound { return Bound{bounds.Bound{Kind: bounds.Below, Hi: b}} }

// Between bounds a parameter to a < x < b.
func Between(a, b float64) Bound { return Bound{bounds.Bound{Kind: bounds.Between, Lo: a, Hi: b}} }

// Periodic makes a parameter an angle: a ≤ x < b, with b the same point as a.
func Periodic(a, b float64) Bound { return Bound{bounds.Bound{Kind: bounds.Periodic, Lo: a, Hi: b}} }

// Fixed holds a parameter at its value in the start.
func Fixed() Bound { return Bound{bounds.Bound{Kind: bounds.Fixed}} }

// String returns the call that makes b, or "unbounded".
func (b Bound) String() string { return b.b.String() }
