package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// bendEnd is the |z| at which a Shape's slopes are given, about as far out as draws reach.
	bendEnd = 2.5
	// blomOffset is the constant of Blom's approximation to expected normal order statistics.
	blomOffset = 0.375
)

// Shape is the increasing function Shift + Unit·h(z). The slope of h is 1 at
// zero and changes linearly to Left and Right at ∓bendEnd, so h is quadratic by
// pieces and has a closed-form inverse. Beyond that a falling slope stays level. A
// rising one goes on rising, which gives the exponential tail that a parameter
// has in its unconstrained coordinate when its density does not vanish at a bound.
type Shape struct{ Shift, Unit, Left, Right float64 }

// endSlope returns Left or Right, by the sign of v.
func (s *Shape) endSlope(v float64) float64 {
	if v < 0 {
		return s.Left
	}
	return s.Right
}

// stretchTails multiplies by a factor the amount by which each end's slope exceeds 1, if it does.
func (s *Shape) stretchTails(factor float64) {
	s.Left = max(s.Left, 1+factor*(s.Left-1))
	s.Right = max(s.Right, 1+factor*(s.Right-1))
}

// bend returns the part of h at |z| = a that is proportional to the slope at the
// end less 1, and its first two derivatives.
func bend(a, end float64) (value, slope, curvature float64) {
	if a < bendEnd || end > 1 {
		return a * a / (2 * bendEnd), a / bendEnd, 1 / bendEnd
	}
	return a - bendEnd/2, 1, 0
}

// forward returns the value at z and the slope of h.
func (s *Shape) forward(z float64) (g, slope float64) {
	a := math.Abs(z)
	end := s.endSlope(z)
	bent, rate, _ := bend(a, end)
	return s.Shift + s.Unit*math.Copysign(a+(end-1)*bent, z), 1 + (end-1)*rate
}

// inverse returns the z at which the value is g, and the slope of h there.
func (s *Shape) inverse(g float64) (z, slope float64) {
	h := (g - s.Shift) / s.Unit
	a := math.Abs(h)
	end := s.endSlope(h)
	if end == 1 {
		return h, 1
	}
	knot := bendEnd * (1 + end) / 2 // This is |h| at bendEnd.
	if end < 1 && a > knot {
		return math.Copysign(bendEnd+(a-knot)/end, h), end
	}
	slope = math.Sqrt(1 + 2*(end-1)*a/bendEnd)
	return 2 * h / (1 + slope), slope
}

// loss returns the mean negative log density of x, up to a constant, if z is
// standard normal.
func (s *Shape) loss(x []float64) float64 {
	total := 0.0
	for _, v := range x {
		z, slope := s.inverse(v)
		total += z*z/2 + math.Log(slope)
	}
	return total/float64(len(x)) + math.Log(s.Unit)
}

func (s Settings) clipEndSlope(slope float64) float64 {
	return vec.Clip(slope, s.MinEndSlope, s.MaxEndSlope)
}

// These are the columns of a shapeFitter's regression.
const (
	shiftColumn = iota
	unitColumn
	leftColumn
	rightColumn
	shapeColumns // how many there are
)

// shapeFitter regresses order statistics on their normal scores, which fits a curve to
// a normal quantile plot.
type shapeFitter struct {
	Settings
	basis [][]float64
}

// newShapeFitter returns the fitter for samples of n values.
func newShapeFitter(s Settings, n int) shapeFitter {
	const risingSlope = 2 // Any slope above 1 gives the bend that is quadratic throughout.
	basis := zeroColumns(shapeColumns, n)
	for i := range n {
		z := mathext.NormalQuantile((float64(i+1) - blomOffset) / (float64(n+1) - 2*blomOffset))
		bent, _, _ := bend(math.Abs(z), risingSlope)
		basis[shiftColumn][i] = 1
		basis[unitColumn][i] = z
		if z < 0 {
			basis[leftColumn][i] = -bent
		} else {
			basis[rightColumn][i] = bent
		}
	}
	return shapeFitter{Settings: s, basis: basis}
}

// fit returns the shape of x, which is straight unless a bend gains more than minGain.
func (f shapeFitter) fit(x []float64, minGain float64) Shape {
	mean, sd := stat.MeanStdDev(x, nil)
	straight := Shape{Shift: mean, Unit: sd, Left: 1, Right: 1}
	ls, ok := newLeastSquares(f.basis, nil)
	if !ok {
		return straight
	}
	sorted := slices.Clone(x)
	slices.Sort(sorted)
	coef := ls.solve(sorted)
	unit := coef[unitColumn]
	bent := Shape{
		Shift: coef[shiftColumn],
		Unit:  unit,
		Left:  f.clipEndSlope(1 + coef[leftColumn]/unit),
		Right: f.clipEndSlope(1 + coef[rightColumn]/unit),
	}
	if unit > 0 && straight.loss(x)-bent.loss(x) > minGain {
		return bent
	}
	return straight
}
