package transport

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// leastSquares regresses on fixed columns with fixed weights.
type leastSquares struct {
	weighted [][]float64
	gram     *mat.SymDense
	chol     mat.Cholesky
}

// newLeastSquares factorises the normal equations. Nil weights are all 1.
func newLeastSquares(cols [][]float64, weights []float64) (*leastSquares, bool) {
	ls := gramOf(cols, weights)
	return ls, ls.factorise(1e-13)
}

// gramOf forms the normal equations.
func gramOf(cols [][]float64, weights []float64) *leastSquares {
	ls := &leastSquares{weighted: cols, gram: mat.NewSymDense(len(cols), nil)}
	if weights != nil {
		ls.weighted = make([][]float64, len(cols))
		for i, col := range cols {
			ls.weighted[i] = floats.MulTo(make([]float64, len(col)), col, weights)
		}
	}
	for i, w := range ls.weighted {
		for j := range i + 1 {
			ls.gram.SetSym(i, j, floats.Dot(w, cols[j]))
		}
	}
	return ls
}

// factorise readies the equations with their diagonal raised by a fraction.
func (ls *leastSquares) factorise(ridge float64) bool {
	n := len(ls.weighted)
	raised := mat.NewSymDense(n, nil)
	raised.CopySym(ls.gram)
	for i := range n {
		raised.SetSym(i, i, ls.gram.At(i, i)*(1+ridge)+1e-300)
	}
	return ls.chol.Factorize(raised)
}

// moments returns the right-hand side of the equations for y.
func (ls *leastSquares) moments(y []float64) []float64 {
	moments := make([]float64, len(ls.weighted))
	for i, w := range ls.weighted {
		moments[i] = floats.Dot(w, y)
	}
	return moments
}

// project returns the coefficients of y and the sum of squares that they explain.
func (ls *leastSquares) project(y []float64) (coef []float64, explained float64) {
	moments := ls.moments(y)
	coef = ls.divide(moments)
	return coef, floats.Dot(coef, moments)
}

func (ls *leastSquares) solve(y []float64) []float64 {
	coef, _ := ls.project(y)
	return coef
}

// inverseRow returns row j of the inverse of the normal equations' matrix.
func (ls *leastSquares) inverseRow(j int) []float64 {
	unit := make([]float64, len(ls.weighted))
	unit[j] = 1
	return ls.divide(unit)
}

// divide solves the normal equations for the right-hand side b.
func (ls *leastSquares) divide(b []float64) []float64 {
	x := make([]float64, len(b))
	// An error only warns of the condition number; fits are judged afterwards.
	_ = ls.chol.SolveVecTo(mat.NewVecDense(len(x), x), mat.NewVecDense(len(b), b))
	return x
}

func addColumns(dst []float64, scale float64, coef []float64, cols [][]float64) {
	for i, c := range coef {
		floats.AddScaled(dst, scale*c, cols[i])
	}
}

// backfit returns the least-squares coefficients of y on the columns of all the
// blocks. One system of normal equations would cost O(d⁴) a draw. But the
// derivatives of different rows are uncorrelated under the map, so a few sweeps
// of one row at a time come close, at O(d³).
func backfit(blocks []*leastSquares, y []float64, damping float64) []float64 {
	y = slices.Clone(y)
	coefs := make([][]float64, len(blocks))
	blocks = slices.Clone(blocks)
	for j, b := range blocks {
		if coefs[j] = make([]float64, len(b.weighted)); !b.factorise(damping) {
			blocks[j] = nil
		}
	}
	for sweep, left := 0, floats.Dot(y, y); sweep < 20; sweep++ {
		for j, b := range blocks {
			if b != nil {
				step := b.solve(y)
				addColumns(y, -1, step, b.weighted)
				floats.Add(coefs[j], step)
			}
		}
		before := left
		if left = floats.Dot(y, y); left > 0.95*before {
			break
		}
	}
	return slices.Concat(coefs...)
}
