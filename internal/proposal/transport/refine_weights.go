package transport

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

const (
	// batchSize is how many draws are taken together. Values are stored by row, so one
	// draw at a time would miss the cache at every row.
	batchSize = 32
	// invNuStep is the step of the finite difference in 1/ν, which is far below its least value.
	invNuStep = 1e-6
)

// detail says how much evaluate computes.
type detail int

const (
	valuesOnly detail = iota
	withGradients
)

// rowInverse is what one row's inverse makes of one draw.
type rowInverse struct {
	resid     float64 // the residual in units of scale, which is g(z)
	meanTerms float64 // m(u)
	scale     float64 // exp(l(u))
	z         float64
	slope     float64 // of the Shape's h at z
}

// batch holds the inverse of the map at up to batchSize draws.
type batch struct {
	first, size   int
	u             []float64 // the draws, one after another
	rows          [][batchSize]rowInverse
	squaredRadius [batchSize]float64
	jacobian      [batchSize]logJacobian // without the factors that are the same for all draws
}

// evaluate computes the log weights and their variance. It leaves them unfinished, with an
// infinite variance, once the variance is sure to pass limit or if it is stopped.
func (f *refiner) evaluate(want detail, limit float64) {
	n, d := len(f.logp), len(f.Rows)
	f.allocate(want)
	f.logWeightVar = math.Inf(1)
	base := StudentT{Nu: 1 / f.invNu, Scale: 1}
	b := &batch{u: make([]float64, batchSize*d), rows: make([][batchSize]rowInverse, d)}
	lowerBound := 0.0
	for b.first = 0; b.first < n; b.first += batchSize {
		if f.Stop() {
			return
		}
		b.size = min(batchSize, n-b.first)
		f.invert(b)
		logWeights := f.logWeights[b.first : b.first+b.size]
		for i := range logWeights {
			kernel := base.LogKernel(b.squaredRadius[i], d)
			logWeights[i] = f.logp[b.first+i] - kernel + b.jacobian[i].logs + math.Log(b.jacobian[i].slopes)
		}
		// The variance within batches is no more than the total variance.
		_, variance := stat.PopMeanVariance(logWeights, nil)
		if variance > 0 {
			lowerBound += variance * float64(b.size) / float64(n)
		}
		if lowerBound > limit {
			return
		}
		if want == withGradients {
			f.differentiate(b, base)
		}
	}
	f.logWeightMean = centre(f.logWeights) - base.LogConstant(d)
	for j := range f.Rows {
		f.logWeightMean += math.Log(f.Rows[j].Shape.Unit)
	}
	f.logWeightVar = meanProduct(f.logWeights, f.logWeights)
}

// allocate makes room for the results of evaluate, unless there already is room.
func (f *refiner) allocate(want detail) {
	n := len(f.logp)
	if len(f.logWeights) != n {
		f.logWeights = make([]float64, n)
		f.gradients = nil
	}
	if want == withGradients && f.gradients == nil {
		f.byInvNu = make([]float64, n)
		f.gradients = make([]rowGradient, len(f.Rows))
		for j := range f.gradients {
			f.gradients[j] = rowGradient(zeroColumns(len(rowGradient{}), n))
		}
	}
}

// invert applies the inverse of the map to b's draws.
func (f *refiner) invert(b *batch) {
	d := len(f.Rows)
	for i := range b.size {
		b.squaredRadius[i] = 0
		b.jacobian[i] = logJacobian{slopes: 1}
	}
	for j := range f.Rows {
		r := &f.Rows[j]
		for i, value := range f.u[j][b.first : b.first+b.size] {
			u := b.u[i*d : (i+1)*d]
			mean, logScale, scale := r.conditional(u)
			u[j] = value
			at := &b.rows[j][i]
			at.resid = (value - mean) / scale
			at.meanTerms = sumTerms(r.Mean, u)
			at.scale = scale
			at.z, at.slope = r.Shape.inverse(at.resid)
			b.squaredRadius[i] += at.z * at.z
			b.jacobian[i].addRow(j, logScale, at.slope)
		}
	}
}

// differentiate fills in the derivatives of the map's log density at b's draws.
func (f *refiner) differentiate(b *batch, base StudentT) {
	d := len(f.Rows)
	heavier := StudentT{Nu: 1 / (f.invNu + invNuStep), Scale: 1}
	constantChange := heavier.LogConstant(d) - base.LogConstant(d)
	var precision [batchSize]float64
	for i, r2 := range b.squaredRadius[:b.size] {
		f.byInvNu[b.first+i] = (heavier.LogKernel(r2, d) - base.LogKernel(r2, d) + constantChange) / invNuStep
		precision[i] = (base.Nu + float64(d)) / (base.Nu + r2)
	}
	for j := range f.Rows {
		f.gradients[j].set(b.first, &f.Rows[j].Shape, b.rows[j][:b.size], precision[:b.size])
	}
}

// set fills in the derivatives at the draws from first on. The base distribution's log
// density falls with z at the rate precision times z.
func (g *rowGradient) set(first int, shape *Shape, inverses []rowInverse, precision []float64) {
	for k := range inverses {
		i := first + k
		at := &inverses[k]
		end := shape.endSlope(at.z)
		bent, rate, curvature := bend(math.Abs(at.z), end)
		// These are the rates at which the log density falls with z and with the residual.
		fallByZ := precision[k]*at.z + math.Copysign(curvature, at.z)*(end-1)/at.slope
		fallByResid := fallByZ / (shape.Unit * at.slope)

		g[byShift][i] = fallByResid
		g[byMean][i] = fallByResid / at.scale
		g[byLogScale][i] = fallByResid*(at.resid+at.meanTerms) - 1
		g[byUnit][i] = (fallByResid*(at.resid-shape.Shift) - 1) / shape.Unit
		thisSide, otherSide := byRight, byLeft
		if at.z < 0 {
			thisSide, otherSide = byLeft, byRight
		}
		g[thisSide][i] = (fallByZ*math.Copysign(bent, at.z) - rate) / at.slope
		g[otherSide][i] = 0
	}
}
