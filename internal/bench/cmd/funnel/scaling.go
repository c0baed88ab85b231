package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/pool"
)

// scaling measures the evaluations for an effective draw of the slowest
// coordinate as the safety factor ς shrinks, with h = ς/√L, on the Gaussians
// that stand for the funnel's neck and mouth.
func scaling(draws int) error {
	const d, smooth, convex = 10, 9.0, 1.0 / 9 // the paper's d, L and m
	safeties := []float64{1, 0.5, 0.25, 0.125}
	fmt.Println("| Region | Sampler | ς = 1 | 1/2 | 1/4 | 1/8 | Power of ς | Table 1 |")
	fmt.Println("| --- | --- | --- | --- | --- | --- | --- | --- |")
	for slow, region := range []string{"neck", "mouth"} {
		precision := []float64{smooth, convex}[slow]
		for power, name := range []string{"NURS", "RWM"} {
			costs := make([]float64, len(safeties))
			_, err := pool.Each(chains, len(safeties), func(_, i int) error {
				evals := 0
				target := nurs.LogDensityFunc(func(x []float64) float64 {
					evals++
					return -(x[0]*x[0] + precision*floats.Dot(x[1:], x[1:])) / 2
				})
				h, src, x := safeties[i]/math.Sqrt(smooth), rand.NewPCG(2, uint64(i)), make([]float64, d)
				// Table 1's number of transitions sets the thinning.
				sample, transitions := (&nurs.Sampler{Target: target, Initial: x, Spacing: h, Threshold: 0.01, MaxDoublings: 14, Src: src}).Sample, d*max(precision, 1/precision)
				if name == "RWM" {
					sample, transitions = (&nurs.RWM{Target: target, Initial: x, Spacing: h, Src: src}).Sample, d/(h*h*min(1, precision))
				}
				batch, series := mat.NewDense(int(transitions/5), d, nil), make([]float64, draws)
				for k := range series {
					sample(batch)
					series[k], evals = batch.At(0, slow), evals-1 // Each call evaluates its start again.
				}
				if costs[i] = float64(evals) / new(diag.Analyser).ESS(series, 1); math.IsNaN(costs[i]) {
					return fmt.Errorf("%s failed in the %s", name, region)
				}
				return nil
			})
			if err != nil {
				return err
			}
			fmt.Printf("| %s | %s |", region, name)
			var logSafety, logCost []float64
			for i, cost := range costs {
				fmt.Printf(" %.1e |", cost)
				logSafety, logCost = append(logSafety, math.Log(safeties[i])), append(logCost, math.Log(cost))
			}
			_, slope := stat.LinearRegression(logSafety, logCost, nil, false)
			fmt.Printf(" %.2f | %d |\n", slope, -1-power)
		}
	}
	return nil
}
