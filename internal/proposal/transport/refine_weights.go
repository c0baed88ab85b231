package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// invNuStep is the step of the finite difference in 1/ν, which is far below its least value.
const invNuStep = 1e-6

// The draws stay fixed while the coefficients change. So the refiner works on a column of all the
// draws at a time, and computes each basis function once.

// rowInverse is what one row's inverse makes of each draw.
type rowInverse struct {
	resid     []float64 // the residual in units of scale, which is g(z)
	meanTerms []float64 // m(u)
	scale     []float64 // exp(l(u))
	z         []float64
	slope     []float64 // of the Shape's h at z
}

func newRowInverse(n int) rowInverse {
	column := func() []float64 { return make([]float64, n) }
	return rowInverse{column(), column(), column(), column(), column()}
}

// basisColumn returns t's basis function at each draw. The caller must not change it.
func (f *refiner) basisColumn(t Term) []float64 {
	if t.Kind == Plain {
		return f.u[t.A]
	}
	t.Coef = 0
	col, known := f.basisCache[t]
	if !known {
		col = t.column(make([]float64, len(f.logp)), f.u)
		f.basisCache[t] = col
	}
	return col
}

// sumColumns sets dst to the sum of some terms at each draw.
func (f *refiner) sumColumns(dst []float64, terms []Term) {
	clear(dst)
	for _, t := range terms {
		floats.AddScaled(dst, t.Coef, f.basisColumn(t))
	}
}

// evaluate computes the log weights, their mean and their variance. If it is stopped, it leaves them
// unfinished with an infinite variance.
func (f *refiner) evaluate() {
	n, d := len(f.logp), len(f.Rows)
	f.logWeightVar = math.Inf(1)
	f.logWeights = slices.Clone(f.logp)
	f.squaredRadii = make([]float64, n)
	slopes := slices.Repeat([]float64{1}, n)
	logUnits := 0.0
	for j := range f.Rows {
		if f.Stop() {
			return
		}
		at := f.invert(j)
		logUnits += math.Log(f.Rows[j].Shape.Unit)
		for i, z := range at.z {
			f.squaredRadii[i] += z * z
			slopes[i] *= at.slope[i]
		}
		if j%slopesPerLog == slopesPerLog-1 || j == d-1 {
			for i, slope := range slopes {
				f.logWeights[i] += math.Log(slope)
				slopes[i] = 1
			}
		}
	}
	base := StudentT{Nu: 1 / f.invNu, Scale: 1}
	for i, r2 := range f.squaredRadii {
		f.logWeights[i] -= base.LogKernel(r2, d)
	}
	f.logWeightMean = centre(f.logWeights) + logUnits - base.LogConstant(d)
	f.logWeightVar = meanProduct(f.logWeights, f.logWeights)
}

// invert applies the inverse of row j to the draws, and adds its log scales to their log weights.
func (f *refiner) invert(j int) *rowInverse {
	r, at := &f.Rows[j], &f.inverses[j]
	if at.z == nil {
		*at = newRowInverse(len(f.logp))
	}
	copy(at.resid, f.u[j])
	for k, parent := range r.Parents {
		floats.AddScaled(at.resid, -r.Linear[k], f.u[parent])
	}
	f.sumColumns(at.meanTerms, r.Mean)
	f.sumColumns(at.scale, r.Spread) // It holds the log scales first.
	floats.Add(f.logWeights, at.scale)
	for i, logScale := range at.scale {
		scale := 1.0
		if logScale != 0 {
			scale = math.Exp(logScale)
		}
		at.scale[i] = scale
		at.resid[i] = (at.resid[i]-r.Intercept)/scale - at.meanTerms[i]
		at.z[i], at.slope[i] = r.Shape.inverse(at.resid[i])
	}
	return at
}

// differentiate sets the derivatives of the map's log density at each draw, for the coefficients
// that evaluate last saw.
func (f *refiner) differentiate() {
	n, d := len(f.logp), len(f.Rows)
	base, heavier := StudentT{Nu: 1 / f.invNu, Scale: 1}, StudentT{Nu: 1 / (f.invNu + invNuStep), Scale: 1}
	constantChange := heavier.LogConstant(d) - base.LogConstant(d)
	precision := make([]float64, n)
	f.byInvNu = make([]float64, n)
	for i, r2 := range f.squaredRadii {
		f.byInvNu[i] = (heavier.LogKernel(r2, d) - base.LogKernel(r2, d) + constantChange) / invNuStep
		precision[i] = (base.Nu + float64(d)) / (base.Nu + r2)
	}
	for j := 0; j < d && !f.Stop(); j++ {
		if f.gradients[j][byMean] == nil {
			f.gradients[j] = rowGradient(zeroColumns(len(rowGradient{}), n))
		}
		f.gradients[j].set(&f.Rows[j].Shape, &f.inverses[j], precision)
	}
}

// set fills in the derivatives. The base distribution's log density falls with z at the rate
// precision times z.
func (g *rowGradient) set(shape *Shape, at *rowInverse, precision []float64) {
	perUnit := 1 / shape.Unit
	for i, z := range at.z {
		end := shape.endSlope(z)
		bent, rate, curvature := bend(math.Abs(z), end)
		perSlope := 1 / at.slope[i]
		// These are the rates at which the log density falls with z and with the residual.
		fallByZ := precision[i]*z + math.Copysign(curvature, z)*(end-1)*perSlope
		fallByResid := fallByZ * perUnit * perSlope

		g[byShift][i] = fallByResid
		g[byMean][i] = fallByResid / at.scale[i]
		g[byLogScale][i] = fallByResid*(at.resid[i]+at.meanTerms[i]) - 1
		g[byUnit][i] = (fallByResid*(at.resid[i]-shape.Shift) - 1) * perUnit
		thisSide, otherSide := byRight, byLeft
		if z < 0 {
			thisSide, otherSide = byLeft, byRight
		}
		g[thisSide][i] = (fallByZ*math.Copysign(bent, z) - rate) * perSlope
		g[otherSide][i] = 0
	}
}
