package targets

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// These families hide mass that shows along one parameter through the best peak, and to few draws from the priors.

// gridPoints resolves the narrowest factor of these families by some twenty points for each sd.
const gridPoints = 20_001

// NarrowInOne is the family with a narrow second mode in one of 7 to 14 parameters, which dominates 1 to 3% of
// that parameter's prior. The priors are normal, and the other parameters are sharp and skewed.
func NarrowInOne(seed uint64) *Target {
	rng := rand.New(rand.NewPCG(seed, narrowInOneStream))
	d := 7 + rng.IntN(8)
	prior := distuv.Normal{Sigma: drawUniform(rng, 1.5, 3)}
	factors, grids := make([]func(float64) float64, d), make([][]float64, d)
	for j := range d {
		sharpness, centre := drawLogUniform(rng, 100, 1000), drawUniform(rng, -1, 1)
		factors[j] = func(x float64) float64 { return sharpness * (x - centre - math.Expm1(x-centre)) }
		grids[j] = floats.Span(make([]float64, gridPoints), centre-1, centre+1)
	}
	split := rng.IntN(d)
	broad, narrow, catchment := drawTwoModes(rng, prior)
	weight := drawUniform(rng, 0.3, 0.7)
	factors[split] = func(x float64) float64 {
		return vec.LogAdd(math.Log(weight)+narrow.LogProb(x), math.Log(1-weight)+broad.LogProb(x))
	}
	grids[split] = floats.Span(make([]float64, 4*gridPoints), -6, 6)

	t := &Target{Name: "narrow_in_one", Catchment: catchment, LogZ: new(float64), Budget: shortBudget}
	priors := make([]Prior, d)
	for j, factor := range factors {
		priors[j] = prior
		quantiles, logZ := integrate(grids[j], func(x float64) float64 { return factor(x) + prior.LogProb(x) })
		t.Quantiles = append(t.Quantiles, quantiles)
		*t.LogZ += logZ
	}
	t.LogLik = func(x []float64) (sum float64) {
		for j, factor := range factors {
			sum += factor(x[j])
		}
		return sum
	}
	return t.WithPriors(priors...)
}

// drawTwoModes draws a broad mode and a narrow one that dominates 1 to 3% of the prior.
func drawTwoModes(rng *rand.Rand, prior distuv.Normal) (broad, narrow distuv.Normal, catchment float64) {
	for !(catchment > 0.01 && catchment < 0.03) {
		side := float64(2*rng.IntN(2) - 1)
		broad = distuv.Normal{Mu: side * drawUniform(rng, 0.5, 2.5), Sigma: drawUniform(rng, 0.1, 0.3)}
		narrow = distuv.Normal{Mu: -side * drawUniform(rng, 0.5, 2.5), Sigma: drawLogUniform(rng, 0.002, 0.02)}
		reach := math.Abs(broad.Mu-narrow.Mu) * narrow.Sigma / broad.Sigma
		catchment = prior.CDF(narrow.Mu+reach) - prior.CDF(narrow.Mu-reach)
	}
	return broad, narrow, catchment
}

// integrate returns the quantiles and the log integral of a density, from its values on an even grid.
func integrate(grid []float64, logDensity func(float64) float64) (quantiles [3]float64, logIntegral float64) {
	weights := make([]float64, len(grid))
	for i, x := range grid {
		weights[i] = logDensity(x)
	}
	logSum := floats.LogSumExp(weights)
	for i, w := range weights {
		weights[i] = math.Exp(w - logSum)
	}
	for i, level := range QuantileLevels {
		quantiles[i] = stat.Quantile(level, stat.Empirical, grid, weights)
	}
	return quantiles, logSum + math.Log(grid[1]-grid[0])
}

// Plateau is the family of saturating curves A(1 − exp(−kt)), whose rate has a prior ten thousand to a hundred
// million times too wide. Nearly all of that prior is a plateau of the likelihood. It is uniform, with or
// without negative rates, or exponential.
func Plateau(seed uint64) *Target {
	const largestAmplitude = 2
	rng := rand.New(rand.NewPCG(seed, plateauStream))
	rate, noise := drawLogUniform(rng, 0.01, 10), drawUniform(rng, 0.01, 0.03)
	top := rate * drawLogUniform(rng, 1e4, 1e8)
	prior := []Prior{uniform(0, top), uniform(-top, top), distuv.Exponential{Rate: 1 / top}}[rng.IntN(3)]
	times := []float64{0.7 / rate, 1.4 / rate, 2.8 / rate, 5.6 / rate}

	t := &Target{Name: "plateau", Start: []float64{1, top / 10}, Budget: shortBudget}
	t.LogLik = func(x []float64) (sum float64) {
		for _, time := range times {
			sum += gauss(-math.Expm1(-rate*time), -x[0]*math.Expm1(-x[1]*time), noise)
		}
		return sum
	}
	t.WithPriors(uniform(0, largestAmplitude), prior)

	const side = 301
	amplitudes, rates := floats.Span(make([]float64, side), 0.8, 1.2), floats.Span(make([]float64, side), rate/2, 1.8*rate)
	overRates := func(a float64) float64 {
		_, logIntegral := integrate(rates, func(k float64) float64 { return t.LogProb([]float64{a, k}) })
		return logIntegral
	}
	overAmplitudes := func(k float64) float64 {
		_, logIntegral := integrate(amplitudes, func(a float64) float64 { return t.LogProb([]float64{a, k}) })
		return logIntegral
	}
	ofAmplitude, logZ := integrate(amplitudes, overRates)
	ofRate, _ := integrate(rates, overAmplitudes)
	t.Quantiles, t.LogZ = [][3]float64{ofAmplitude, ofRate}, &logZ
	return t
}

// TiedInteger is the family in which n·m + c is measured sharply, for an integer n and normal priors on m and c.
// Each value of n has a thin ridge of its own, and a few values to some thirty have mass.
func TiedInteger(seed uint64) *Target {
	const largest = 1000
	rng := rand.New(rand.NewPCG(seed, tiedIntegerStream))
	count, spread := math.Round(drawLogUniform(rng, 20, 500)), drawLogUniform(rng, 0.6, 4)
	unit := drawUniform(rng, 1, 5)
	m, c := distuv.Normal{Mu: unit, Sigma: 0.8 * spread * unit / count}, distuv.Normal{Sigma: 0.6 * spread * unit}
	measured, noise := count*unit, unit*drawLogUniform(rng, 1e-4, 0.1)

	t := &Target{Name: "tied_integer", Start: []float64{count, unit, 0}, Budget: shortBudget}
	t.LogLik = func(x []float64) float64 {
		return distuv.Normal{Mu: x[0]*x[1] + x[2], Sigma: noise}.LogProb(measured)
	}
	t.WithPriors(uniform(0.5, largest+0.5), m, c)
	t.Bounds[0] = transform.Bound{Kind: transform.Integer, Lo: 1, Hi: largest}

	values := floats.Span(make([]float64, largest), 1, largest)
	weights := make([]float64, largest)
	for i, n := range values {
		sd := floats.Norm([]float64{n * m.Sigma, c.Sigma, noise}, 2)
		weights[i] = distuv.Normal{Mu: n * unit, Sigma: sd}.Prob(measured) / largest
	}
	mean, sd := stat.PopMeanStdDev(values, weights)
	logZ := math.Log(floats.Sum(weights))
	t.Truth, t.LogZ = []Moment{{"n", mean, sd}}, &logZ
	t.Report = func(x []float64) []float64 { return x[:1] }
	return t
}
