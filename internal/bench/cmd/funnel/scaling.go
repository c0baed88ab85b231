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

// The paper's d, L and m.
const (
	gaussianDim    = 10
	smooth, convex = 9.0, 1.0 / 9
)

// region is a Gaussian that stands for a part of the funnel. Its first coordinate
// has unit precision.
type region struct {
	name      string
	precision float64 // of the other coordinates
	slowest   int     // the coordinate that mixes most slowly
}

// contender is a sampler in Table 1.
type contender struct {
	name  string
	power int // of ς in its cost
	// start returns a chain's sampler, and the table's transitions for an effective draw.
	start func(target nurs.LogDensity, r region, h float64, src rand.Source) (sample func(*mat.Dense), transitions float64)
}

func startNURS(target nurs.LogDensity, r region, h float64, src rand.Source) (func(*mat.Dense), float64) {
	s := &nurs.Sampler{Target: target, Initial: make([]float64, gaussianDim), Spacing: h, Threshold: 0.01, MaxDoublings: maxDoublings, Src: src}
	return s.Sample, gaussianDim * max(r.precision, 1/r.precision)
}

func startRWM(target nurs.LogDensity, r region, h float64, src rand.Source) (func(*mat.Dense), float64) {
	s := &nurs.RWM{Target: target, Initial: make([]float64, gaussianDim), Spacing: h, Src: src}
	return s.Sample, gaussianDim / (h * h * min(1, r.precision))
}

// scaling measures the evaluations for an effective draw of the slowest
// coordinate as the safety factor ς shrinks, with h = ς/√L, on the Gaussians
// that stand for the funnel's neck and mouth.
func scaling(draws int) error {
	safeties := []float64{1, 0.5, 0.25, 0.125}
	fmt.Println("| Region | Sampler | ς = 1 | 1/2 | 1/4 | 1/8 | Power of ς | Table 1 |")
	fmt.Println("| --- | --- | --- | --- | --- | --- | --- | --- |")
	for _, r := range []region{{"neck", smooth, 0}, {"mouth", convex, 1}} {
		for _, c := range []contender{{"NURS", -1, startNURS}, {"RWM", -2, startRWM}} {
			costs := make([]float64, len(safeties))
			_, err := pool.Each(chains, len(safeties), func(_, i int) error {
				costs[i] = c.cost(r, safeties[i]/math.Sqrt(smooth), draws, rand.NewPCG(2, uint64(i)))
				if math.IsNaN(costs[i]) {
					return fmt.Errorf("%s failed in the %s", c.name, r.name)
				}
				return nil
			})
			if err != nil {
				return err
			}
			fmt.Printf("| %s | %s |", r.name, c.name)
			for _, cost := range costs {
				fmt.Printf(" %.1e |", cost)
			}
			fmt.Printf(" %.2f | %d |\n", fittedPower(safeties, costs), c.power)
		}
	}
	return nil
}

// cost returns the evaluations for an effective draw, from a thinned chain.
func (c contender) cost(r region, h float64, draws int, src rand.Source) float64 {
	const keptPerEffectiveDraw = 5
	evals := 0
	target := nurs.LogDensityFunc(func(x []float64) float64 {
		evals++
		return -(x[0]*x[0] + r.precision*floats.Dot(x[1:], x[1:])) / 2
	})
	sample, transitions := c.start(target, r, h, src)
	batch := mat.NewDense(int(transitions/keptPerEffectiveDraw), gaussianDim, nil)
	series := make([]float64, draws)
	for k := range series {
		sample(batch)
		series[k] = batch.At(0, r.slowest)
		evals-- // Each call evaluates its start again.
	}
	return float64(evals) / new(diag.Analyser).ESS(series, 1)
}

// fittedPower returns the slope of log y against log x.
func fittedPower(x, y []float64) float64 {
	var logX, logY []float64
	for i := range x {
		logX = append(logX, math.Log(x[i]))
		logY = append(logY, math.Log(y[i]))
	}
	_, slope := stat.LinearRegression(logX, logY, nil, false)
	return slope
}
