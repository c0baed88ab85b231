package nurs

import (
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/words"
)

// Direction is the paper's τ, the distribution of the direction of a move.
//
// If the value also has a method Dim() int, starts are checked against it.
type Direction interface {
	// Rand sets dst to a direction, which must be finite, not zero, and chosen
	// without regard to the chain's state. The paper's directions have length
	// 1; any other length scales the lattice spacing.
	Rand(dst []float64, rng *rand.Rand)
}

// UniformSphere draws directions uniformly from the unit sphere.
type UniformSphere struct{}

// Rand implements Direction.
func (UniformSphere) Rand(dst []float64, rng *rand.Rand) {
	for {
		for j := range dst {
			dst[j] = rng.NormFloat64()
		}
		if normalise(dst) {
			return
		}
	}
}

// CoordinateAxes draws one of the coordinate axes, uniformly.
type CoordinateAxes struct{}

// Rand implements Direction.
func (CoordinateAxes) Rand(dst []float64, rng *rand.Rand) {
	clear(dst)
	dst[rng.IntN(len(dst))] = 1
}

// Preconditioned returns the Direction of a draw from N(0, cov), scaled to
// length 1, which favours the long axes of a target with that covariance. The
// error is a *FieldError if cov is not finite and positive definite.
func Preconditioned(cov mat.Symmetric) (Direction, error) {
	chol, err := factorise(cov)
	if err != nil {
		return nil, err
	}
	var lower mat.TriDense
	chol.LTo(&lower)
	return preconditioned{lower.RawTriangular()}, nil
}

type preconditioned struct{ lower blas64.Triangular }

func (p preconditioned) Dim() int { return p.lower.N }

func (p preconditioned) Rand(dst []float64, rng *rand.Rand) {
	UniformSphere{}.Rand(dst, rng)
	blas64.Trmv(blas.NoTrans, p.lower, blas64.Vector{N: len(dst), Inc: 1, Data: dst})
	normalise(dst)
}

// Differences returns the Direction that is the difference of two rows of
// points, such as the other half of an ensemble. It is this library's extension
// of the paper. With Spacing 0, a Sampler that uses it is affine invariant.
//
// The points are copied. They must not include the state that is being moved,
// and moves stay in the span of their differences, so there should be more
// rows than columns. The error is a *FieldError if the points are not finite,
// if no two differ, or if they are so few that even two such halves of an
// ensemble could not reach every state.
func Differences(points mat.Matrix) (Direction, error) {
	if dense, ok := points.(*mat.Dense); points == nil || ok && (dense == nil || dense.IsEmpty()) {
		return nil, &FieldError{"points", "it is empty"}
	}
	rows := mat.DenseCopyOf(points)
	differ := false
	for i := range rows.RawMatrix().Rows {
		row := rows.RawRowView(i)
		if !vec.Finite(row...) {
			return nil, &FieldError{"points", fmt.Sprintf("row %d is %s, which is not finite", i, words.Point(row, nil))}
		}
		differ = differ || !floats.Equal(row, rows.RawRowView(0))
	}
	if !differ {
		return nil, &FieldError{"points", "it has no two rows that differ"}
	}
	// Two halves of n walkers have 2(n-1) independent differences. If those are fewer than the
	// dimension, moves never leave their span. If they are as many, their determinant never changes.
	if n, dim := rows.Dims(); 2*(n-1) <= dim {
		return nil, &FieldError{"points", fmt.Sprintf("its %d rows are too few to explore %d dimensions; give it %d or more", n, dim, dim+1)}
	}
	return differences{rows}, nil
}

type differences struct{ points *mat.Dense }

func (d differences) Dim() int { return d.points.RawMatrix().Cols }

func (d differences) Rand(dst []float64, rng *rand.Rand) {
	n := d.points.RawMatrix().Rows
	for {
		a := d.points.RawRowView(rng.IntN(n))
		b := d.points.RawRowView(rng.IntN(n))
		if !floats.Equal(a, b) {
			floats.SubTo(dst, a, b)
			return
		}
	}
}

// factorise returns the Cholesky factorisation of the argument cov.
func factorise(cov mat.Symmetric) (*mat.Cholesky, error) {
	if dense, ok := cov.(*mat.SymDense); cov == nil || ok && dense == nil || cov.SymmetricDim() == 0 {
		return nil, &FieldError{"cov", "it is empty"}
	}
	var chol mat.Cholesky
	if !vec.Finite(mat.Sum(cov)) || !chol.Factorize(cov) {
		return nil, &FieldError{"cov", "it is not finite and positive definite"}
	}
	return &chol, nil
}

// normalise scales x to length 1, and reports false if it is zero.
func normalise(x []float64) bool {
	norm := floats.Norm(x, 2)
	if norm == 0 {
		return false
	}
	floats.Scale(1/norm, x)
	return true
}

// drawDirection sets dst to a checked draw from tau, the field Direction.
func drawDirection(dst []float64, tau Direction, rng generator) error {
	if tau == nil {
		tau = UniformSphere{}
	}
	known, _ := tau.(dimensioned)
	if err := checkDim("Direction", known, len(dst)); err != nil {
		return err
	}
	clear(dst)
	tau.Rand(dst, rng.Rand)
	if length := floats.Norm(dst, 1); length == 0 || !vec.Finite(length) {
		return &FieldError{"Direction", "it gave " + words.Point(dst, nil) + ", which is zero or not finite"}
	}
	return nil
}
