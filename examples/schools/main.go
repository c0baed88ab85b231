// Schools samples the eight-schools posterior, with the data of Rubin (1981).
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/nurs/nurs"
)

var (
	effect = []float64{28, 8, -3, 7, -1, 1, 18, 12}
	stderr = []float64{15, 10, 16, 11, 9, 11, 10, 18}
)

// logPosterior has mu ~ N(0, 5), tau ~ half-Cauchy(0, 5), eta ~ N(0, 1), and
// each school's effect ~ N(mu + tau·eta, stderr).
func logPosterior(x []float64) float64 {
	mu, tau := x[0], x[1]
	lp := -mu*mu/50 - math.Log1p(tau*tau/25)
	for j, eta := range x[2:] {
		r := (effect[j] - mu - tau*eta) / stderr[j]
		lp -= (eta*eta + r*r) / 2
	}
	return lp
}

func main() {
	opts := &nurs.Options{Names: []string{"mu", "tau"}, Bounds: make([]nurs.Bound, 10), MinESS: 10_000, Seed: 1}
	for j := range effect {
		opts.Names = append(opts.Names, fmt.Sprintf("eta[%d]", j+1))
	}
	start := make([]float64, 10)
	start[1], opts.Bounds[1] = 1, nurs.Above(0)

	res, err := nurs.Run(context.Background(), nurs.LogDensityFunc(logPosterior), start, opts)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.Summary())
	fmt.Printf("\nconverged: %v, after %d evaluations\n", res.Converged(), res.Evals)
}
