// Emulate calibrates a growth equation to published data with nursemu, and then with nurs.Run, and
// prints how often each called the solver.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/nursemu"
)

// weights were measured at times 1 to 15. They are Rat43 of NIST's Statistical Reference Datasets, which are in the public domain.
var weights = []float64{16.08, 33.83, 65.8, 97.2, 191.55, 326.2, 386.87, 520.53, 590.03, 651.92, 724.93, 699.56, 689.96, 637.56, 717.41}

// grow solves Richards's equation, w′ = rate·w·(1 − (w/limit)^shape), by the midpoint rule. It stands for a slow solver.
func grow(_ context.Context, x, predictions []float64) error {
	const steps = 20 // between measurements
	w, limit, rate, shape := x[0], x[1], x[2], x[3]
	slope := func(w float64) float64 { return rate * w * (1 - math.Pow(w/limit, shape)) }
	for t := range predictions {
		predictions[t] = w
		for range steps {
			w += slope(w+slope(w)/(2*steps)) / steps
		}
	}
	return nil
}

var ratePrior = distuv.LogNormal{Mu: math.Log(0.5), Sigma: 0.5}

// logDensity has normal errors with a log-uniform scale. The other priors are flat within the bounds.
func logDensity(x, predictions []float64) float64 {
	sigma := x[4]
	lp := ratePrior.LogProb(x[2]) - math.Log(sigma)
	for t, w := range weights {
		lp += distuv.Normal{Mu: predictions[t], Sigma: sigma}.LogProb(w)
	}
	return lp
}

func main() {
	ctx := context.Background()
	start := []float64{15, 700, 0.5, 1, 50}
	opts := &nurs.Options{
		Names:  []string{"first", "limit", "rate", "shape", "sigma"},
		Bounds: []nurs.Bound{nurs.Between(1, 100), nurs.Between(400, 1000), nurs.Above(0), nurs.Between(0.2, 5), nurs.Above(0)},
		Seed:   1,
	}
	model := &nursemu.Model{Predict: grow, Predictions: len(weights), LogDensity: logDensity, Fast: []int{4}}
	emulated, err := nursemu.Run(ctx, model, start, opts)
	if err != nil {
		log.Fatal(err)
	}

	exact, err := nurs.Run(ctx, nurs.SimulatorFunc(func(ctx context.Context, x, _ []float64) (float64, error) {
		predictions := make([]float64, len(weights))
		err := grow(ctx, x, predictions)
		return logDensity(x, predictions), err
	}), start, opts)
	if err != nil {
		log.Fatal(err)
	}

	fmt.Printf("%v\n\n%v\n\n", emulated.Summary(), exact.Summary())
	fmt.Printf("nursemu.Run: %5d calls, converged: %t\n", emulated.Evals, emulated.Converged())
	fmt.Printf("nurs.Run:    %5d calls, converged: %t\n", exact.Evals, exact.Converged())
}
