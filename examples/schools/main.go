// Schools samples the eight-schools posterior of Rubin (1981).
package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
)

var (
	effect = []float64{28, 8, -3, 7, -1, 1, 18, 12}
	stderr = []float64{15, 10, 16, 11, 9, 11, 10, 18}
)

// logPosterior is in μ/3, log τ and the eight standardised effects.
func logPosterior(x []float64) float64 {
	mu, tau := 3*x[0], math.Exp(x[1])
	lp := -mu*mu/50 - math.Log1p(tau*tau/25) + x[1]
	for j, eta := range x[2:] {
		r := (effect[j] - mu - tau*eta) / stderr[j]
		lp -= (eta*eta + r*r) / 2
	}
	return lp
}

func main() {
	const n = 200_000
	s := &nurs.Sampler{Target: nurs.LogDensityFunc(logPosterior), Initial: make([]float64, 10), Spacing: 1, Threshold: 0.05, Src: rand.NewPCG(1, 2)}
	draws := mat.NewDense(n, 10, nil)
	if s.Sample(draws); s.Err() != nil {
		log.Fatal(s.Err())
	}
	var mu, tau float64
	for i := range n {
		mu += 3 * draws.At(i, 0) / n
		tau += math.Exp(draws.At(i, 1)) / n
	}
	fmt.Printf("mu %.1f\ntau %.1f\n", mu, tau)
}
