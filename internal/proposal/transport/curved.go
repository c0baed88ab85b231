package transport

import (
	"math"
	"slices"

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
	// Heavy makes u the inverse hyperbolic sine of the standardised coordinate,
	// which turns a tail that falls as a power into an exponential one.
	Heavy bool

	Intercept float64
	Parents   []int     // the earlier u that may enter, in order
	Linear    []float64 // a coefficient for each
	Mean      []Term    // m

	// Pinned is whether Intercept and Linear are exact, as pin makes them.
	Pinned bool

	Spread []Term // l, which is 0 without any

	Shape Shape

	LogUnit float64 // log(Scale·Shape.Unit)
}

// TermKind is the form of a Term.
type TermKind int

const (
	Plain   TermKind = iota // u[A]
	Product                 // u[A]·u[B], a square if A = B
	Unit                    // 1
	Hinge                   // max(0, u[A] - Knot)
	Soft                    // log(1 + exp(2·Knot·u[A]))
	Step                    // 1 + x/√(1 + x²), for x = Knot·u[A]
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
	case Unit:
		return 1
	case Soft:
		if a *= 2 * t.Knot; a < 30 {
			return math.Log(1 + math.Exp(a))
		}
	case Step:
		a *= t.Knot
		return 1 + a/math.Sqrt(1+a*a)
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
	if n := len(r.Parents); n > 0 && r.Parents[n-1] == n-1 {
		mean = dot(r.Linear, u)
	} else {
		for k, parent := range r.Parents {
			mean += r.Linear[k] * u[parent]
		}
	}
	return r.Intercept + mean + scale*sum(r.Mean, u), logScale, scale
}

// standard returns uⱼ at y, and the part of log |dy/du| that varies.
func (r *Row) standard(y float64) (u, logJac float64) {
	if u = (y - r.Loc) / r.Scale; r.Heavy {
		return math.Asinh(u), math.Log(math.Hypot(1, u))
	}
	return u, 0
}

func (c *Curved) Forward(y, z, u []float64) (logJac float64) {
	slopes := 1.0
	for j := range c.Rows {
		r := &c.Rows[j]
		mean, logScale, scale := r.given(u)
		g, slope := r.Shape.forward(z[j])
		u[j] = mean + scale*g
		if y[r.Coord] = r.Loc + r.Scale*u[j]; r.Heavy {
			y[r.Coord], logJac = r.Loc+r.Scale*math.Sinh(u[j]), logJac+math.Log(math.Cosh(u[j]))
		}
		logJac += logScale + r.LogUnit
		if slopes *= slope; j%64 == 63 { // Lest it overflow.
			logJac, slopes = logJac+math.Log(slopes), 1
		}
	}
	return logJac + math.Log(slopes)
}

func (c *Curved) Inverse(z, y, u []float64) (logJac float64) {
	slopes := 1.0
	for j := range c.Rows {
		r := &c.Rows[j]
		mean, logScale, scale := r.given(u)
		var slope, stretch float64
		u[j], stretch = r.standard(y[r.Coord])
		logJac += stretch
		z[j], slope = r.Shape.inverse((u[j] - mean) / scale)
		logJac += logScale + r.LogUnit
		if slopes *= slope; j%64 == 63 { // Lest it overflow.
			logJac, slopes = logJac+math.Log(slopes), 1
		}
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
		if r.Coord < 0 || r.Coord >= d || seen[r.Coord] || len(r.Linear) != len(r.Parents) || slices.ContainsFunc(r.Parents, func(k int) bool { return k < 0 || k >= j }) || !vec.Finite(r.Linear...) ||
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
