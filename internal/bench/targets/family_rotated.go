package targets

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Rotated is a family of mixtures of correlated normals under normal priors.
//
// The likelihood is the mixture divided by the prior, so the posterior is exactly
// the mixture and the evidence is 1. That likelihood is bounded, because every
// mode is narrower than the prior in every direction.
func Rotated(band Band) Family {
	return func(seed uint64) *Target {
		rng := rand.New(rand.NewPCG(seed, rotatedStream))
		m, catchment := firstInBand(rng, band, drawRotated)
		t := m.target("rotated", catchment)
		t.LogLik = func(x []float64) float64 { return m.logSum(x) - m.logPrior(x) }
		t.LogZ = new(float64)
		t.Quantiles = exactQuantiles(m)
		return t
	}
}

func drawRotated(rng *rand.Rand) *multimodal[*rotatedMode] {
	l := drawLayout(rng)
	m := new(multimodal[*rotatedMode])
	for range l.dim {
		mean := drawUniform(rng, -1, 1)
		sd := drawUniform(rng, 3.5, 6)
		m.priors = append(m.priors, normal(mean, sd))
	}
	for k, centre := range l.centres {
		mode := &rotatedMode{centre: centre, axes: drawRotation(rng, l.dim)}
		for range centre {
			sd := l.scales[k] * drawLogUniform(rng, 0.4, 2)
			mode.sds = append(mode.sds, sd)
			mode.logPeak += logNormal(0, 0, sd)
		}
		m.add(math.Log(l.weights[k]), mode)
	}
	return m
}

// drawRotation returns a random orthogonal matrix.
func drawRotation(rng *rand.Rand, d int) *mat.Dense {
	gaussian := mat.NewDense(d, d, nil)
	gaussian.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, gaussian)
	var qr mat.QR
	qr.Factorize(gaussian)
	var rotation mat.Dense
	qr.QTo(&rotation)
	return &rotation
}

// rotatedMode is a multivariate normal, given by its principal axes.
type rotatedMode struct {
	centre  []float64
	axes    *mat.Dense // one a row
	sds     []float64  // along each axis
	logPeak float64    // the log density at the centre
}

func (r *rotatedMode) logProb(x []float64) float64 {
	lp := r.logPeak
	for i, sd := range r.sds {
		axis := r.axes.RawRowView(i)
		lp += gauss(floats.Dot(axis, x), floats.Dot(axis, r.centre), sd)
	}
	return lp
}

func (r *rotatedMode) cdf(j int, x float64) float64 {
	marginalSD := 0.0
	for i, sd := range r.sds {
		marginalSD = math.Hypot(marginalSD, sd*r.axes.At(i, j))
	}
	return distuv.Normal{Mu: r.centre[j], Sigma: marginalSD}.CDF(x)
}
