// Changepoint finds the year in which explosions in British coal mines became rarer, with the
// data of Jarrett (Biometrika, 1979).
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

const firstYear, lastYear = 1851, 1962

// explosions counts, for each year, those that killed ten or more.
var explosions = []float64{
	4, 5, 4, 1, 0, 4, 3, 4, 0, 6, 3, 3, 4, 0, 2, 6, 3, 3, 5, 4, 5, 3, 1, 4, 4, 1, 5, 5,
	3, 4, 2, 5, 2, 2, 3, 4, 2, 1, 3, 2, 2, 1, 1, 1, 1, 3, 0, 0, 1, 0, 1, 1, 0, 0, 3, 1,
	0, 3, 2, 2, 0, 1, 1, 1, 0, 1, 0, 1, 0, 0, 0, 2, 1, 0, 0, 0, 1, 1, 0, 2, 3, 3, 1, 1,
	2, 1, 1, 1, 1, 2, 3, 3, 0, 0, 0, 1, 4, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0, 1, 0, 1,
}

// logLikelihood has Poisson counts, whose rate falls from early to late in the given year.
func logLikelihood(x []float64) (lp float64) {
	year, late, early := int(x[0]), x[1], x[2]
	for i, n := range explosions {
		rate := early
		if firstYear+i >= year {
			rate = late
		}
		logFactorial, _ := math.Lgamma(n + 1)
		lp += n*math.Log(rate) - rate - logFactorial
	}
	return lp
}

func main() {
	rate := distuv.Exponential{Rate: 0.5}
	res, err := nurs.Run(context.Background(), nurs.LogDensityFunc(logLikelihood), nil, &nurs.Options{
		Names:  []string{"year", "late", "early"},
		Bounds: slices.Concat([]nurs.Bound{nurs.Integers(firstYear+1, lastYear)}, nurs.Ordered(2, nurs.Above(0))),
		Priors: []nurs.Prior{nil, rate, rate}, // The year is uniform.
		Seed:   1,
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.Summary())
	if e := res.Evidence; e != nil {
		fmt.Printf("\nlog evidence: %.2f ± %.2f\n", e.Log, e.MCSE)
	}
	fmt.Printf("converged: %v, after %d evaluations\n", res.Converged(), res.Evals)
}
