package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// initialDamping is small, because the fit to the draws is already near the minimum.
	initialDamping = 1e-4
	// dampingFactor changes the damping after each trial. It is large, so that few are needed.
	dampingFactor = 20
	// minDamping keeps nearly collinear derivatives from giving a huge step.
	minDamping = 1e-7
	// maxDamping is the damping beyond which a step is too short to be worth trying.
	maxDamping = 1e3
	// minBaseNu is the heaviest tail of the base distribution, as it is in Compare.
	minBaseNu = 2.0
	// minShapeUnit keeps a Shape increasing.
	minShapeUnit = 1e-12
)

// descend takes Levenberg–Marquardt steps for as long as they pay.
func (f *refiner) descend() {
	coefs := f.coefficients()
	f.derivatives = append(f.derivatives, zeroColumns(len(coefs)-len(f.derivatives), len(f.logp))...)
	damping := initialDamping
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
		damping = f.step(coefs, damping)
		if !(f.loss() < before+math.Log(f.RefineStallRatio)) {
			return
		}
		damping = max(minDamping, damping/dampingFactor)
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

// step raises the damping until a step lowers the loss, and returns
// the last damping that it tried. If no step does, it restores the coefficients.
func (f *refiner) step(coefs []coefficient, damping float64) float64 {
	start := make([]float64, len(coefs))
	for k, c := range coefs {
		start[k] = *c.value
	}
	before := f.loss()
	residuals := slices.Clone(f.logWeights)
	floats.AddConst(f.anchor(), residuals)
	for {
		for k, change := range f.backfit(residuals, damping) {
			*coefs[k].value = start[k] + change
		}
		f.constrain()
		f.evaluate()
		if f.loss() < before {
			return damping
		}
		if damping > maxDamping || f.Stop() {
			break
		}
		damping *= dampingFactor
	}
	for k, c := range coefs {
		*c.value = start[k]
	}
	f.evaluate()
	return damping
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
func (f *refiner) backfit(y []float64, damping float64) []float64 {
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
