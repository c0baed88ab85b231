package nurs

import (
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
