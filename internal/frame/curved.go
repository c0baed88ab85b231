package frame

import (
	"math"

	"github.com/nurs/nurs/internal/vec"
)

// Curved is a triangular map. With u the coordinates of y, standardised and put
// in order, row j sets
//
//	uⱼ = a + b·u + exp(l(u))·(m(u) + g(zⱼ)),
//
// where only coordinates before j enter, and g is increasing. The log scale l
// gives funnels a local lattice size, m straightens curved ridges, and g allows
// for skew. Since m is in units of the local scale, it vanishes in a neck, where
// the smallest error in the mean would spoil the fit.
type Curved struct {
	Rows []Row
}

// Row is one coordinate of a Curved.
type Row struct {
	Coord      int // index in y
	Loc, Scale float64

	Intercept float64
	Linear    []float64 // a coefficient for each earlier u
	Mean      []Term    // m

	Spread []Term // l, which is 0 without any

	Shape Shape

	LogUnit float64 // log(Scale·Shape.Unit)
}

// TermKind is the form of a Term. Its values are stored in checkpoints.
type TermKind int

const (
	Plain   TermKind = iota // u[A]
	Product                 // u[A]·u[B], a square if A = B
	Hinge                   // max(0, u[A] - Knot)
)

// Term is a coefficient times a function of earlier coordinates.
type Term struct {
	Kind       TermKind
	A, B       int
	Knot, Coef float64
}

func (t *Term) of(a, b float64) float64 {
	switch t.Kind {
	case Product:
		return a * b
	case Hinge:
		if a -= t.Knot; a < 0 {
			return 0
		}
	}
	return a
}

func sum(terms []Term, u []float64) (total float64) {
	for i := range terms {
		t := &terms[i]
		total += t.Coef * t.of(u[t.A], u[t.B])
	}
	return total
}

// given returns the mean of uⱼ if g is 0, l and exp(l).
func (r *Row) given(u []float64) (mean, logScale, scale float64) {
	if scale = 1; len(r.Spread) > 0 {
		logScale = sum(r.Spread, u)
		scale = math.Exp(logScale)
	}
	return r.Intercept + dot(r.Linear, u) + scale*sum(r.Mean, u), logScale, scale
}

func (c *Curved) Forward(y, z, u []float64) (logJac float64) {
	slopes := 1.0
	for j := range c.Rows {
		r := &c.Rows[j]
		mean, logScale, scale := r.given(u)
		g, slope := r.Shape.forward(z[j])
		u[j] = mean + scale*g
		y[r.Coord] = r.Loc + r.Scale*u[j]
		logJac += logScale + r.LogUnit
		slopes *= slope
	}
	return logJac + math.Log(slopes)
}

func (c *Curved) Inverse(z, y, u []float64) (logJac float64) {
	slopes := 1.0
	for j := range c.Rows {
		r := &c.Rows[j]
		mean, logScale, scale := r.given(u)
		u[j] = (y[r.Coord] - r.Loc) / r.Scale
		var slope float64
		z[j], slope = r.Shape.inverse((u[j] - mean) / scale)
		logJac += logScale + r.LogUnit
		slopes *= slope
	}
	return logJac + math.Log(slopes)
}

// Valid reports whether c is a usable map in d dimensions.
func (c *Curved) Valid(d int) bool {
	if len(c.Rows) != d {
		return false
	}
	seen := make([]bool, d)
	for j, r := range c.Rows {
		s := r.Shape
		if r.Coord < 0 || r.Coord >= d || seen[r.Coord] || len(r.Linear) != j || !vec.Finite(r.Linear...) ||
			!vec.Finite(r.Loc, r.Scale, r.Intercept, r.LogUnit, s.Shift, s.Unit, s.Left, s.Right) ||
			min(r.Scale, s.Unit, s.Left, s.Right) <= 0 {
			return false
		}
		seen[r.Coord] = true
		for _, terms := range [][]Term{r.Mean, r.Spread} {
			for _, t := range terms {
				if min(t.A, t.B) < 0 || max(t.A, t.B) >= j || !vec.Finite(t.Knot, t.Coef) {
					return false
				}
			}
		}
	}
	return true
}
