package climb

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// slopeStep is the step of a forward difference, as a share of that of a central one. Its error
	// moves the centre by half as much.
	slopeStep = 0.1
	// mostWidening limits the factor on a width in one round, since a flat direction asks for any.
	mostWidening = 10
	// quarter is the shortest share of a round's step that is tried.
	quarter = 0.25
)

// Smooth returns p with a Gaussian that fits the mass about it, if its own does not.
//
// The curvature at a point says little of a density with kinks, and chains take very long to learn
// the d²/2 numbers of a better Gaussian. But each gradient gives d of them. So each round draws from
// the Gaussian, and finds the one whose gradients best match the density's at those draws. One round is
// exact for a Gaussian target. It is left out where Hessians are sparse, since it costs three dense ones.
func (g Terrain) Smooth(o *oracle.Oracle, p Peak, rng *rand.Rand) Peak {
	set, d := g.Settings, len(p.Y)
	if set.SmoothRounds == 0 || g.Noise > 0 || d < set.SmoothDim || d > transport.DenseLimit || g.Graph != nil || g.Periods != nil {
		return p
	}
	n := int(set.GradientsPerDim * float64(d))
	best := drawFrom(o, p.Gaussian, n, rng)
	for range set.SmoothRounds {
		if !(stat.Variance(best.logWeights, nil) > set.RoughFit*float64(d)) {
			break
		}
		matched := best.matchGradients(o)
		if matched == nil {
			break
		}
		from := best
		for _, share := range [...]float64{1, 0.5, quarter} {
			next := drawFrom(o, partWay(from.gaussian, matched, share), n, rng)
			if next.bound() > best.bound() {
				best = next
			}
		}
		if !(best.bound() > from.bound()+set.SmoothGain) {
			break
		}
	}
	p.smoothed = best.gaussian != p.Gaussian
	p.Gaussian = best.gaussian
	return p
}

// partWay returns the Gaussian whose centre and Cholesky factor are a share of the way from a's to b's.
// A whole step can overshoot a kink.
func partWay(a, b *transport.Linear, share float64) *transport.Linear {
	var factor, other mat.Dense
	factor.Scale(1-share, axesOf(a).directions.T())
	other.Scale(share, axesOf(b).directions.T())
	factor.Add(&factor, &other)
	loc := floats.ScaleTo(make([]float64, len(a.Loc)), 1-share, a.Loc)
	floats.AddScaled(loc, share, b.Loc)
	return transport.Triangular(loc, &factor)
}

// sample is some draws from a Gaussian.
type sample struct {
	gaussian   *transport.Linear
	z          *mat.Dense // their standard coordinates, one a row
	points     []oracle.Point
	logWeights []float64 // of the density over the Gaussian
}

// bound returns the variational bound on the log mass, which is the higher the better the fit.
func (s *sample) bound() float64 { return stat.Mean(s.logWeights, nil) }

func drawFrom(o *oracle.Oracle, gaussian *transport.Linear, n int, rng *rand.Rand) *sample {
	d := len(gaussian.Loc)
	s := &sample{gaussian: gaussian, z: mat.NewDense(n, d, normals(n*d, rng))}
	ys := make([][]float64, n)
	for i := range ys {
		ys[i] = make([]float64, d)
		gaussian.Forward(ys[i], s.z.RawRowView(i), nil)
	}
	s.points = o.Points(ys)
	for i, p := range s.points {
		z := s.z.RawRowView(i)
		s.logWeights = append(s.logWeights, p.LogP+gaussian.LogDet+floats.Dot(z, z)/2)
	}
	return s
}

// gradients returns the density's gradient in z at each draw, one a row, or nil if any is not finite.
func (s *sample) gradients(o *oracle.Oracle) *mat.Dense {
	n, d := s.z.Dims()
	step := slopeStep * StepSize(s.points[0].LogP)
	along := axesOf(s.gaussian).directions
	slopes := o.Eval(n*d, func(y []float64, k int) { floats.AddScaledTo(y, s.points[k/d].Y, step, along.RawRowView(k%d)) })
	for k, v := range slopes {
		slopes[k] = (v - s.points[k/d].LogP) / step
	}
	if !vec.Finite(slopes...) {
		return nil
	}
	return mat.NewDense(n, d, slopes)
}

// matchGradients returns the Gaussian whose gradients match the density's, or nil if it fails.
//
// A Gaussian of covariance Σ has gradients of covariance G = Σ⁻¹ZΣ⁻¹ at points of covariance Z. With
// Z = RRᵀ and RᵀGR = VΛVᵀ, the columns of RVΛ^(-1/4) are the axes of that Σ.
func (s *sample) matchGradients(o *oracle.Oracle) *transport.Linear {
	gradients := s.gradients(o)
	if gradients == nil {
		return nil
	}
	var ofPoints, ofGradients mat.SymDense
	var chol mat.Cholesky
	stat.CovarianceMatrix(&ofPoints, s.z, nil)
	if !chol.Factorize(&ofPoints) {
		return nil
	}
	var root mat.TriDense
	var turned, vectors, columns mat.Dense
	chol.LTo(&root)
	turned.Mul(gradients, &root)
	stat.CovarianceMatrix(&ofGradients, &turned, nil)
	var eigen mat.EigenSym
	if !eigen.Factorize(&ofGradients, true) {
		return nil
	}
	eigen.VectorsTo(&vectors)
	columns.Mul(&root, &vectors)

	// Newton's step leads from the mean of the draws to the centre.
	centre, slope := columnMeans(s.z), columnMeans(gradients)
	next := axesOf(s.gaussian).rotated(&columns)
	for j, value := range eigen.Values(nil) {
		next.lengths[j] = min(mostWidening, 1/math.Sqrt(math.Sqrt(math.Abs(value))))
		axis := mat.Col(nil, j, &columns)
		floats.AddScaled(centre, next.lengths[j]*next.lengths[j]*floats.Dot(axis, slope), axis)
	}
	loc := slices.Clone(centre)
	s.gaussian.Forward(loc, centre, nil)
	gaussian := next.gaussian(loc)
	if !gaussian.Valid(len(loc)) {
		return nil
	}
	return gaussian
}

func columnMeans(m *mat.Dense) []float64 {
	means := make([]float64, m.RawMatrix().Cols)
	for j := range means {
		means[j] = stat.Mean(mat.Col(nil, j, m), nil)
	}
	return means
}
