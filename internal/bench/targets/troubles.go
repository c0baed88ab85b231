package targets

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/combin"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// Troubles returns small problems of kinds that have misled users of other
// samplers. Those without a start are run from priors.
func Troubles() []*Target {
	return []*Target{
		mixtureMeans(2), mixtureMeans(3), wideComponent(), twoModes33(), wideBounds(), modelChoice(), farData(),
		penalised("penalty_inf", math.Inf(-1)), penalised("penalty_1e10", -1e10), penalised("penalty_9999", -9999),
		squares(),
	}
}

// AliasedPeriod is the family of SinusoidWithPeriod with a period of 4.23 days.
func AliasedPeriod(seed uint64) *Target {
	const period = 4.23
	return SinusoidWithPeriod(period, rand.New(rand.NewPCG(seed, periodsStream)))
}

func normalDensity(x, mean, sd float64) float64 { return math.Exp(logNormal(x, mean, sd)) }

// logIntegral returns the log of the integral of exp(logF) from lo to hi.
func logIntegral(logF func(float64) float64, lo, hi float64) float64 {
	const nodes = 2000
	return math.Log(quad.Fixed(func(x float64) float64 { return math.Exp(logF(x)) }, lo, hi, nodes, nil, 0))
}

// mixtureMeans fits the k means of an equal mixture of unit normals to k clusters
// of four points, at 0, 12 and so on. Each order of the means is a mode. The
// clusters are so far apart that the evidence is a product over them.
func mixtureMeans(k int) *Target {
	const gap, lo, hi = 12, -10, 34
	offsets := []float64{-0.9, -0.3, 0.3, 0.9}
	logShare := -math.Log(float64(k))
	logCluster := func(mean float64) (lp float64) {
		for _, y := range offsets {
			lp += logShare + logNormal(y, mean, 1)
		}
		return lp
	}
	orders := combin.NumPermutations(k, k)
	logZ := math.Log(float64(orders)) + float64(k)*(logIntegral(logCluster, -gap/2, gap/2)-math.Log(hi-lo))
	t := known(fmt.Sprint("means", k), k, uniform(lo, hi), logZ, func(means []float64) (lp float64) {
		for cluster := range k {
			for _, offset := range offsets {
				term := math.Inf(-1)
				for _, mean := range means {
					term = vec.LogAdd(term, logNormal(gap*float64(cluster)+offset, mean, 1))
				}
				lp += logShare + term
			}
		}
		return lp
	})
	t.ModeWeights = repeat(1/float64(orders), orders)
	t.ModeOf = func(means []float64) int {
		order := make([]int, k)
		floats.Argsort(slices.Clone(means), order)
		return combin.PermutationIndex(order, k, k)
	}
	return t.marginals(lo, hi, func(_ int, mean float64) (sum float64) {
		for cluster := range k {
			sum += math.Exp(logCluster(mean - gap*float64(cluster)))
		}
		return sum
	})
}

// wideComponent has a quarter of its mass in a normal that is 100 times as wide as the rest.
func wideComponent() *Target {
	const d, share, width = 8, 0.25, 100
	const between = 10 // a radius that parts the two components
	t := mixed("wide_component", repeat(0, d), 0, ball(1-share, d, 0, 1), ball(share, d, 0, width))
	t.ModeWeights = []float64{1 - share, share}
	t.ModeOf = func(x []float64) int { return side(floats.Norm(x, 2) > between) }
	return t
}

// twoModes33 has 33 parameters, and two modes in the first. The broad mode is the light one.
func twoModes33() *Target {
	const d, reach, light, valley = 33, 10, 0.1, 3.5
	broad := distuv.Normal{Mu: -3, Sigma: 1}
	narrow := distuv.Normal{Mu: 6, Sigma: 0.3}
	logMarginal := func(j int, x float64) float64 {
		if j > 0 {
			return logNormal(x, 1, 0.5)
		}
		return vec.LogAdd(math.Log(light)+broad.LogProb(x), math.Log(1-light)+narrow.LogProb(x))
	}
	t := known("twomodes33", d, uniform(-reach, reach), -d*math.Log(2*reach), func(x []float64) (lp float64) {
		for j, v := range x {
			lp += logMarginal(j, v)
		}
		return lp
	})
	t.ModeWeights = []float64{light, 1 - light}
	t.ModeOf = func(x []float64) int { return side(x[0] > valley) }
	return t.marginals(-reach, reach, func(j int, x float64) float64 { return math.Exp(logMarginal(j, x)) })
}

// wideBounds starts in one of two modes, inside bounds that are 220 sds wide.
func wideBounds() *Target {
	const far, sd, reach = 6000, 100, 11_000
	t := mixed("wide_bounds", []float64{0}, 0, ball(0.5, 1, 0, sd), ball(0.5, 1, far, sd))
	t.Bounds[0] = transform.Range(-reach, reach)
	t.ModeWeights = []float64{0.5, 0.5}
	t.ModeOf = func(x []float64) int { return side(x[0] > far/2) }
	return t
}

// modelChoice lets x[0] pick one of two models of equal evidence. The first has a
// constant likelihood. The second fits the other five parameters, so its
// likelihood is far lower nearly everywhere.
func modelChoice() *Target {
	const fitted, priorSD, datum, noise = 5, 5, 1, 0.2
	logEach := logNormal(datum, 0, math.Hypot(priorSD, noise))
	logZ := fitted * logEach
	t := &Target{Name: "model_choice", LogZ: &logZ, Budget: shortBudget, ModeWeights: []float64{0.5, 0.5}}
	t.ModeOf = func(x []float64) int { return side(x[0] > 0.5) }
	t.LogLik = func(x []float64) (lp float64) {
		if t.ModeOf(x) == 0 {
			return logZ
		}
		for _, v := range x[1:] {
			lp += logNormal(datum, v, noise)
		}
		return lp
	}
	priors := slices.Repeat([]Prior{normal(0, priorSD)}, 1+fitted)
	priors[0] = uniform(0, 1)
	const reach = 5 * priorSD
	return t.WithPriors(priors...).marginals(-reach, reach, func(j int, x float64) float64 {
		prior := math.Exp(priors[j].LogProb(x))
		if j == 0 {
			return prior
		}
		return prior * (1 + math.Exp(logNormal(datum, x, noise)-logEach))
	})
}

// farData has data 20 prior sds out. Their errors have heavy tails, so there is
// also a negligible mode in which they are all outliers.
func farData() *Target {
	const points, centre, lo, hi = 20, 20, -10, 30
	data := floats.Span(make([]float64, points), centre-0.5, centre+0.5)
	noise := distuv.StudentsT{Sigma: 0.5, Nu: 3}
	logLik := func(x []float64) (lp float64) {
		for _, y := range data {
			lp += noise.LogProb(y - x[0])
		}
		return lp
	}
	logPosterior := func(mean float64) float64 { return logLik([]float64{mean}) + logNormal(mean, 0, 1) }
	t := known("far_data", 1, normal(0, 1), logIntegral(logPosterior, lo, hi), logLik)
	return t.marginals(lo, hi, func(_ int, mean float64) float64 { return math.Exp(logPosterior(mean)) })
}

// penalised has a real likelihood in a box that holds 0.01% of the prior, and a
// penalty that stands for "impossible" elsewhere. The truth ignores the 2e-6 of
// the mass that the box cuts off.
func penalised(name string, penalty float64) *Target {
	const d, datum, noise, halfWidth = 3, 1, 0.02, 0.1
	logZ := d * logNormal(datum, 0, math.Hypot(1, noise))
	t := known(name, d, normal(0, 1), logZ, func(x []float64) (lp float64) {
		for _, v := range x {
			if math.Abs(v-datum) > halfWidth {
				return penalty
			}
			lp += logNormal(datum, v, noise)
		}
		return lp
	})
	return t.marginals(datum-halfWidth, datum+halfWidth, func(_ int, x float64) float64 {
		return normalDensity(x, 0, 1) * normalDensity(datum, x, noise)
	})
}

// squares has six parameters that enter only as squares, and so 64 equal modes.
func squares() *Target {
	const d, modes, reach, datum, noise = 6, 1 << 6, 5, 4, 0.4
	logEach := func(x float64) float64 { return logNormal(datum, x*x, noise) }
	logZ := d * (logIntegral(logEach, -reach, reach) - math.Log(2*reach))
	t := known("squares6", d, uniform(-reach, reach), logZ, func(x []float64) (lp float64) {
		for _, v := range x {
			lp += logEach(v)
		}
		return lp
	})
	t.ModeWeights = repeat(1.0/modes, modes)
	t.ModeOf = func(x []float64) (signs int) {
		for _, v := range x {
			signs = 2*signs + side(v > 0)
		}
		return signs
	}
	return t.marginals(-reach, reach, func(_ int, x float64) float64 { return math.Exp(logEach(x)) })
}
