package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// noiseNu is the degrees of freedom of a regression's noise. Student-t noise
	// bounds the influence of one draw, which keeps the iteration stable in a funnel.
	noiseNu = 8.0
	// noisePower is the power at which the noise's density falls with 1 + e²/ν.
	noisePower = (noiseNu + 1) / 2
	// logScaleInformation is the Fisher information of one draw for the noise's log scale.
	logScaleInformation = 2 * noiseNu / (noiseNu + 3)

	// meanOnlySteps is how many steps leave the scale alone in a fit with an offset, because
	// the mean starts far out and would mislead it.
	meanOnlySteps = 2
	// maxProduct is the size at which a running product is moved into a sum of logarithms,
	// well before it can overflow.
	maxProduct = 1e100
	// collinearShare is the unexplained share of a column below which it adds nothing new.
	collinearShare = 1e-6
)

// regression is a location-scale regression of y with Student-t noise. The mean and the log
// scale are each linear in some columns, of which the first is constant.
type regression struct {
	y            []float64
	linearCols   [][]float64 // These enter the mean as they are.
	scaledCols   [][]float64 // These enter the mean after multiplication by scale.
	logScaleCols [][]float64
	offset       []float64 // This is nil, or a known part of the log scale.
	settings     *Settings

	meanCoef     []float64 // Those of linearCols come before those of scaledCols.
	logScaleCoef []float64

	// The rest are set by fit.
	loss       float64     // the mean negative log likelihood
	meanCols   [][]float64 // linearCols, and then scaledCols times scale
	resid      []float64
	scale      []float64 // each draw's scale, less its constant factor
	weight     []float64 // each draw's weight in the next step of the mean
	score      []float64 // each draw's score for the log scale
	meanLS     *leastSquares
	logScaleLS *leastSquares
}

// with returns an unfitted copy of r that has one more column.
func (r *regression) with(col []float64, p predictor) *regression {
	next := &regression{
		y:            r.y,
		linearCols:   r.linearCols,
		scaledCols:   r.scaledCols,
		logScaleCols: r.logScaleCols,
		offset:       r.offset,
		settings:     r.settings,
		meanCoef:     slices.Clone(r.meanCoef),
		logScaleCoef: slices.Clone(r.logScaleCoef),
	}
	if p == inLogScale {
		next.logScaleCols = append(slices.Clip(r.logScaleCols), col)
		next.logScaleCoef = append(next.logScaleCoef, 0)
	} else {
		next.scaledCols = append(slices.Clip(r.scaledCols), col)
		next.meanCoef = append(next.meanCoef, 0)
	}
	return next
}

// fit improves the coefficients by Fisher scoring, and reports success. It fails if stopped.
func (r *regression) fit() (ok bool) {
	n := len(r.y)
	r.resid = make([]float64, n)
	r.scale = make([]float64, n)
	r.weight = make([]float64, n)
	r.score = make([]float64, n)
	r.meanCols = slices.Concat(r.linearCols, zeroColumns(len(r.scaledCols), n))
	r.logScaleLS, ok = newLeastSquares(r.logScaleCols, nil)
	if !ok {
		return false
	}
	r.evaluate()
	for step := range r.settings.ScoringSteps {
		if r.settings.Stop() {
			return false
		}
		before := r.loss
		meanCoef, logScaleCoef := slices.Clone(r.meanCoef), slices.Clone(r.logScaleCoef)
		fitsScale := r.offset == nil || step >= meanOnlySteps
		if fitsScale {
			r.stepScale()
		}
		r.meanLS, ok = newLeastSquares(r.meanCols, r.weight)
		if !ok {
			return false
		}
		floats.Add(r.meanCoef, r.meanLS.solve(r.resid))
		r.evaluate()
		// The step of the scale ignores its effect on the mean. Where that is large, the steps can run away.
		if r.loss > before {
			r.meanCoef, r.logScaleCoef = meanCoef, logScaleCoef
			r.evaluate()
			r.meanLS, ok = newLeastSquares(r.meanCols, r.weight)
			return ok
		}
		changing := math.Abs(before-r.loss) > r.settings.ScoringTolerance
		if fitsScale && !changing {
			break
		}
	}
	return !math.IsNaN(r.loss)
}

// stepScale makes a step of the log scale's coefficients. Terms of the mean that are multiplied by the scale
// change with it, and the step of the mean must start from where they then are.
func (r *regression) stepScale() {
	floats.AddScaled(r.logScaleCoef, 1/logScaleInformation, r.logScaleLS.solve(r.score))
	if len(r.scaledCols) > 0 && len(r.logScaleCols) > 1 {
		r.rescale()
	}
}

// rescale computes the scales and residuals at the present coefficients, and returns the sum of the log scales.
func (r *regression) rescale() (logScales float64) {
	// The slice holds the log scales first.
	clear(r.scale)
	copy(r.scale, r.offset)
	addColumns(r.scale, 1, r.logScaleCoef[1:], r.logScaleCols[1:])
	logScales = floats.Sum(r.scale)
	for i, logScale := range r.scale {
		r.scale[i] = 1
		if logScale != 0 {
			r.scale[i] = math.Exp(logScale)
		}
	}
	for k, col := range r.scaledCols {
		floats.MulTo(r.meanCols[len(r.linearCols)+k], col, r.scale)
	}
	copy(r.resid, r.y)
	addColumns(r.resid, -1, r.meanCoef, r.meanCols)
	return logScales
}

// evaluate computes the scales, residuals, weights, scores and loss at the present coefficients.
func (r *regression) evaluate() {
	logs := r.rescale() / noisePower

	// The loss needs the sum of log(1 + e²/ν). A product lets one logarithm serve many draws.
	product := 1.0
	basePrecision := math.Exp(-2 * r.logScaleCoef[0])
	for i, e := range r.resid {
		precision := basePrecision / (r.scale[i] * r.scale[i])
		e2 := e * e * precision
		robustWeight := (noiseNu + 1) / (noiseNu + e2)
		r.weight[i] = robustWeight * precision
		r.score[i] = robustWeight*e2 - 1
		product *= 1 + e2/noiseNu
		if product > maxProduct {
			logs += math.Log(product)
			product = 1
		}
	}
	logs += math.Log(product)
	r.loss = r.logScaleCoef[0] + noisePower*logs/float64(len(r.y))
}

// predictedGain estimates, by a score test, how much one more column would lower the loss.
func (r *regression) predictedGain(col []float64, p predictor, scratch [2][]float64) float64 {
	var total, explained, score, information float64
	if p == inMean {
		scaled := floats.MulTo(scratch[0], col, r.scale)
		weighted := floats.MulTo(scratch[1], scaled, r.weight)
		_, explained = r.meanLS.project(scaled)
		total = floats.Dot(weighted, scaled)
		score = floats.Dot(weighted, r.resid)
		information = 1 // The weights already hold it.
	} else {
		var coef []float64
		coef, explained = r.logScaleLS.project(col)
		total = floats.Dot(col, col)
		score = floats.Dot(col, r.score)
		// The scores are not quite orthogonal to the columns until the fit is exact.
		for i, c := range coef {
			score -= c * floats.Dot(r.logScaleCols[i], r.score)
		}
		information = logScaleInformation
	}
	unexplained := total - explained
	if unexplained < collinearShare*total {
		return 0
	}
	return score * score / (2 * information * unexplained * float64(len(col)))
}
