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

// Integers makes a parameter a whole number: lo, lo+1, … hi. There may be up to a million
// values, within ±1e15. Its start must be whole.
//
// With Options.Priors, a nil prior is uniform over them. Any other gives each value a
// probability in proportion to its density there. See [Discrete] for one that has no Quantile.
func Integers(lo, hi int) Bound {
	return Bound{transform.Bound{Kind: transform.Integer, Lo: float64(lo), Hi: float64(hi)}}
}

// Ordered returns the bounds of n parameters with x[0] < x[1] < …, each inside within. That is
// the zero Bound, or one from Above, Below or Between. Join blocks with slices.Concat. Run refuses
// part of a block, an n that is not from 1 to 100, and a start that ties or is out of order.
//
// With Options.Priors, the block's priors are cut to the order and normalised again. They must
// all be given, or all be nil. Priors that all but forbid the order are refused.
func Ordered(n int, within Bound) []Bound { return newBlock(transform.Ordered, n, within) }

// Simplex returns the bounds of n shares that are positive and sum to 1. Join blocks with
// slices.Concat. Run refuses part of a block, and an n that is not from 1 to 100. The shares of
// a start must be positive, and are rescaled if their sum is within 1e-5 of 1.
//
// The density gets all n shares, and is a density of the first n-1, as a Dirichlet's is. With
// Options.Priors their priors must be nil, and the block is then uniform and normalised.
func Simplex(n int) []Bound { return newBlock(transform.Simplex, n, Between(0, 1)) }

func newBlock(kind transform.BlockKind, n int, within Bound) (bounds []Bound) {
	for _, b := range transform.NewBlock(kind, n, within.b) {
		bounds = append(bounds, Bound{b})
	}
	return bounds
}

// String returns the call that makes b, or "unbounded".
func (b Bound) String() string { return b.b.String() }
