package targets

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// Mixtures is the family of random mixtures. Each mode is a product of normal,
// Laplace or Student-t densities, and each prior is uniform on (-10, 10). The truth
// ignores the mass beyond the priors, which is about 0.1% at the very most.
func Mixtures(band Band) Family {
	return func(seed uint64) *Target {
		rng := rand.New(rand.NewPCG(seed, mixturesStream))
		m, catchment := firstInBand(rng, band, drawMixture)
		t := m.target("mixtures", catchment)
		logZ := -float64(len(m.priors)) * math.Log(20)
		t.LogZ = &logZ
		t.Quantiles = exactQuantiles(m)
		return t
	}
}

func drawMixture(rng *rand.Rand) *multimodal[*productMode] {
	l := drawLayout(rng)
	m := &multimodal[*productMode]{priors: slices.Repeat([]Prior{uniform(-10, 10)}, l.dim)}
	for k, centre := range l.centres {
		mode := &productMode{shape: shape(rng.IntN(len(standardShapes))), centre: centre}
		for range centre {
			scale := l.scales[k] * drawLogUniform(rng, 0.7, 1.4)
			mode.scales = append(mode.scales, scale)
			mode.logPeak += standardShapes[mode.shape].LogProb(0) - math.Log(scale)
		}
		m.add(math.Log(l.weights[k]), mode)
	}
	return m
}

// shape is the distribution of each standardised coordinate of a productMode.
type shape int

const (
	normalShape shape = iota
	laplaceShape
	studentShape
)

const studentNu = 5

var standardShapes = [...]interface {
	LogProb(x float64) float64
	CDF(x float64) float64
}{
	normalShape:  distuv.UnitNormal,
	laplaceShape: distuv.Laplace{Scale: 1},
	studentShape: distuv.StudentsT{Sigma: 1, Nu: studentNu},
}

// productMode has independent coordinates of one shape.
type productMode struct {
	shape          shape
	centre, scales []float64
	logPeak        float64 // the log density at the centre
}

// logProb is the sum of the coordinates' log densities. It is written out so that
// it takes one logarithm at most, since a small catchment needs a million calls.
func (p *productMode) logProb(x []float64) float64 {
	fall, product := 0.0, 1.0
	for j, v := range x {
		z := (v - p.centre[j]) / p.scales[j]
		switch p.shape {
		case normalShape:
			fall += z * z / 2
		case laplaceShape:
			fall += math.Abs(z)
		case studentShape:
			product *= 1 + z*z/studentNu
		}
	}
	if p.shape == studentShape {
		fall = (studentNu + 1) / 2.0 * math.Log(product)
	}
	return p.logPeak - fall
}

func (p *productMode) cdf(j int, x float64) float64 {
	return standardShapes[p.shape].CDF((x - p.centre[j]) / p.scales[j])
}
