package transport

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// justAboveOne stands for 1 in log(1 - r²), so that a perfect correlation has a finite gain.
	justAboveOne = 1.0001
	// residualFloor is added to the size of a residual, so that its logarithm is finite.
	residualFloor = 1e-3
)

// influences scores each standardised column by how much of the others' nonlinearity it
// explains: the size of their residuals, and their dependence on its square. The scores
// are unfinished if stop returns true.
func influences(cols [][]float64, ess float64, stop func() bool) []float64 {
	d, n := len(cols), len(cols[0])
	score := make([]float64, d)
	ls := normalEquations(cols, nil, stop)
	if stop() || !ls.factorise(roundingRidge) {
		return score
	}
	// Each square is made orthogonal to its column, so that only curvature counts.
	squares := zeroColumns(d, n)
	for k, col := range cols {
		if stop() {
			return score
		}
		floats.MulTo(squares[k], col, col)
		floats.AddScaled(squares[k], -meanProduct(squares[k], col), col)
		standardise(squares[k])
	}
	// gain is the log likelihood that a regressor of correlation r gains beyond chance.
	gain := func(r float64) float64 { return max(0, -math.Log(justAboveOne-r*r)/2-1/ess) }
	resid := make([]float64, n)
	logSize := make([]float64, n)
	for j := range d {
		if stop() {
			break
		}
		// A row of the precision matrix gives the residual on all the other columns.
		clear(resid)
		addColumns(resid, 1, ls.inverseRow(j), cols)
		standardise(resid)
		for i, e := range resid {
			logSize[i] = math.Log(math.Abs(e) + residualFloor)
		}
		standardise(logSize)
		for k := range d {
			if k != j {
				score[k] += gain(meanProduct(cols[k], logSize)) + gain(meanProduct(squares[k], resid))
			}
		}
	}
	return score
}
