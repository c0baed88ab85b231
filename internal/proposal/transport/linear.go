package transport

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/vec"
)

// Linear is the map y = Loc + L·z, with L lower triangular.
type Linear struct {
	Loc    []float64
	Diag   []float64   // the diagonal of L, positive
	Below  [][]float64 // row j of L left of the diagonal; nil if L is diagonal
	LogDet float64     // log det L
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
	scale := make([]float64, len(loc))
	below := make([][]float64, len(loc))
	for j := range loc {
		scale[j] = math.Abs(m.At(j, j))
		below[j] = make([]float64, j)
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
	if l == nil || len(l.Loc) != d || len(l.Diag) != d {
		return false
	}
	if l.Below != nil && len(l.Below) != d {
		return false
	}
	for j, row := range l.Below {
		if len(row) != j || !vec.Finite(row...) {
			return false
		}
	}
	return vec.Finite(l.Loc...) && vec.Finite(l.Diag...) && floats.Min(l.Diag) > 0 && vec.Finite(l.LogDet)
}

// conditionalMean returns the mean of yⱼ given the earlier coordinates of z.
func (l *Linear) conditionalMean(j int, z []float64) float64 {
	if l.Below == nil {
		return l.Loc[j]
	}
	return l.Loc[j] + dot(l.Below[j], z)
}

// Forward sets y to the image of z, and returns log |dy/dz|.
func (l *Linear) Forward(y, z, _ []float64) float64 {
	for j := range y {
		y[j] = l.conditionalMean(j, z) + l.Diag[j]*z[j]
	}
	return l.LogDet
}

// Inverse sets z to the point whose image is y, and returns log |dy/dz|.
func (l *Linear) Inverse(z, y, _ []float64) float64 {
	for j := range z {
		z[j] = (y[j] - l.conditionalMean(j, z)) / l.Diag[j]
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

// matrix returns L.
func (l *Linear) matrix() *mat.Dense {
	d := len(l.Loc)
	m := mat.NewDense(d, d, nil)
	for j := range d {
		m.Set(j, j, l.Diag[j])
		if l.Below != nil {
			copy(m.RawRowView(j), l.Below[j])
		}
	}
	return m
}

// Draws returns n draws from the Gaussian that the map makes of a standard one.
func (l *Linear) Draws(n int, rng *rand.Rand) [][]float64 {
	z := make([]float64, len(l.Loc))
	draws := make([][]float64, n)
	for i := range draws {
		for j := range z {
			z[j] = rng.NormFloat64()
		}
		draws[i] = make([]float64, len(z))
		l.Forward(draws[i], z, nil)
	}
	return draws
}
