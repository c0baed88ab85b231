package targets

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Bent is a family of mixtures of banana-shaped modes, under a mix of normal,
// Laplace, Gumbel and triangular priors.
//
// The likelihood is the mixture. The truth comes from exact draws of each mode,
// weighted by the prior. Its errors are about a fifth of those of a run with 1000
// effective draws.
func Bent(band Band) Family {
	return func(seed uint64) *Target {
		rng := rand.New(rand.NewPCG(seed, bentStream))
		m, catchment := firstInBand(rng, band, drawBent)
		t := m.target("bent", catchment)
		setTruthByImportance(t, m, rng)
		return t
	}
}

var bentPriors = []Prior{
	normal(0, 5),
	distuv.Laplace{Scale: 4},
	distuv.GumbelRight{Mu: -2, Beta: 4},
	distuv.NewTriangle(-12, 12, 2, nil),
}

func drawBent(rng *rand.Rand) *multimodal[*bentMode] {
	l := drawLayout(rng)
	m := new(multimodal[*bentMode])
	for range l.dim {
		m.priors = append(m.priors, bentPriors[rng.IntN(len(bentPriors))])
	}
	for k, centre := range l.centres {
		mode := &bentMode{centre: centre, order: rng.Perm(l.dim), bends: make([]float64, l.dim)}
		for i := range centre {
			scale := l.scales[k] * drawLogUniform(rng, 0.7, 1.4)
			mode.scales = append(mode.scales, scale)
			mode.logPeak += logNormal(0, 0, scale)
			if i%2 == 1 {
				sign := float64(2*rng.IntN(2) - 1)
				mode.bends[i] = sign * drawUniform(rng, 0.4, 1.2)
			}
		}
		// Dividing by the prior at the centre keeps the posterior weights near the layout's.
		m.add(math.Log(l.weights[k])-m.logPrior(centre), mode)
	}
	return m
}

// bentMode is a product of bananas. Taken in order and standardised, each coordinate
// is a standard normal plus its bend times z² - 1, where z is the normal before.
type bentMode struct {
	centre        []float64 // by coordinate
	order         []int
	scales, bends []float64 // by place in the order; every other bend is 0
	logPeak       float64   // the greatest log density
}

func (b *bentMode) logProb(x []float64) float64 {
	lp, z := b.logPeak, 0.0
	for i, j := range b.order {
		z = (x[j]-b.centre[j])/b.scales[i] - b.bends[i]*(z*z-1)
		lp -= z * z / 2
	}
	return lp
}

func (b *bentMode) draw(dst []float64, rng *rand.Rand) {
	z := 0.0
	for i, j := range b.order {
		shift := b.bends[i] * (z*z - 1)
		z = rng.NormFloat64()
		dst[j] = b.centre[j] + b.scales[i]*(z+shift)
	}
}

// setTruthByImportance sets t's mode weights, evidence and quantiles.
func setTruthByImportance(t *Target, m *multimodal[*bentMode], rng *rand.Rand) {
	const drawsPerMode = 10_000
	x := make([]float64, len(m.priors))
	columns := make([][]float64, len(x))
	masses := make([]float64, len(m.modes))
	var weights []float64
	for k, mode := range m.modes {
		for range drawsPerMode {
			mode.draw(x, rng)
			weight := math.Exp(m.logWeights[k]+m.logPrior(x)) / drawsPerMode
			weights = append(weights, weight)
			masses[m.modeOf(x)] += weight
			for j, v := range x {
				columns[j] = append(columns[j], v)
			}
		}
	}
	evidence := floats.Sum(masses)
	logZ := math.Log(evidence)
	floats.Scale(1/evidence, masses)
	t.LogZ, t.ModeWeights = &logZ, masses

	t.Quantiles = make([][3]float64, len(x))
	sortedWeights := make([]float64, len(weights))
	for j, column := range columns {
		copy(sortedWeights, weights)
		stat.SortWeighted(column, sortedWeights)
		for i, level := range QuantileLevels {
			t.Quantiles[j][i] = stat.Quantile(level, stat.Empirical, column, sortedWeights)
		}
	}
}
