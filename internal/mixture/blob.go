package mixture

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/vec"
)

// blobNu returns the degrees of freedom of a blob in d dimensions. They make the
// power in its density a whole number.
func blobNu(d int) float64 { return float64(8 - d%2) }

// Blob is a Student-t in one chart.
type Blob struct {
	Chart Chart
	Loc   []float64
	// White is the lower triangle, row by row, of the matrix that takes an offset
	// from Loc to standard coordinates.
	White   []float64
	LogNorm float64 // the log density at Loc
}

// NewBlob returns the blob with the given scale matrix, or nil if that is singular.
func NewBlob(c Chart, loc []float64, scale mat.Symmetric) *Blob {
	var chol mat.Cholesky
	if !chol.Factorize(scale) {
		return nil
	}
	var root mat.TriDense
	chol.LTo(&root)
	return BlobOf(c, transport.Triangular(loc, &root))
}

// BlobOf returns the blob with the centre and scale of a linear map, or nil if
// that is not finite.
func BlobOf(c Chart, l *transport.Linear) *Blob {
	d := len(l.Loc)
	b := &Blob{Chart: c, Loc: l.Loc, White: make([]float64, d*(d+1)/2)}
	centred, unit, z := *l, make([]float64, d), make([]float64, d)
	centred.Loc = make([]float64, d)
	for k := range d {
		clear(unit)
		unit[k] = 1
		centred.Inverse(z, unit, nil)
		for j := k; j < d; j++ {
			b.White[j*(j+1)/2+k] = z[j]
		}
	}
	return b.normalised()
}

// Stretched returns b, made wider by a factor.
func (b *Blob) Stretched(by float64) *Blob {
	return &Blob{b.Chart, b.Loc, floats.ScaleTo(make([]float64, len(b.White)), 1/by, b.White), b.LogNorm - float64(len(b.Loc))*math.Log(by)}
}

func (b *Blob) row(j int) []float64 { return b.White[j*(j+1)/2:][:j+1] }

func (b *Blob) normalised() *Blob {
	b.LogNorm = transport.StudentT{Nu: blobNu(len(b.Loc)), Scale: 1}.LogConstant(len(b.Loc))
	for j := range b.Loc {
		b.LogNorm += math.Log(b.row(j)[j])
	}
	if !vec.Finite(b.LogNorm) || !vec.Finite(b.Loc...) || !vec.Finite(b.White...) {
		return nil
	}
	return b
}

// Whiten turns an offset from the centre into standard coordinates, in place,
// and returns their squared length.
func (b *Blob) Whiten(v []float64) (r2 float64) {
	for j := len(v) - 1; j >= 0; j-- {
		row, z := b.row(j), 0.0
		for k, x := range v[:len(row)] {
			z += row[k] * x
		}
		v[j] = z
		r2 += z * z
	}
	return r2
}

// Colour is the inverse of Whiten.
func (b *Blob) Colour(v []float64) {
	for j := range v {
		row := b.row(j)
		v[j] = (v[j] - floats.Dot(row[:j], v[:j])) / row[j]
	}
}

// MaxDim is the most free parameters at which there are blobs. Beyond that a
// blob costs more evaluations than the rest of warm-up, and its weights say little.
const MaxDim = 32

// Tangent returns the blob in the Natural chart that matches a linear map of free
// coordinates near its centre, or nil.
func (s Space) Tangent(l *transport.Linear) *Blob {
	b := BlobOf(Natural, l)
	if b == nil {
		return nil
	}
	b.Loc = make([]float64, len(s))
	for k := range s {
		slope := math.Exp(s[k:k+1].To(Natural, b.Loc[k:], l.Loc[k:]))
		for j := k; j < len(s); j++ {
			b.row(j)[k] /= slope
		}
	}
	return b.normalised()
}
