package climb

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/transform"
)

// axes are the directions along which a climb works. Each is about one standard
// deviation long, so that the Hessian along them is close to minus the identity.
type axes struct {
	directions *mat.Dense // one a row, or nil for the coordinate axes
	lengths    []float64  // multiplies each
}

// coordinateAxes returns the coordinate axes with the given lengths.
func coordinateAxes(lengths []float64) axes { return axes{lengths: slices.Clone(lengths)} }

// axesOf returns the axes of a Gaussian.
func axesOf(gaussian *transport.Linear) axes {
	d := len(gaussian.Loc)
	directions := mat.NewDense(d, d, nil)
	for j := range d {
		gaussian.Axis(directions.RawRowView(j), j)
	}
	return axes{directions, slices.Repeat([]float64{1}, d)}
}

// move adds z[j] times each axis to y.
func (a axes) move(y, z []float64) {
	for j, t := range z {
		switch {
		case t == 0:
		case a.directions == nil:
			y[j] += t * a.lengths[j]
		default:
			floats.AddScaled(y, t*a.lengths[j], a.directions.RawRowView(j))
		}
	}
}

// turns returns the greatest fraction of a period that axis j spans.
func (a axes) turns(j int, periods transform.Periods) (most float64) {
	for k, period := range periods {
		if period > 0 {
			most = max(most, math.Abs(a.component(j, k))/period)
		}
	}
	return most
}

// squaredLength returns that of axis j, in units of a scale for each coordinate.
func (a axes) squaredLength(j int, scale []float64) (sum float64) {
	for k, unit := range scale {
		sum += math.Pow(a.component(j, k)/unit, 2)
	}
	return sum
}

// component returns coordinate k of axis j.
func (a axes) component(j, k int) float64 {
	switch {
	case a.directions != nil:
		return a.lengths[j] * a.directions.At(j, k)
	case j == k:
		return a.lengths[j]
	}
	return 0
}

// matrix returns the axes at their lengths, one a row.
func (a axes) matrix() *mat.Dense {
	d := len(a.lengths)
	m := mat.NewDense(d, d, nil)
	m.Apply(func(j, k int, _ float64) float64 { return a.component(j, k) }, m)
	return m
}

// rotated returns the combinations of a that are the columns of vectors.
func (a axes) rotated(vectors *mat.Dense) axes {
	var directions mat.Dense
	directions.Mul(vectors.T(), a.matrix())
	return axes{&directions, slices.Repeat([]float64{1}, len(a.lengths))}
}

// gaussian returns the Gaussian about centre whose covariance the axes span.
func (a axes) gaussian(centre []float64) *transport.Linear {
	if a.directions == nil {
		return transport.Diagonal(centre, a.lengths)
	}
	// With the axes as the rows of A = QR, the covariance AᵀA is RᵀR.
	var qr mat.QR
	qr.Factorize(a.matrix())
	var r mat.Dense
	qr.RTo(&r)
	return transport.Triangular(centre, r.T())
}
