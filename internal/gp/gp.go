// Package gp is Gaussian process regression for many outputs that share one kernel.
//
// The covariance of two inputs is amplitude/√(1 + r²), plus a linear trend. r² has a length for each
// coordinate, and a second, oblique part for outputs that bend along some combination of them. Variances are summed over the outputs, so one
// factorisation serves them all. Inputs should have a spread of about 1, and outputs should be in
// units in which an error of 0.001 is negligible.
package gp

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// leastNugget is the square of a negligible error.
	leastNugget = 1e-6
	// jitter is the share of its diagonal that keeps a covariance positive definite under rounding.
	jitter = 1e-13
	// trendRidge keeps the whitening of the inputs finite if they lie in a plane.
	trendRidge = 1e-12
	// obliqueRidge is far larger, since outputs hardly bend across a ridge that is very thin.
	obliqueRidge = 1e-3
)

// ErrSingular means that the covariance of the data could not be factorised.
var ErrSingular = errors.New("the covariance of the Gaussian process is singular")

// Data is a training set, with one point a row.
type Data struct{ Inputs, Outputs *mat.Dense }

// Process is a fitted Gaussian process. It is not safe for concurrent use.
type Process struct {
	*prior
	factor  mat.Cholesky
	weights *mat.Dense // a row for each output, a column for each feature
	// features holds the kernel at each training point, and then the trend's terms.
	features []float64
}

// prior is the covariance function, with the training inputs in the forms that it needs.
type prior struct {
	amplitude float64
	whiten    *mat.Dense // takes the inputs to uncorrelated ones
	metric    *mat.Dense // takes an input to coordinates in which r is the usual distance
	scaled    *mat.Dense // the training inputs in those, one coordinate a row
	trendMap  *mat.Dense // takes (1, input) to terms whose inner product is the trend's covariance
	trend     *mat.Dense // those terms, one training point a row
}

func newPrior(d Data, h Hyper) *prior {
	_, k := d.Inputs.Dims()
	p := &prior{amplitude: math.Exp(h[amplitudeAt]), whiten: whitening(d.Inputs, obliqueRidge), scaled: new(mat.Dense), trend: new(mat.Dense)}

	// The two parts of r² are stacked, and reduced to a square matrix with the same distances.
	var oblique, stacked, triangle mat.Dense
	oblique.Mul(h.oblique(k), p.whiten)
	stacked.Stack(mat.NewDiagDense(k, h.rates(k)), &oblique)
	var qr mat.QR
	qr.Factorize(&stacked)
	qr.RTo(&triangle)
	p.metric = triangle.Slice(0, k, 0, k).(*mat.Dense)
	p.scaled.Mul(p.metric, d.Inputs.T())

	// The trend is isotropic in whitened inputs, so that it is as free across a thin ridge as along it.
	p.trendMap = whitening(withIntercept(d.Inputs), trendRidge)
	n, _ := d.Inputs.Dims()
	p.trendMap.Scale((1+mat.Norm(d.Outputs, 2))/math.Sqrt(float64(n)), p.trendMap)
	p.trend.Mul(withIntercept(d.Inputs), p.trendMap)
	return p
}

// whitening returns the symmetric inverse square root of the mean of xxᵀ, which changes little when a row is added.
func whitening(x *mat.Dense, ridge float64) *mat.Dense {
	n, k := x.Dims()
	moments := mat.NewSymDense(k, nil)
	moments.SymOuterK(1/float64(n), x.T())
	var eigen mat.EigenSym
	eigen.Factorize(moments, true)
	var vectors, scaled, root mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	scaled.Apply(func(_, j int, v float64) float64 { return v / math.Sqrt(math.Abs(values[j])+ridge) }, &vectors)
	root.Mul(&scaled, vectors.T())
	return &root
}

func withIntercept(inputs *mat.Dense) *mat.Dense {
	n, _ := inputs.Dims()
	var affine mat.Dense
	affine.Augment(mat.NewDense(n, 1, slices.Repeat([]float64{1}, n)), inputs)
	return &affine
}

// correlations sets dst to the kernel, without its amplitude, between x and the first training points.
func (p *prior) correlations(dst, x []float64) {
	clear(dst)
	for j := range x {
		at := floats.Dot(p.metric.RawRowView(j), x)
		for i, v := range p.scaled.RawRowView(j)[:len(dst)] {
			dst[i] += (v - at) * (v - at)
		}
	}
	for i, squared := range dst {
		dst[i] = 1 / math.Sqrt(1+squared)
	}
}

// covariance returns that of the training outputs, nuggets included.
func (p *prior) covariance(d Data, h Hyper) *mat.SymDense {
	n, _ := d.Inputs.Dims()
	cov := mat.NewSymDense(n, nil)
	cov.SymOuterK(1, p.trend)
	row := make([]float64, n)
	for i := range n {
		p.correlations(row[:i+1], d.Inputs.RawRowView(i))
		for j, c := range row[:i+1] {
			cov.SetSym(j, i, cov.At(j, i)+p.amplitude*c)
		}
		nugget := leastNugget + math.Exp(h[nuggetAt]) + math.Exp(h[slackAt])*d.remoteness(i)
		cov.SetSym(i, i, cov.At(i, i)*(1+jitter)+nugget)
	}
	return cov
}

// remoteness is the fourth power of the size of output i. A point's nugget grows with it, so that
// wild outputs far from those of interest, which are near zero, need not be matched.
func (d Data) remoteness(i int) float64 {
	row := d.Outputs.RawRowView(i)
	squared := floats.Dot(row, row)
	return squared * squared
}

// solve returns the inverse of the factorised matrix times b, however ill-conditioned that is.
func solve(factor *mat.Cholesky, b *mat.Dense) *mat.Dense {
	x := mat.DenseCopyOf(b)
	upper := factor.RawU().(*mat.TriDense).RawTriangular()
	blas64.Trsm(blas.Left, blas.Trans, 1, upper, x.RawMatrix())
	blas64.Trsm(blas.Left, blas.NoTrans, 1, upper, x.RawMatrix())
	return x
}

// Fit conditions the process on the data.
func Fit(d Data, h Hyper) (*Process, error) {
	p := &Process{prior: newPrior(d, h), weights: new(mat.Dense)}
	if !p.factor.Factorize(p.covariance(d, h)) {
		return nil, ErrSingular
	}
	alpha := solve(&p.factor, d.Outputs)
	var terms, slopes mat.Dense
	terms.Mul(p.trend.T(), alpha)
	slopes.Mul(p.trendMap, &terms)
	alpha.Scale(p.amplitude, alpha)
	p.weights.Augment(alpha.T(), slopes.T())
	p.features = make([]float64, p.weights.RawMatrix().Cols)
	return p, nil
}

// Mean sets dst to the expected outputs at x.
func (p *Process) Mean(dst, x []float64) {
	n := p.factor.SymmetricDim()
	p.correlations(p.features[:n], x)
	p.features[n] = 1
	copy(p.features[n+1:], x)
	for c := range dst {
		dst[c] = floats.Dot(p.weights.RawRowView(c), p.features)
	}
}

// LeastSure returns the indices of count rows of candidates. Each has the greatest variance given
// the data and the ones before it, so that they spread out.
func (p *Process) LeastSure(candidates *mat.Dense, count int) (chosen []int) {
	cov := p.posteriorCovariance(candidates)
	n := cov.SymmetricDim()
	for range min(count, n) {
		best := -1
		for i := range n {
			if !slices.Contains(chosen, i) && (best < 0 || cov.At(i, i) > cov.At(best, best)) {
				best = i
			}
		}
		chosen = append(chosen, best)
		column := mat.NewVecDense(n, mat.Col(nil, best, cov))
		cov.SymRankOne(cov, -1/(math.Abs(cov.At(best, best))+leastNugget), column)
	}
	return chosen
}

// posteriorCovariance returns the covariance of the process at the rows of x, given the data.
func (p *Process) posteriorCovariance(x *mat.Dense) *mat.SymDense {
	count, _ := x.Dims()
	var scaled, trend, cross mat.Dense
	scaled.Mul(x, p.metric.T())
	trend.Mul(withIntercept(x), p.trendMap)
	cross.Mul(&trend, p.trend.T())
	cov := mat.NewSymDense(count, nil)
	cov.SymOuterK(1, &trend)
	row := make([]float64, p.factor.SymmetricDim())
	for i := range count {
		p.correlations(row, x.RawRowView(i))
		floats.AddScaled(cross.RawRowView(i), p.amplitude, row)
		for j := range i + 1 {
			r := floats.Distance(scaled.RawRowView(i), scaled.RawRowView(j), 2)
			cov.SetSym(j, i, cov.At(j, i)+p.amplitude/math.Sqrt(1+r*r))
		}
	}
	blas64.Trsm(blas.Right, blas.NoTrans, 1, p.factor.RawU().(*mat.TriDense).RawTriangular(), cross.RawMatrix())
	cov.SymRankK(cov, -1, &cross)
	return cov
}
