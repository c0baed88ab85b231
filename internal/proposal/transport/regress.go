package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// noiseNu is the degrees of freedom of a regression's noise. Student-t noise
// bounds the pull of one draw, which keeps the iteration stable in a funnel.
const noiseNu = 8

// regression models y with a mean and a log scale that are each linear in some
// columns, of which the first is constant. The mean's scaled columns are first
// multiplied by the scale, less its constant factor.
type regression struct {
	y                                 []float64
	plainCols, scaledCols, spreadCols [][]float64
	mean, spread                      []float64 // coefficients
	offset                            []float64 // nil, or a known part of the log scale

	cost             float64 // mean negative log likelihood
	meanCols         [][]float64
	resid, scale     []float64
	weight, score    []float64 // for the next step of the mean and of the log scale
	meanLS, spreadLS *leastSquares
}

// with returns an unfitted copy of r that has one more column.
func (r *regression) with(col []float64, spread bool) *regression {
	next := &regression{y: r.y, plainCols: r.plainCols, scaledCols: r.scaledCols, spreadCols: r.spreadCols, offset: r.offset, mean: slices.Clone(r.mean), spread: slices.Clone(r.spread)}
	if spread {
		next.spreadCols, next.spread = append(slices.Clip(r.spreadCols), col), append(next.spread, 0)
	} else {
		next.scaledCols, next.mean = append(slices.Clip(r.scaledCols), col), append(next.mean, 0)
	}
	return next
}

// fit improves the coefficients by Fisher scoring, and reports success.
func (r *regression) fit() (ok bool) {
	n := len(r.y)
	r.resid, r.scale, r.weight, r.score = make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	r.meanCols = slices.Clone(r.plainCols)
	for range r.scaledCols {
		r.meanCols = append(r.meanCols, make([]float64, n))
	}
	if r.spreadLS, ok = newLeastSquares(r.spreadCols, nil); !ok {
		return false
	}
	r.assess()
	for i := range 15 {
		before := r.cost
		if r.offset == nil || i >= 2 { // With an offset the mean starts far out, and would throw the scale.
			floats.AddScaled(r.spread, (noiseNu+3.0)/(2*noiseNu), r.spreadLS.solve(r.score))
		}
		if r.meanLS, ok = newLeastSquares(r.meanCols, r.weight); !ok {
			return false
		}
		floats.Add(r.mean, r.meanLS.solve(r.resid))
		if r.assess(); !(math.Abs(before-r.cost) > 0.003) && (r.offset == nil || i >= 2) {
			break
		}
	}
	return !math.IsNaN(r.cost)
}

func (r *regression) assess() {
	clear(r.scale)
	copy(r.scale, r.offset)
	addColumns(r.scale, 1, r.spread[1:], r.spreadCols[1:])
	logs := floats.Sum(r.scale) / ((noiseNu + 1.0) / 2)
	for i, l := range r.scale {
		if r.scale[i] = 1; l != 0 {
			r.scale[i] = math.Exp(l)
		}
	}
	for k, col := range r.scaledCols {
		floats.MulTo(r.meanCols[len(r.plainCols)+k], col, r.scale)
	}
	copy(r.resid, r.y)
	addColumns(r.resid, -1, r.mean, r.meanCols)

	unit, product := math.Exp(-2*r.spread[0]), 1.0
	for i, e := range r.resid {
		precision := unit / (r.scale[i] * r.scale[i])
		e2 := e * e * precision
		robust := (noiseNu + 1) / (noiseNu + e2)
		r.weight[i], r.score[i] = robust*precision, robust*e2-1
		if product *= 1 + e2/noiseNu; product > 1e100 { // One logarithm serves many draws.
			logs, product = logs+math.Log(product), 1
		}
	}
	r.cost = r.spread[0] + (noiseNu+1.0)/2*(logs+math.Log(product))/float64(len(r.y))
}

// promise estimates, by a score test, the nats a draw that a column would gain.
func (r *regression) promise(col []float64, spread bool, scratch [2][]float64) float64 {
	ls, weighted, target, information := r.spreadLS, col, r.score, 2*noiseNu/(noiseNu+3.0)
	if !spread {
		col = floats.MulTo(scratch[0], col, r.scale)
		ls, weighted, target, information = r.meanLS, floats.MulTo(scratch[1], col, r.weight), r.resid, 1
	}
	coef, explained := ls.project(col)
	total, slope := floats.Dot(weighted, col), floats.Dot(weighted, target)
	if spread { // The scores are not quite orthogonal to the columns until the fit is exact.
		for i, c := range coef {
			slope -= c * floats.Dot(r.spreadCols[i], target)
		}
	}
	if total-explained < 1e-6*total {
		return 0
	}
	return slope * slope / (2 * information * (total - explained) * float64(len(col)))
}
