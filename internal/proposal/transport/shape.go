package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/vec"
)

const (
	bendEnd = 2.5 // the |z| at which a Shape's slopes are given

	leastSlope, mostSlope = 0.3, 8 // of its ends
)

// Shape is the increasing function Shift + Unit·h(z). The slope of h is 1 at
// zero and changes linearly to Left and Right at ∓bendEnd, so h is quadratic by
// pieces and has a closed inverse. Beyond that a falling slope stays level. A
// rising one goes on rising, which gives the exponential tail that a parameter
// has in its free coordinate when its density does not vanish at a bound.
type Shape struct{ Shift, Unit, Left, Right float64 }

func (s *Shape) side(v float64) float64 {
	if v < 0 {
		return s.Left
	}
	return s.Right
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
	a, end := math.Abs(z), s.side(z)
	bent, rate, _ := bend(a, end)
	return s.Shift + s.Unit*math.Copysign(a+(end-1)*bent, z), 1 + (end-1)*rate
}

func (s *Shape) inverse(g float64) (z, slope float64) {
	h := (g - s.Shift) / s.Unit
	a, end := math.Abs(h), s.side(h)
	if end == 1 {
		return h, 1
	}
	if knot := bendEnd * (1 + end) / 2; end < 1 && a > knot {
		return math.Copysign(bendEnd+(a-knot)/end, h), end
	}
	slope = math.Sqrt(1 + 2*(end-1)*a/bendEnd)
	return 2 * h / (1 + slope), slope
}

// cost returns the mean negative log density of x, up to a constant, if z is
// standard normal.
func (s *Shape) cost(x []float64) (total float64) {
	for _, v := range x {
		z, slope := s.inverse(v)
		total += z*z/2 + math.Log(slope)
	}
	return total/float64(len(x)) + math.Log(s.Unit)
}

// shapeFitter regresses order statistics on their normal scores.
type shapeFitter struct{ basis [][]float64 }

func newShapeFitter(n int) shapeFitter {
	basis := [][]float64{make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)}
	for i := range n {
		z := mathext.NormalQuantile((float64(i) + 0.625) / (float64(n) + 0.25))
		bent, _, _ := bend(math.Abs(z), 2)
		if basis[0][i], basis[1][i] = 1, z; z < 0 {
			basis[2][i] = -bent
		} else {
			basis[3][i] = bent
		}
	}
	return shapeFitter{basis}
}

// fit returns the shape of x, which is straight unless a bend gains enough nats
// a draw.
func (f shapeFitter) fit(x []float64, enough float64) Shape {
	mean, sd := stat.MeanStdDev(x, nil)
	straight := Shape{mean, sd, 1, 1}
	sorted := slices.Clone(x)
	slices.Sort(sorted)
	ls, ok := newLeastSquares(f.basis, nil)
	if !ok {
		return straight
	}
	c := ls.solve(sorted)
	bent := Shape{c[0], c[1], vec.Clip(1+c[2]/c[1], leastSlope, mostSlope), vec.Clip(1+c[3]/c[1], leastSlope, mostSlope)}
	if c[1] > 0 && straight.cost(x)-bent.cost(x) > enough {
		return bent
	}
	return straight
}
