// Filter fits a population model to counts that it simulates. The likelihood has no closed
// form, so a bootstrap particle filter estimates it. Try -particles 10 to see too much noise.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

// population is a Gompertz model: the log of its size is an autoregression about the log of
// a typical size. It starts at that size, and each year's count is Poisson.
type population struct{ typical, memory, volatility float64 }

// next returns the log of the size a year later.
func (p population) next(logSize float64, rng *rand.Rand) float64 {
	return p.memory*logSize + (1-p.memory)*math.Log(p.typical) + p.volatility*rng.NormFloat64()
}

func (p population) simulate(years int, rng *rand.Rand) (counts []float64) {
	logSize := math.Log(p.typical)
	for range years {
		logSize = p.next(logSize, rng)
		counts = append(counts, distuv.Poisson{Lambda: math.Exp(logSize), Src: rng}.Rand())
	}
	return counts
}

// filter returns the log of an unbiased estimate of the likelihood, and the last year's size in
// one of n particles. Over the draws, that size follows its own posterior.
func (p population) filter(counts []float64, n int, rng *rand.Rand) (logLikelihood, lastSize float64) {
	particles, moved, weights := make([]float64, n), make([]float64, n), make([]float64, n)
	floats.AddConst(math.Log(p.typical), particles)
	for _, count := range counts {
		logFactorial, _ := math.Lgamma(count + 1)
		for i := range moved {
			moved[i] = p.next(particles[i], rng)
			weights[i] = math.Exp(count*moved[i] - math.Exp(moved[i]) - logFactorial)
		}
		total := floats.Sum(weights)
		if total == 0 {
			return math.Inf(-1), math.NaN() // An estimate of zero is as valid as any other.
		}
		logLikelihood += math.Log(total / float64(n))
		resample(particles, moved, weights, rng)
	}
	return logLikelihood, math.Exp(particles[rng.IntN(n)])
}

// resample fills dst from particles by systematic resampling. It overwrites weights.
func resample(dst, particles, weights []float64, rng *rand.Rand) {
	cumulative, last := floats.CumSum(weights, weights), len(weights)-1
	offset, j := rng.Float64(), 0
	for i := range dst {
		for j < last && cumulative[j] < cumulative[last]*(float64(i)+offset)/float64(len(dst)) {
			j++
		}
		dst[i] = particles[j]
	}
}

func main() {
	particles := flag.Int("particles", 120, "number of particles in the filter")
	flag.Parse()
	if *particles < 1 {
		log.Fatal("-particles must be at least 1")
	}

	const years = 30
	truth := population{typical: 20, memory: 0.7, volatility: 0.3}
	counts := truth.simulate(years, rand.New(rand.NewPCG(1, 2)))

	estimate := nurs.StochasticFunc(func(_ context.Context, seed uint64, x, outputs []float64) (float64, error) {
		rng := rand.New(rand.NewPCG(seed, 0)) // All of the filter's randomness comes from seed.
		logLikelihood, lastSize := population{x[0], x[1], x[2]}.filter(counts, *particles, rng)
		outputs[0] = lastSize
		return logLikelihood, nil
	})
	res, err := nurs.Run(context.Background(), estimate, nil, &nurs.Options{
		Names:   []string{"typical", "memory", "volatility"},
		Priors:  []nurs.Prior{nurs.LogUniform(5, 100), distuv.Uniform{Min: 0, Max: 1}, distuv.Uniform{Min: 0, Max: 1}},
		Outputs: []string{"last size"},
		Workers: 2,
		Seed:    1,
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("true values: %+v\n\n%v\n", truth, res.Summary())
	fmt.Printf("noise: the log likelihood has an sd of %.2f with %d particles\n", res.Noise, *particles)
	fmt.Printf("converged: %v, after %d evaluations\n", res.Converged(), res.Evals)
}
