// Refit fits two decaying exponentials to readings that it simulates, adds a quarter more
// readings, and fits again. It prints the cost with and without the first fit.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/nurs/nurs"
)

const noise = 0.05

type reading struct{ time, value float64 }

// signal is the sum of a fast and a slow decay. Their rates and sizes trade off along a curved ridge.
func signal(x []float64, time float64) float64 {
	return x[0]*math.Exp(-x[2]*time) + x[1]*math.Exp(-x[3]*time)
}

// fit samples the posterior, with priors that are flat within the bounds.
func fit(data []reading, from *nurs.Result) *nurs.Result {
	logPosterior := func(x []float64) (lp float64) {
		for _, d := range data {
			r := (d.value - signal(x, d.time)) / noise
			lp -= r * r / 2
		}
		return lp
	}
	size := nurs.Between(0, 5)
	res, err := nurs.Run(context.Background(), nurs.LogDensityFunc(logPosterior), []float64{1, 1, 0.5, 2}, &nurs.Options{
		Names:  []string{"slow size", "fast size", "slow rate", "fast rate"},
		Bounds: append([]nurs.Bound{size, size}, nurs.Ordered(2, nurs.Between(0, 10))...),
		From:   from,
		Seed:   1,
	})
	if err != nil {
		log.Fatal(err)
	}
	return res
}

func report(what string, res *nurs.Result) {
	fmt.Printf("%-32s %6d evaluations, converged: %t\n", what, res.Evals, res.Converged())
}

func main() {
	truth, rng := []float64{1, 2, 0.4, 1.5}, rand.New(rand.NewPCG(1, 2))
	data := make([]reading, 40)
	for i := range data {
		time := 5 * rng.Float64()
		data[i] = reading{time, signal(truth, time) + noise*rng.NormFloat64()}
	}

	first := fit(data[:32], nil)
	report("32 readings:", first)
	report("40 readings, from nothing:", fit(data, nil))
	second := fit(data, first)
	report("40 readings, from the first fit:", second)
	fmt.Printf("\n%v\n", second.Summary())
}
