package nurs_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

// Ordering two parameters removes the copy of the mode in which their labels are swapped.
func ExampleOrdered() {
	logProb := func(x []float64) float64 { // The sum is measured as 5, and the product as 4.
		return distuv.Normal{Mu: x[0] + x[1], Sigma: 0.1}.LogProb(5) + distuv.Normal{Mu: x[0] * x[1], Sigma: 0.1}.LogProb(4)
	}
	res, err := nurs.Run(context.Background(), nurs.LogDensityFunc(logProb), []float64{2, 3}, &nurs.Options{Bounds: nurs.Ordered(2, nurs.Above(0)), Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	rows := res.Summary().Rows
	fmt.Printf("%.0f < %.0f\n", rows[0].Mean, rows[1].Mean)
	// Output: 1 < 4
}

// The density gets all three shares. A block joins other bounds with slices.Concat.
func ExampleSimplex() {
	logProb := func(x []float64) (lp float64) {
		shares, total := x[:3], x[3]
		for i, count := range []float64{100, 300, 600} {
			lp += distuv.Poisson{Lambda: total * shares[i]}.LogProb(count)
		}
		return lp
	}
	res, err := nurs.Run(context.Background(), nurs.LogDensityFunc(logProb), []float64{0.3, 0.3, 0.4, 500}, &nurs.Options{
		Bounds: slices.Concat(nurs.Simplex(3), []nurs.Bound{nurs.Above(0)}),
		Seed:   1,
	})
	if err != nil {
		log.Fatal(err)
	}
	rows := res.Summary().Rows
	fmt.Printf("%.1f %.1f %.1f\n", rows[0].Mean, rows[1].Mean, rows[2].Mean)
	// Output: 0.1 0.3 0.6
}

// The density sees only whole numbers.
func ExampleIntegers() {
	logProb := func(x []float64) float64 { // Some coins of 7.5 g each weigh 53 ± 3 g together.
		return distuv.Normal{Mu: 7.5 * x[0], Sigma: 3}.LogProb(53)
	}
	res, err := nurs.Run(context.Background(), nurs.LogDensityFunc(logProb), []float64{5}, &nurs.Options{Bounds: []nurs.Bound{nurs.Integers(1, 20)}, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res.Summary().Rows[0].Q50, "coins")
	// Output: 7 coins
}

// A prior transform can make one prior depend on another. This one is uniform on the unit disc.
func ExampleOptions_priorTransform() {
	disc := func(x, u []float64) {
		sin, cos := math.Sincos(2 * math.Pi * u[1])
		x[0], x[1] = math.Sqrt(u[0])*cos, math.Sqrt(u[0])*sin
	}
	likelihood := func(x []float64) float64 {
		return distuv.Normal{Mu: x[0], Sigma: 0.1}.LogProb(-0.4) + distuv.Normal{Mu: x[1], Sigma: 0.1}.LogProb(0.3)
	}
	res, err := nurs.Run(context.Background(), nurs.LogDensityFunc(likelihood), nil, &nurs.Options{Names: []string{"x", "y"}, PriorTransform: disc, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	rows := res.Summary().Rows
	fmt.Printf("(%.1f, %.1f), log evidence %.0f\n", rows[0].Mean, rows[1].Mean, res.Evidence.Log)
	// Output: (-0.4, 0.3), log evidence -1
}

// A fit to more data can begin from the last fit, and then needs no start.
func ExampleOptions_from() {
	data := []float64{2.5, 3.5, 4.5, 5.5}
	var last *nurs.Result
	start := []float64{0}
	for _, n := range []int{2, 4} {
		logProb := func(x []float64) (lp float64) {
			for _, y := range data[:n] {
				lp += distuv.Normal{Mu: x[0], Sigma: 1}.LogProb(y)
			}
			return lp
		}
		res, err := nurs.Run(context.Background(), nurs.LogDensityFunc(logProb), start, &nurs.Options{From: last, Seed: 1})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%d data: %.0f\n", n, res.Summary().Rows[0].Mean)
		last, start = res, nil
	}
	// Output:
	// 2 data: 3
	// 4 data: 4
}

// Workers call the density concurrently, and do not change the draws.
func ExampleOptions_workers() {
	target := nurs.LogDensityFunc(func(x []float64) float64 { return -x[0] * x[0] / 2 })
	var means []float64
	for _, workers := range []int{1, 8} {
		res, err := nurs.Run(context.Background(), target, []float64{0}, &nurs.Options{Workers: workers, Seed: 1})
		if err != nil {
			log.Fatal(err)
		}
		means = append(means, res.Summary().Rows[0].Mean)
	}
	fmt.Println(means[0] == means[1])
	// Output: true
}

// An average over a latent variable is an unbiased estimate of the likelihood. The average must
// be of densities, and not of their logs.
func ExampleStochasticFunc() {
	const particles = 4
	estimate := nurs.StochasticFunc(func(_ context.Context, seed uint64, x, _ []float64) (float64, error) {
		rng := rand.New(rand.NewPCG(seed, 0))
		sum := 0.0
		for range particles {
			latent := x[0] + rng.NormFloat64()
			sum += distuv.Normal{Mu: latent, Sigma: 1}.Prob(3)
		}
		return math.Log(sum / particles), nil
	})
	res, err := nurs.Run(context.Background(), estimate, []float64{0}, &nurs.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	row := res.Summary().Rows[0]
	fmt.Printf("mean %.0f, variance %.0f, noisy: %v\n", row.Mean, row.SD*row.SD, res.Noise > 0)
	// Output: mean 3, variance 2, noisy: true
}

// A check that is not made does not stand against Converged, so look at what was left out.
func ExampleCheck() {
	target := nurs.LogDensityFunc(func(x []float64) float64 { return -x[0] * x[0] / 2 })
	res, err := nurs.Run(context.Background(), target, []float64{0}, &nurs.Options{SearchEvals: -1, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("converged:", res.Converged())
	for _, check := range res.Checks {
		if check.Status != nurs.CheckComplete {
			fmt.Println(check)
		}
	}
	// Output:
	// converged: true
	// other modes: not made
}

// While a call waits, Options.Progress shows the cause.
func ExampleReportWait() {
	licences := make(chan struct{}, 1) // Only one copy of the solver may run at a time.
	simulate := nurs.SimulatorFunc(func(ctx context.Context, x, _ []float64) (float64, error) {
		end := nurs.ReportWait(ctx, "waiting for a licence")
		licences <- struct{}{}
		end()
		defer func() { <-licences }()
		return -x[0] * x[0] / 2, nil
	})
	res, err := nurs.Run(context.Background(), simulate, []float64{0}, &nurs.Options{Workers: 2, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("converged:", res.Converged())
	// Output: converged: true
}
