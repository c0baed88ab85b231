package gp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
)

// Hyper holds the logs of three variances and of k inverse lengths, and then the k×k oblique matrix.
type Hyper []float64

// The places in a Hyper.
const (
	amplitudeAt = iota // the variance of the nonlinear part
	nuggetAt           // the variance of the outputs' roughness
	slackAt            // the factor on a point's remoteness in its nugget
	ratesAt            // the first inverse length
)

// The hyperparameters have normal priors, which matter only while there are few points. They expect
// outputs that bend gently over the spread of the inputs, with no roughness.
const (
	usualAmplitude, usualNugget, usualSlack, usualRate = 100, 1e-6, 1e-10, 0.1
	varianceSpread, rateSpread                         = 6, 1.5 // standard deviations of the logs
	// The oblique matrix acts on whitened inputs. Its elements are in this unit, and have a standard deviation of 1.
	obliqueUnit = 0.05
	// Its diagonal starts at this, since its gradient vanishes at zero.
	usualOblique = 0.1
)

// NewHyper returns the usual hyperparameters for k inputs.
func NewHyper(k int) Hyper {
	variances := Hyper{math.Log(usualAmplitude), math.Log(usualNugget), math.Log(usualSlack)}
	oblique := make([]float64, k*k)
	for j := range k {
		oblique[j*k+j] = usualOblique
	}
	return slices.Concat(variances, slices.Repeat([]float64{math.Log(usualRate)}, k), oblique)
}

func (h Hyper) rates(k int) (rates []float64) {
	for _, logRate := range h[ratesAt:][:k] {
		rates = append(rates, math.Exp(logRate))
	}
	return rates
}

func (h Hyper) oblique(k int) *mat.Dense {
	return mat.NewDense(k, k, floats.ScaleTo(make([]float64, k*k), obliqueUnit, h[ratesAt+k:]))
}

// Roughness returns the size of the part of the outputs that the process takes for noise.
func (h Hyper) Roughness() float64 { return math.Exp(h[nuggetAt] / 2) }

// Tune returns hyperparameters of a lower Loss, from so many evaluations that start at h.
func Tune(d Data, h Hyper, evaluations int) Hyper {
	h = bestStart(d, h)
	best, least := h, math.Inf(1)
	var at Hyper
	var value float64
	gradient := make([]float64, len(h))
	evaluate := func(x []float64) float64 {
		if !slices.Equal(x, at) {
			at = slices.Clone(x)
			value = loss(gradient, d, at)
		}
		if value < least {
			best, least = at, value
		}
		return value
	}
	problem := optimize.Problem{Func: evaluate, Grad: func(dst, x []float64) {
		evaluate(x)
		copy(dst, gradient)
	}}
	// A line search may fail on rounding errors, or a step raise the loss to +Inf. The best so far stands.
	const flatGradient = 0.3
	settings := &optimize.Settings{FuncEvaluations: evaluations, GradientThreshold: flatGradient}
	_, _ = optimize.Minimize(problem, h, settings, &optimize.LBFGS{Linesearcher: &optimize.Backtracking{}})
	return best
}

// bestStart returns h, or the like with a larger nugget if that is better. The loss is level in a nugget that
// is far too small, and short lengths then stand in for it, so no gradient leads there.
func bestStart(d Data, h Hyper) Hyper {
	_, k := d.Inputs.Dims()
	best, least := h, Loss(d, h)
	const slight, marked, dominant = 1e-4, 1e-2, 1
	for _, nugget := range []float64{slight, marked, dominant} {
		for _, rough := range []Hyper{slices.Clone(h), NewHyper(k)} {
			rough[nuggetAt] = math.Log(nugget)
			if loss := Loss(d, rough); loss < least {
				best, least = rough, loss
			}
		}
	}
	return best
}

// Loss is minus the log of the marginal likelihood times the prior of h, up to a constant.
func Loss(d Data, h Hyper) float64 { return loss(nil, d, h) }

// loss also sets gradient, unless that is nil.
func loss(gradient []float64, d Data, h Hyper) float64 {
	p := newPrior(d, h)
	var factor mat.Cholesky
	if !factor.Factorize(p.covariance(d, h)) {
		return math.Inf(1)
	}
	alpha := solve(&factor, d.Outputs)
	var misfit mat.Dense
	misfit.MulElem(alpha, d.Outputs)
	value := (mat.Sum(&misfit) + factor.LogDet()) / 2
	if gradient != nil {
		p.likelihoodGradient(gradient, d, h, &factor, alpha)
	}
	_, k := d.Inputs.Dims()
	for i, usual := range NewHyper(k) {
		spread := float64(varianceSpread)
		if i >= ratesAt+k {
			spread = 1
		} else if i >= ratesAt {
			spread = rateSpread
		}
		z := (h[i] - usual) / spread
		value += z * z / 2
		if gradient != nil {
			gradient[i] += z / spread
		}
	}
	if math.IsNaN(value) {
		return math.Inf(1)
	}
	return value
}

// likelihoodGradient sets dst to ½ tr((K⁻¹ − ααᵀ)·∂K) for each hyperparameter. It overwrites factor.
func (p *prior) likelihoodGradient(dst []float64, d Data, h Hyper, factor *mat.Cholesky, alpha *mat.Dense) {
	n, k := d.Inputs.Dims()
	inverse, _ := lapack64.Potri(factor.RawU().(*mat.TriDense).RawTriangular())
	w := mat.NewSymDense(n, nil)
	w.SetRawSymmetric(inverse)
	w.SymRankK(w, -1, alpha)

	clear(dst)
	row := make([]float64, n)
	laplacian := mat.NewSymDense(n, nil) // of the weights on the pairs' r²
	for i := range n {
		diagonal := w.At(i, i) / 2
		dst[amplitudeAt] += diagonal * p.amplitude * (1 + jitter)
		dst[nuggetAt] += diagonal * math.Exp(h[nuggetAt])
		dst[slackAt] += diagonal * math.Exp(h[slackAt]) * d.remoteness(i)

		p.correlations(row[:i], d.Inputs.RawRowView(i))
		for j, c := range row[:i] {
			term := w.At(j, i) * p.amplitude * c
			dst[amplitudeAt] += term
			weight := -term * c * c
			laplacian.SetSym(j, i, -weight)
			laplacian.SetSym(i, i, laplacian.At(i, i)+weight)
			laplacian.SetSym(j, j, laplacian.At(j, j)+weight)
		}
	}

	// scatter is the weighted sum of ΔxΔxᵀ over the pairs.
	var scatter mat.Dense
	scatter.Product(d.Inputs.T(), laplacian, d.Inputs)
	for j, rate := range h.rates(k) {
		dst[ratesAt+j] = rate * rate * scatter.At(j, j)
	}
	oblique := mat.NewDense(k, k, dst[ratesAt+k:])
	oblique.Product(h.oblique(k), p.whiten, &scatter, p.whiten)
	oblique.Scale(obliqueUnit, oblique)
	if floats.HasNaN(dst) {
		clear(dst)
	}
}
