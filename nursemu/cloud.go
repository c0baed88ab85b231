package nursemu

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// The walks place seededPoints of the cloud, which leaves most of it in the bulk.
	cloudSize, seededPoints = 200, 50
	// The cloud is warmer than the posterior, so that calls also cover its tails.
	cloudTemperature = 1.5
	// Each round moves every point leastSweeps times, and once more for each parameter.
	leastSweeps = 16
)

// A cloud is rough draws from an emulated density, among which calls are chosen. Nothing rests on their being exact.
type cloud [][]float64

func newCloud(e *emulator, rng *rand.Rand) (c cloud) {
	for range cloudSize {
		c = append(c, e.scatter(e.top, rng))
	}
	return c
}

// move follows a change in the emulator, by differential evolution (ter Braak, Statistics and Computing 16, 2006).
func (c cloud) move(e *emulator, rng *rand.Rand) {
	predictions := make([]float64, e.user.Predictions)
	density := func(y []float64) float64 {
		varied := e.variedAt(y)
		if !(e.region.reach(varied) < 1) {
			return math.Inf(-1)
		}
		e.emulate(predictions, varied)
		return e.logDensity(y, predictions)
	}
	values := make([]float64, len(c))
	for i, y := range c {
		values[i] = density(y)
	}
	d := len(c[0])
	const optimalStep, shortestShare = 1.7, 0.1 // Shorter steps serve a bent density.
	sweeps := leastSweeps + d
	for sweep := range sweeps {
		if sweep == sweeps/2 {
			c.replaceStragglers(values, e.goodDepth()+float64(len(e.fast)), rng)
		}
		for i, y := range c {
			step := optimalStep / math.Sqrt(float64(d)) * math.Pow(shortestShare, rng.Float64()*rng.Float64())
			trial := slices.Clone(y)
			floats.AddScaled(trial, step, c[rng.IntN(len(c))])
			floats.AddScaled(trial, -step, c[rng.IntN(len(c))])
			if value := density(trial); value > values[i]-cloudTemperature*rng.ExpFloat64() {
				c[i], values[i] = trial, value
			}
		}
	}
}

// seed puts part of the cloud about the stations of some walks, in proportion to their tempered marginal
// densities. So it enters any arm that they found.
func (c cloud) seed(e *emulator, walks []*walk, rng *rand.Rand) {
	var stations []station
	var weights []float64
	for _, w := range walks {
		highest := w.highest().marginal
		for _, s := range w.stations[1:] {
			stations, weights = append(stations, s), append(weights, math.Exp((s.marginal-highest)/cloudTemperature))
		}
	}
	if !(floats.Sum(weights) > 0) {
		return
	}
	choice := distuv.NewCategorical(weights, rng)
	for i := range seededPoints {
		c[i] = e.scatter(stations[int(choice.Rand())].peak, rng)
	}
}

// replaceStragglers puts each point that is more than depth below the upper quartile on one that is not. Such
// a point is stuck where an earlier emulator had invented mass.
func (c cloud) replaceStragglers(values []float64, depth float64, rng *rand.Rand) {
	const upperQuartile = 0.75
	floor := slices.Sorted(slices.Values(values))[int(upperQuartile*float64(len(values)))] - depth
	sound := slices.DeleteFunc(vec.Indices(len(c)), func(i int) bool { return values[i] <= floor })
	for i := range c {
		if values[i] <= floor && len(sound) > 0 {
			other := sound[rng.IntN(len(sound))]
			c[i], values[i] = c[other], values[other]
		}
	}
}
