package proposal

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// leastNu gives a component tails that reach well beyond the points that it is fitted to.
	leastNu = 8
	// jitter, as a share of each variance, keeps a covariance matrix from being singular.
	jitter = 1e-10
)

// componentNu returns the degrees of freedom of a component in d dimensions. A Gaussian's
// mass lies in a shell that thins as d grows, and tails that stayed heavy would seldom hit
// it. ν + d is even, so that the power in the density is a whole number.
func componentNu(d int) float64 {
	nu := max(leastNu, d/2)
	return float64(nu - (nu+d)%2)
}

// Component is a Student-t in one parameterisation.
type Component struct {
	In  Parameterisation
	Loc []float64
	// White is the lower triangle, row by row, of the matrix that takes an offset from Loc
	// to standard coordinates.
	White   []float64
	LogNorm float64 // the log density at Loc
}

// NewComponent returns the component with the given scale matrix, or nil if that is singular.
func NewComponent(in Parameterisation, loc []float64, scale mat.Symmetric) *Component {
	var chol mat.Cholesky
	if !chol.Factorize(scale) {
		return nil
	}
	var root mat.TriDense
	chol.LTo(&root)
	return ComponentOf(in, transport.Triangular(loc, &root))
}

// ComponentOf returns the component with the centre and scale of a linear map, or nil if
// that is not finite.
func ComponentOf(in Parameterisation, l *transport.Linear) *Component {
	d := len(l.Loc)
	c := &Component{In: in, Loc: l.Loc, White: make([]float64, triangle(d))}
	centred := *l
	centred.Loc = make([]float64, d)
	unit := make([]float64, d)
	column := make([]float64, d)
	for k := range d {
		clear(unit)
		unit[k] = 1
		centred.Inverse(column, unit, nil)
		for j := k; j < d; j++ {
			c.row(j)[k] = column[j]
		}
	}
	return c.normalised()
}

// Tangent returns the component in the Natural parameterisation that matches a linear map
// of unconstrained coordinates near its centre, or nil.
func (s Space) Tangent(l *transport.Linear) *Component {
	c := ComponentOf(Natural, l)
	if c == nil {
		return nil
	}
	c.Loc = make([]float64, s.Dim())
	for k, b := range s.Bounds {
		u, logSlope := Natural.coordinate(b, l.Loc[k])
		c.Loc[k] = u
		slope := math.Exp(logSlope)
		if b.Decreasing() {
			slope = -slope
		}
		for j := k; j < s.Dim(); j++ {
			c.row(j)[k] /= slope
		}
	}
	return c.normalised()
}

// Moments returns the component with the mean and covariance of some points, or nil if they
// do not span the space. Angles are taken within half a period of near.
func (s Space) Moments(in Parameterisation, ys [][]float64, near []float64) *Component {
	d := s.Dim()
	if len(ys) <= d {
		return nil
	}
	loc := make([]float64, d)
	s.To(in, loc, near)
	offsets := mat.NewDense(len(ys), d, nil)
	for i, y := range ys {
		row := offsets.RawRowView(i)
		s.To(in, row, y)
		s.Periods.Offset(row, row, loc)
	}
	var cov mat.SymDense
	stat.CovarianceMatrix(&cov, offsets, nil)
	for j := range d {
		loc[j] += stat.Mean(mat.Col(nil, j, offsets), nil)
		cov.SetSym(j, j, cov.At(j, j)*(1+jitter))
	}
	return NewComponent(in, loc, &cov)
}

// Stretched returns c, made wider by a factor.
func (c *Component) Stretched(by float64) *Component {
	white := floats.ScaleTo(make([]float64, len(c.White)), 1/by, c.White)
	return &Component{c.In, c.Loc, white, c.LogNorm - float64(len(c.Loc))*math.Log(by)}
}

// LogVolume returns the log of the mass of a Gaussian with c's scale matrix and a height of 1.
func (c *Component) LogVolume() float64 {
	d := len(c.Loc)
	return componentTails(d).LogConstant(d) - c.LogNorm + float64(d)/2*math.Log(2*math.Pi)
}

// triangle returns the number of elements in the first n rows of a lower triangle.
func triangle(n int) int { return n * (n + 1) / 2 }

func (c *Component) row(j int) []float64 { return c.White[triangle(j):][:j+1] }

// normalised sets c's LogNorm, and returns c, or nil if it is not finite.
func (c *Component) normalised() *Component {
	d := len(c.Loc)
	c.LogNorm = componentTails(d).LogConstant(d)
	for j := range d {
		c.LogNorm += math.Log(math.Abs(c.row(j)[j]))
	}
	if !vec.Finite(c.LogNorm) || !vec.Finite(c.Loc...) || !vec.Finite(c.White...) {
		return nil
	}
	return c
}

func componentTails(d int) transport.StudentT {
	return transport.StudentT{Nu: componentNu(d), Scale: 1}
}

// Whiten turns an offset from the centre into standard coordinates, in place, and returns
// their squared length.
func (c *Component) Whiten(v []float64) (r2 float64) {
	for j := len(v) - 1; j >= 0; j-- {
		row := c.row(j)
		z := 0.0
		for k, x := range v[:len(row)] {
			z += row[k] * x
		}
		v[j] = z
		r2 += z * z
	}
	return r2
}

// Colour is the inverse of Whiten.
func (c *Component) Colour(v []float64) {
	for j := range v {
		row := c.row(j)
		v[j] = (v[j] - floats.Dot(row[:j], v[:j])) / row[j]
	}
}

// standardise sets z to a site in c's standard coordinates, and returns its squared length.
func (c *Component) standardise(z []float64, site *Site, space Space) (r2 float64) {
	space.Periods.Offset(z, site.u[c.In], c.Loc)
	return c.Whiten(z)
}
