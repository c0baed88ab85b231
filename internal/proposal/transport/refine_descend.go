package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// damping keeps nearly collinear derivatives from giving a huge step. It is small, because the fit to the
	// draws is often near the minimum already.
	damping = 1e-4
	// A step that fails is tried again at backtrack times its length, down to leastLength of it.
	// A shorter one would gain so little that the descent would end.
	backtrack, leastLength = 0.4, 0.05
	// minBaseNu is the heaviest tail of the base distribution, as it is in Compare.
	minBaseNu = 2.0
	// minShapeUnit keeps a Shape increasing.
	minShapeUnit = 1e-12
)

// descend takes Gauss–Newton steps for as long as they pay.
func (f *refiner) descend() {
	coefs := f.coefficients()
	f.derivatives = append(f.derivatives, zeroColumns(len(coefs)-len(f.derivatives), len(f.logp))...)
	f.evaluate()
	for range f.RefineSteps {
		if !(f.logWeightVar > f.RefineTolerance) {
			return
		}
		f.linearise(coefs)
		if f.Stop() {
			return
		}
		before := f.loss()
		f.step(coefs)
		if !(f.loss() < before+math.Log(f.RefineStallRatio)) {
			return
		}
	}
}

// linearise fills a column of derivatives for each coefficient, and sets f.blocks to the
// normal equations of each row's columns.
func (f *refiner) linearise(coefs []coefficient) {
	f.differentiate()
	byRow := make([][][]float64, len(f.Rows))
	for k, c := range coefs {
		if f.Stop() {
			return
		}
		f.derivative(f.derivatives[k], c)
		byRow[c.row] = append(byRow[c.row], f.derivatives[k])
	}
	f.blocks = make([]*leastSquares, len(byRow))
	for j, cols := range byRow {
		f.blocks[j] = normalEquations(cols, nil, f.Stop)
	}
}

// step shortens the Gauss–Newton step until it lowers the loss. If none does, it restores the coefficients.
func (f *refiner) step(coefs []coefficient) {
	start := make([]float64, len(coefs))
	for k, c := range coefs {
		start[k] = *c.value
	}
	before := f.loss()
	residuals := slices.Clone(f.logWeights)
	floats.AddConst(f.anchor(), residuals)
	changes := f.backfit(residuals)
	for length := 1.0; length >= leastLength && !f.Stop(); length *= backtrack {
		for k, change := range changes {
			*coefs[k].value = start[k] + length*change
		}
		f.constrain()
		f.evaluate()
		if f.loss() < before {
			return
		}
	}
	for k, c := range coefs {
		*c.value = start[k]
	}
	f.evaluate()
}

// constrain moves the coefficients back into their ranges.
func (f *refiner) constrain() {
	f.invNu = vec.Clip(f.invNu, 1.0/nearlyNormalNu, 1/minBaseNu)
	for j := range f.Rows {
		s := &f.Rows[j].Shape
		s.Unit = max(s.Unit, minShapeUnit)
		s.Left = f.clipEndSlope(s.Left)
		s.Right = f.clipEndSlope(s.Right)
	}
}

// backfit returns the damped least-squares coefficients of y on the columns of all the
// blocks, or nil if it is stopped. One system of normal equations would cost O(d⁴) a
// draw. But the derivatives of different rows are uncorrelated under the map, so a few
// sweeps of one row at a time come close, at O(d³).
func (f *refiner) backfit(y []float64) []float64 {
	coefs := make([][]float64, len(f.blocks))
	solvable := make([]bool, len(f.blocks))
	for j, block := range f.blocks {
		coefs[j] = make([]float64, len(block.weighted))
		solvable[j] = block.factorise(damping)
	}
	resid := slices.Clone(y)
	sumOfSquares := floats.Dot(resid, resid)
	for range f.BackfitSweeps {
		for j, block := range f.blocks {
			if f.Stop() {
				return nil
			}
			if solvable[j] {
				change := block.solve(resid)
				addColumns(resid, -1, change, block.weighted)
				floats.Add(coefs[j], change)
			}
		}
		before := sumOfSquares
		sumOfSquares = floats.Dot(resid, resid)
		if sumOfSquares > f.BackfitStallRatio*before {
			break
		}
	}
	return slices.Concat(coefs...)
}
