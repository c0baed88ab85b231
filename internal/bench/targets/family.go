package targets

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/vec"
)

// Family makes a problem for each seed, and always the same one. A search can be
// tuned to a fixed problem, but hardly to a family.
type Family func(seed uint64) *Target

// Band is a range for a problem's smallest catchment. A mode's catchment is the
// share of the prior in which its term of the likelihood is the largest.
type Band struct{ Lo, Hi float64 }

// The bands in which the families are measured.
var (
	OverOnePercent  = Band{0.01, 1}
	UnderOnePercent = Band{0.001, 0.01}
	Tiny            = Band{0.0001, 0.001}
)

// Each family has its own random stream, so that one seed gives unrelated problems.
const (
	mixturesStream = iota + 1
	rotatedStream
	bentStream
	periodsStream
	narrowInOneStream
	plateauStream
	tiedIntegerStream
)

// layout is the weights, places and sizes of a generated problem's modes.
type layout struct {
	dim     int
	weights []float64
	centres [][]float64
	scales  []float64
}

// drawLayout draws 2 to 4 well-separated modes in 2 to 10 dimensions.
func drawLayout(rng *rand.Rand) layout {
	const reach, separation = 6, 5
	l := layout{dim: 2 + rng.IntN(9)}
	modes := 2 + rng.IntN(3)
	for len(l.centres) < modes {
		centre := make([]float64, l.dim)
		for j := range centre {
			centre[j] = drawUniform(rng, -reach, reach)
		}
		isNear := func(other []float64) bool { return floats.Distance(centre, other, 2) < separation }
		if slices.ContainsFunc(l.centres, isNear) {
			// Starting again cannot stall, as adding to a crowded square could.
			l.centres = nil
			continue
		}
		l.centres = append(l.centres, centre)
	}
	for range modes {
		l.weights = append(l.weights, drawUniform(rng, 1, 4))
		l.scales = append(l.scales, drawLogUniform(rng, 0.05, 0.4))
	}
	floats.Scale(1/floats.Sum(l.weights), l.weights)
	return l
}

func drawUniform(rng *rand.Rand, lo, hi float64) float64 { return lo + (hi-lo)*rng.Float64() }

func drawLogUniform(rng *rand.Rand, lo, hi float64) float64 {
	return lo * math.Pow(hi/lo, rng.Float64())
}

// component is the normalised density of one mode.
type component interface {
	logProb(x []float64) float64
}

// multimodal is a weighted sum of modes, and the priors under which it is searched.
type multimodal[C component] struct {
	priors     []Prior
	logWeights []float64
	modes      []C
}

func (m *multimodal[C]) add(logWeight float64, mode C) {
	m.logWeights = append(m.logWeights, logWeight)
	m.modes = append(m.modes, mode)
}

// logSum returns the log of the weighted sum of the modes.
func (m *multimodal[C]) logSum(x []float64) float64 {
	sum := math.Inf(-1)
	for k, mode := range m.modes {
		sum = vec.LogAdd(sum, m.logWeights[k]+mode.logProb(x))
	}
	return sum
}

// modeOf returns the mode whose term is the largest at x.
func (m *multimodal[C]) modeOf(x []float64) int {
	best, largest := 0, math.Inf(-1)
	for k, mode := range m.modes {
		term := m.logWeights[k] + mode.logProb(x)
		if term > largest {
			best, largest = k, term
		}
	}
	return best
}

func (m *multimodal[C]) logPrior(x []float64) (lp float64) {
	for j, prior := range m.priors {
		lp += prior.LogProb(x[j])
	}
	return lp
}

// smallestCatchment estimates the smallest catchment from prior draws, with a
// relative error of about a tenth. It stops early, with a rougher figure, once the
// catchment is clearly below floor.
func (m *multimodal[C]) smallestCatchment(rng *rand.Rand, floor float64) float64 {
	const enoughHits, clearSDs = 100, 3
	hits := make([]float64, len(m.modes))
	x := make([]float64, len(m.priors))
	for draws := 1.0; ; draws++ {
		for j, prior := range m.priors {
			x[j] = prior.Quantile(rng.Float64())
		}
		hits[m.modeOf(x)]++
		fewest := slices.Min(hits)
		atFloor := draws * floor
		if fewest >= enoughHits || fewest < atFloor-clearSDs*math.Sqrt(atFloor) {
			return fewest / draws
		}
	}
}

// firstInBand draws problems until one has its smallest catchment in the band. It
// returns that problem and the catchment.
func firstInBand[C component](rng *rand.Rand, band Band, draw func(*rand.Rand) *multimodal[C]) (*multimodal[C], float64) {
	for {
		m := draw(rng)
		catchment := m.smallestCatchment(rng, band.Lo)
		if catchment >= band.Lo && catchment < band.Hi {
			return m, catchment
		}
	}
}

// target returns the problem whose likelihood is the sum of the modes, with their
// own weights as the truth.
func (m *multimodal[C]) target(name string, catchment float64) *Target {
	t := &Target{Name: name, LogLik: m.logSum, ModeOf: m.modeOf, Catchment: catchment, Budget: shortBudget}
	for _, logWeight := range m.logWeights {
		t.ModeWeights = append(t.ModeWeights, math.Exp(logWeight))
	}
	return t.WithPriors(m.priors...)
}

// tractable is a component whose marginal distribution functions are known.
type tractable interface {
	component
	cdf(j int, x float64) float64
}

// exactQuantiles finds by bisection the marginal quantiles of the sum of the modes.
func exactQuantiles[C tractable](m *multimodal[C]) [][3]float64 {
	const reach, halvings = 20.0, 40
	quantiles := make([][3]float64, len(m.priors))
	for j := range quantiles {
		for i, level := range QuantileLevels {
			lo, hi := -reach, reach
			for range halvings {
				middle := (lo + hi) / 2
				below := 0.0
				for k, mode := range m.modes {
					below += math.Exp(m.logWeights[k]) * mode.cdf(j, middle)
				}
				if below < level {
					lo = middle
				} else {
					hi = middle
				}
			}
			quantiles[j][i] = (lo + hi) / 2
		}
	}
	return quantiles
}
