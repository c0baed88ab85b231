package transport

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// roundingRidge lets equations be factorised that are singular but for rounding.
	roundingRidge = 1e-13
	// cachedDraws is few enough for those of all a row's columns to stay in the processor's cache.
	cachedDraws = 512
)

// leastSquares regresses on fixed columns with fixed weights.
type leastSquares struct {
	weighted [][]float64   // the columns times the weights
	gram     *mat.SymDense // XᵀWX
	chol     mat.Cholesky
}

// newLeastSquares forms and factorises the normal equations, and reports success. Nil
// weights are all 1.
func newLeastSquares(cols [][]float64, weights []float64) (*leastSquares, bool) {
	ls := normalEquations(cols, weights, never)
	ok := ls.factorise(roundingRidge)
	return ls, ok
}

// normalEquations forms the equations without factorising them. They are unfinished if
// stop returns true.
func normalEquations(cols [][]float64, weights []float64, stop func() bool) *leastSquares {
	ls := &leastSquares{weighted: cols, gram: mat.NewSymDense(len(cols), nil)}
	if weights != nil {
		ls.weighted = make([][]float64, len(cols))
		for i, col := range cols {
			ls.weighted[i] = floats.MulTo(make([]float64, len(col)), col, weights)
		}
	}
	for first := 0; len(cols) > 0 && first < len(cols[0]) && !stop(); first += cachedDraws {
		ls.addProducts(cols, first, min(first+cachedDraws, len(cols[0])))
	}
	return ls
}

// addProducts adds to the equations the part of the draws from first up to end.
func (ls *leastSquares) addProducts(cols [][]float64, first, end int) {
	parts := make([][]float64, len(cols))
	products := make([]float64, len(cols))
	gram := ls.gram.RawSymmetric() // It holds the upper triangle.
	for i := len(cols) - 1; i >= 0; i-- {
		parts[i] = cols[i][first:end]
		vec.Dots(products[i:], ls.weighted[i][first:end], parts[i:])
		floats.Add(gram.Data[i*gram.Stride:][i:len(cols)], products[i:])
	}
}

// factorise readies the equations with their diagonal raised by the fraction ridge, and
// reports success. A column of zeros gets a coefficient of zero.
func (ls *leastSquares) factorise(ridge float64) bool {
	n := len(ls.weighted)
	raised := mat.NewSymDense(n, nil)
	raised.CopySym(ls.gram)
	for i := range n {
		raised.SetSym(i, i, ls.gram.At(i, i)*(1+ridge)+tiny)
	}
	return ls.chol.Factorize(raised)
}

// moments returns the right-hand side of the equations for y.
func (ls *leastSquares) moments(y []float64) []float64 {
	moments := make([]float64, len(ls.weighted))
	vec.Dots(moments, y, ls.weighted)
	return moments
}

// project returns the coefficients of y and the sum of squares that they explain.
func (ls *leastSquares) project(y []float64) (coef []float64, explained float64) {
	moments := ls.moments(y)
	coef = ls.divide(moments)
	return coef, floats.Dot(coef, moments)
}

// solve returns the coefficients of y.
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
	// An error only warns of the condition number, and fits are judged afterwards.
	_ = ls.chol.SolveVecTo(mat.NewVecDense(len(x), x), mat.NewVecDense(len(b), b))
	return x
}
