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
// follows funnels, m straightens curved ridges, and g allows for skew. Since m is in
// units of the local scale, it vanishes in a neck, where the smallest error in the
// mean would spoil the fit.
type Curved struct {
	Rows []Row
}

// Row is the conditional distribution of one coordinate of a Curved.
type Row struct {
	Coord      int     // the coordinate's index in y
	Loc, Scale float64 // the standardised coordinate is (y - Loc) / Scale
	// Heavy makes u the inverse hyperbolic sine of the standardised coordinate,
	// which turns a tail that falls as a power into an exponential one.
	Heavy bool

	Intercept float64   // a
	Parents   []int     // the earlier rows that may enter, in order
	Linear    []float64 // b, with a coefficient for each parent
	Mean      []Term    // m

	// Pinned is whether the row has a closed neck: its mean tends exactly to a group mean,
	// or to zero, as the scale vanishes. Refine then leaves Intercept and Linear alone.
	// Checkpoints store the field under this name.
	Pinned bool

	Spread []Term // l, which is 0 without any

	Shape Shape // g

	LogUnit float64 // log(Scale·Shape.Unit)
}

// conditional returns the location of uⱼ given the earlier u, which is its value where g
// is 0, with l and exp(l).
func (r *Row) conditional(u []float64) (mean, logScale, scale float64) {
	scale = 1
	if len(r.Spread) > 0 {
		logScale = sumTerms(r.Spread, u)
		scale = math.Exp(logScale)
	}
	n := len(r.Parents)
	if n > 0 && r.Parents[n-1] == n-1 { // The parents are the first n rows.
		mean = dot(r.Linear, u)
	} else {
		for k, parent := range r.Parents {
			mean += r.Linear[k] * u[parent]
		}
	}
	return r.Intercept + mean + scale*sumTerms(r.Mean, u), logScale, scale
}

// standardised returns uⱼ at y, and the part of log |dy/du| that varies.
func (r *Row) standardised(y float64) (u, logJac float64) {
	u = (y - r.Loc) / r.Scale
	if r.Heavy {
		return math.Asinh(u), math.Log(math.Hypot(1, u))
	}
	return u, 0
}

// setLogUnit brings LogUnit up to date with Scale and Shape.
func (r *Row) setLogUnit() { r.LogUnit = math.Log(r.Scale * r.Shape.Unit) }

// slopesPerLog is how many rows' slopes are multiplied together before their logarithm is
// taken. One logarithm for each row would be slow, and one for all could overflow.
const slopesPerLog = 64

// logJacobian accumulates a log determinant over the rows of a map.
type logJacobian struct {
	logs   float64 // the sum of the factors that are held as logarithms
	slopes float64 // the product of the rest, which starts at 1
}

// addRow includes row j, whose derivative is exp(logScale)·slope.
func (a *logJacobian) addRow(j int, logScale, slope float64) {
	a.logs += logScale
	a.slopes *= slope
	if j%slopesPerLog == slopesPerLog-1 {
		a.logs += math.Log(a.slopes)
		a.slopes = 1
	}
}

func (a *logJacobian) total() float64 { return a.logs + math.Log(a.slopes) }

// Forward sets y to the image of z, and returns log |dy/dz|. It uses u as scratch.
func (c *Curved) Forward(y, z, u []float64) (logJac float64) {
	jacobian := logJacobian{slopes: 1}
	for j := range c.Rows {
		r := &c.Rows[j]
		mean, logScale, scale := r.conditional(u)
		g, slope := r.Shape.forward(z[j])
		u[j] = mean + scale*g
		if r.Heavy {
			y[r.Coord] = r.Loc + r.Scale*math.Sinh(u[j])
			jacobian.logs += math.Log(math.Cosh(u[j]))
		} else {
			y[r.Coord] = r.Loc + r.Scale*u[j]
		}
		jacobian.addRow(j, logScale+r.LogUnit, slope)
	}
	return jacobian.total()
}

// Inverse sets z to the point whose image is y, and returns log |dy/dz|. It uses u as scratch.
func (c *Curved) Inverse(z, y, u []float64) (logJac float64) {
	jacobian := logJacobian{slopes: 1}
	for j := range c.Rows {
		r := &c.Rows[j]
		mean, logScale, scale := r.conditional(u)
		var slope, logStretch float64
		u[j], logStretch = r.standardised(y[r.Coord])
		jacobian.logs += logStretch
		z[j], slope = r.Shape.inverse((u[j] - mean) / scale)
		jacobian.addRow(j, logScale+r.LogUnit, slope)
	}
	return jacobian.total()
}

// Valid reports whether c is a usable map in d dimensions.
func (c *Curved) Valid(d int) bool {
	if len(c.Rows) != d {
		return false
	}
	seen := make([]bool, d)
	for j, r := range c.Rows {
		if r.Coord < 0 || r.Coord >= d || seen[r.Coord] || !r.valid(j) {
			return false
		}
		seen[r.Coord] = true
	}
	return true
}

// valid reports whether r is finite, is increasing in z, and depends only on rows before j.
func (r *Row) valid(j int) bool {
	notEarlier := func(k int) bool { return k < 0 || k >= j }
	if len(r.Linear) != len(r.Parents) || slices.ContainsFunc(r.Parents, notEarlier) {
		return false
	}
	badTerm := func(t Term) bool { return notEarlier(t.A) || notEarlier(t.B) || !vec.Finite(t.Knot, t.Coef) }
	if slices.ContainsFunc(r.Mean, badTerm) || slices.ContainsFunc(r.Spread, badTerm) {
		return false
	}
	s := r.Shape
	return vec.Finite(r.Linear...) &&
		vec.Finite(r.Loc, r.Scale, r.Intercept, r.LogUnit, s.Shift, s.Unit, s.Left, s.Right) &&
		min(r.Scale, s.Unit, s.Left, s.Right) > 0
}

// Size returns about how many coefficients c has, which is 0 if it is nil.
func (c *Curved) Size() (coefficients int) {
	if c == nil {
		return 0
	}
	for _, r := range c.Rows {
		coefficients += shapeColumns + len(r.Linear) + len(r.Mean) + len(r.Spread)
	}
	return coefficients
}

// clone returns a copy of c whose coefficients and terms may be changed.
func (c *Curved) clone() *Curved {
	rows := slices.Clone(c.Rows)
	for j := range rows {
		r := &rows[j]
		r.Linear = slices.Clone(r.Linear)
		r.Mean = slices.Clone(r.Mean)
		r.Spread = slices.Clone(r.Spread)
	}
	return &Curved{Rows: rows}
}
