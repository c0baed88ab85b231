// Package transport fits maps from standardised coordinates z, in which a target is
// close to a standard normal, to the free coordinates y in which chains move.
// A poor fit costs efficiency only: every map here is a bijection whose
// Jacobian is known exactly.
package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/vec"
)

// DenseLimit is the greatest dimension at which anything but scales is fitted. Its
// dense algebra takes seconds there.
const DenseLimit = 500

// Map is a bijection between z and y. Both methods return log |dy/dz|, and may
// use scratch, which is as long as y.
type Map interface {
	Forward(y, z, scratch []float64) (logJac float64)
	Inverse(z, y, scratch []float64) (logJac float64)
}

// Linear is the map y = Loc + L·z, with L lower triangular.
type Linear struct {
	Loc    []float64
	Diag   []float64   // the diagonal of L, positive
	Below  [][]float64 // row j of L left of the diagonal; nil if L is diagonal
	LogDet float64
}

// Diagonal returns the map with the given centre and scales.
func Diagonal(loc, scale []float64) *Linear {
	l := &Linear{Loc: slices.Clone(loc), Diag: slices.Clone(scale)}
	for _, s := range scale {
		l.LogDet += math.Log(s)
	}
	return l
}

// Triangular returns the map whose L is the lower triangle of m, with the sign
// of each column chosen to make the diagonal positive.
func Triangular(loc []float64, m mat.Matrix) *Linear {
	scale, below := make([]float64, len(loc)), make([][]float64, len(loc))
	for j := range loc {
		scale[j], below[j] = math.Abs(m.At(j, j)), make([]float64, j)
		for k := range j {
			below[j][k] = m.At(j, k) * math.Copysign(1, m.At(k, k))
		}
	}
	l := Diagonal(loc, scale)
	l.Below = below
	return l
}

// Valid reports whether l is a usable map in d dimensions.
func (l *Linear) Valid(d int) bool {
	if l == nil || len(l.Loc) != d || len(l.Diag) != d || l.Below != nil && len(l.Below) != d {
		return false
	}
	for j, row := range l.Below {
		if len(row) != j || !vec.Finite(row...) {
			return false
		}
	}
	return vec.Finite(l.Loc...) && vec.Finite(l.Diag...) && floats.Min(l.Diag) > 0 && vec.Finite(l.LogDet)
}

func (l *Linear) offset(j int, z []float64) float64 {
	if l.Below == nil {
		return l.Loc[j]
	}
	return l.Loc[j] + dot(l.Below[j], z)
}

// dot is the inner product of a with the start of b.
func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	if len(a) > 12 {
		return floats.Dot(a, b)
	}
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func (l *Linear) Forward(y, z, _ []float64) float64 {
	for j := range y {
		y[j] = l.offset(j, z) + l.Diag[j]*z[j]
	}
	return l.LogDet
}

func (l *Linear) Inverse(z, y, _ []float64) float64 {
	for j := range z {
		z[j] = (y[j] - l.offset(j, z)) / l.Diag[j]
	}
	return l.LogDet
}

// Axis sets dst to column j of L.
func (l *Linear) Axis(dst []float64, j int) {
	clear(dst)
	dst[j] = l.Diag[j]
	for i := j + 1; i < len(l.Below); i++ {
		dst[i] = l.Below[i][j]
	}
}

// SD returns the standard deviation of coordinate j when z is standard.
func (l *Linear) SD(j int) float64 {
	if l.Below == nil {
		return l.Diag[j]
	}
	return math.Hypot(l.Diag[j], floats.Norm(l.Below[j], 2))
}

func (l *Linear) matrix() *mat.Dense {
	d := len(l.Loc)
	m := mat.NewDense(d, d, nil)
	for j := range d {
		if m.Set(j, j, l.Diag[j]); l.Below != nil {
			copy(m.RawRowView(j), l.Below[j])
		}
	}
	return m
}

// Refit returns the map fitted to draws, which are worth ess independent ones.
// If that is not finite it returns l.
//
// It fits a correction in l's own coordinates, and shrinks the correction's
// correlations by the share of them that noise explains. So the regularisation
// has no units, and correlations very near 1 are still reached over a few fits.
func (l *Linear) Refit(draws [][]float64, ess float64) *Linear {
	d := len(l.Loc)
	cols := columns(draws, func(z, y []float64) { l.Inverse(z, y, nil) })
	mean, sd := make([]float64, d), make([]float64, d)
	for j, col := range cols {
		winsorise(col)
		if mean[j], sd[j] = standardise(col); sd[j] == 0 {
			sd[j] = 0.1 // Nothing moved, so the old scale was too large.
		}
	}
	loc := make([]float64, d)
	l.Forward(loc, mean, nil)

	var fit *Linear
	if d > DenseLimit {
		fit = Diagonal(loc, floats.MulTo(sd, sd, l.Diag))
	} else {
		var chol mat.Cholesky
		if !chol.Factorize(shrunkCorrelation(cols, ess)) {
			return l
		}
		var root mat.TriDense
		chol.LTo(&root)
		var product mat.Dense
		product.Product(l.matrix(), mat.NewDiagDense(d, sd), &root)
		fit = Triangular(loc, &product)
	}
	if !fit.Valid(d) {
		return l
	}
	return fit
}

func shrunkCorrelation(cols [][]float64, ess float64) *mat.SymDense {
	d := len(cols)
	corr, signal := mat.NewSymDense(d, nil), 0.0
	for i := range d {
		for j := range i {
			r := correlation(cols[i], cols[j])
			corr.SetSym(i, j, r)
			signal += r * r
		}
	}
	noise := float64(d*(d-1)/2) / ess
	corr.ScaleSym(min(0.999, max(0, 1-noise/(signal+1e-300))), corr)
	for i := range d {
		corr.SetSym(i, i, 1)
	}
	return corr
}

// correlation is that of two standardised columns.
func correlation(a, b []float64) float64 { return floats.Dot(a, b) / float64(len(a)) }

// columns applies f to each draw and returns the results, one coordinate a slice.
func columns(draws [][]float64, f func(dst, draw []float64)) [][]float64 {
	n, d := len(draws), len(draws[0])
	cols, row := make([][]float64, d), make([]float64, d)
	for j := range cols {
		cols[j] = make([]float64, n)
	}
	for i, draw := range draws {
		f(row, draw)
		for j, v := range row {
			cols[j][i] = v
		}
	}
	return cols
}

// standardise gives x mean 0 and, unless it is constant, variance 1.
func standardise(x []float64) (mean, sd float64) {
	mean = stat.Mean(x, nil)
	floats.AddConst(-mean, x)
	if sd = math.Sqrt(correlation(x, x)); sd > 1e-14*math.Abs(mean) {
		floats.Scale(1/sd, x)
		return mean, sd
	}
	clear(x)
	return mean, 0
}

// winsorise pulls in outliers, so that a heavy tail does not set the scale.
func winsorise(x []float64) {
	q := vec.Quantiles(x, 0.1, 0.9)
	if reach := 2 * (q[1] - q[0]); reach > 0 {
		for i, v := range x {
			x[i] = vec.Clip(v, q[0]-reach, q[1]+reach)
		}
	}
}
