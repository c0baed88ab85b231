package nurs_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

func ExampleRun() {
	banana := func(x []float64) float64 {
		r := x[1] - x[0]*x[0]
		return -(x[0]-1)*(x[0]-1)/2 - 5*r*r
	}
	res, err := nurs.Run(context.Background(), nurs.LogDensityFunc(banana), []float64{0, 0}, &nurs.Options{Names: []string{"x", "y"}, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	for _, row := range res.Summary().Rows { // Or print the whole Summary as a table.
		fmt.Printf("%s: %.0f\n", row.Name, row.Mean)
	}
	fmt.Println("converged:", res.Converged())
	// Output:
	// x: 1
	// y: 2
	// converged: true
}

// The density needs no Jacobian and no check of the bounds.
func ExampleBound() {
	logProb := func(x []float64) float64 {
		rate, p, angle, trials := x[0], x[1], x[2], x[3]
		return -rate + 6*math.Log(p) + (trials-6)*math.Log1p(-p) + 4*math.Cos(angle)
	}
	res, err := nurs.Run(context.Background(), nurs.LogDensityFunc(logProb), []float64{1, 0.5, 0, 8}, &nurs.Options{
		Bounds: []nurs.Bound{nurs.Above(0), nurs.Between(0, 1), nurs.Periodic(0, 2*math.Pi), nurs.Fixed()},
		Seed:   1,
	})
	if err != nil {
		log.Fatal(err)
	}
	rows := res.Summary().Rows
	fmt.Printf("%.0f %.1f %v\n", rows[0].Mean, rows[1].Mean, rows[3].Mean)
	// Output: 1 0.7 8
}

// Draws and derived quantities can be streamed in constant memory.
func ExampleDraw() {
	var sum, n float64
	_, err := nurs.Run(context.Background(), nurs.LogDensityFunc(func(x []float64) float64 { return -x[0] * x[0] / 2 }), []float64{0}, &nurs.Options{
		Derived: []nurs.Derived{{Name: "square", Func: func(x []float64) float64 { return x[0] * x[0] }}},
		OnDraw: func(d nurs.Draw) error {
			sum, n = sum+d.Derived[0], n+1
			return nil
		},
		DiscardDraws: true,
		Draws:        10_000,
		Thin:         2,
		Seed:         1,
	})
	fmt.Printf("%v draws, mean square %.1f, %v\n", n, sum/n, err)
	// Output: 40000 draws, mean square 1.0, <nil>
}

// A run with a checkpoint continues when it is run again, and can be loaded
// without its density.
func ExampleLoad() {
	dir, err := os.MkdirTemp("", "checkpoint")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	target := nurs.LogDensityFunc(func(x []float64) float64 { return -x[0] * x[0] / 2 })
	for _, draws := range []int{100, 300} {
		if _, err := nurs.Run(context.Background(), target, []float64{0}, &nurs.Options{Draws: draws, Checkpoint: dir}); err != nil {
			log.Fatal(err)
		}
		res, err := nurs.Load(dir)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(res.Chains[0].Dims())
	}
	// Output:
	// 100 1
	// 300 1
}

func ExampleResult_WriteStanCSV() {
	dir, err := os.MkdirTemp("", "draws")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	res, err := nurs.Run(context.Background(), nurs.LogDensityFunc(func(x []float64) float64 { return -x[0] * x[0] / 2 }), []float64{0}, &nurs.Options{Chains: 2})
	if err != nil {
		log.Fatal(err)
	}
	paths, err := res.WriteStanCSV(dir)
	if err != nil {
		log.Fatal(err)
	}
	for _, path := range paths {
		fmt.Println(filepath.Base(path))
	}
	// Output:
	// draws_1.csv
	// draws_2.csv
}

func ExampleWarning() {
	res, err := nurs.Run(context.Background(), nurs.LogDensityFunc(func(x []float64) float64 { return -x[0] * x[0] / 2 }), []float64{0}, &nurs.Options{Draws: 20, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	for _, w := range res.Warnings {
		if w.Kind == nurs.WarnLowESS {
			fmt.Println("run longer for", w.Names)
		}
	}
	// Output: run longer for [x0]
}

func ExampleDensityError() {
	gamma := nurs.LogDensityFunc(func(x []float64) float64 { return math.Log(x[0]) - x[0] })
	_, err := nurs.Run(context.Background(), gamma, []float64{0}, &nurs.Options{Names: []string{"rate"}})
	var failure *nurs.DensityError
	if errors.As(err, &failure) {
		fmt.Println(failure.Point, errors.Is(err, nurs.ErrBadStart))
	}
	fmt.Println(err)
	// Output:
	// [0] true
	// nurs: chain 0 at (rate=0): the start has no density: the log density is -Inf
}

// remote stands for a density that is computed elsewhere, and so can fail.
type remote struct{}

func (remote) LogProb([]float64) float64 { panic("only LogProbs is called") }

func (remote) LogProbs(ctx context.Context, dst []float64, x *mat.Dense) error {
	for i := range dst {
		dst[i] = -math.Abs(x.At(i, 0) - 3)
	}
	return ctx.Err()
}

func ExampleBatchLogDensity() {
	res, err := nurs.Run(context.Background(), remote{}, []float64{0}, &nurs.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f\n", res.Summary().Rows[0].Q50)
	// Output: 3
}

func ExampleSummarize() {
	rng := rand.New(rand.NewPCG(1, 2))
	chains := []*mat.Dense{mat.NewDense(1000, 1, nil), mat.NewDense(1000, 1, nil)}
	for _, chain := range chains {
		chain.Apply(func(int, int, float64) float64 { return 10 + rng.NormFloat64() }, chain)
	}
	fmt.Println(nurs.Summarize(chains, []string{"mu"}).Rows[0].Rhat < 1.01)
	chains[1].Scale(2, chains[1])
	fmt.Println(nurs.Summarize(chains, []string{"mu"}).Warnings[0].Kind)
	// Output:
	// true
	// rhat
}

// With priors the target is the log likelihood, and no start is needed.
func ExamplePrior() {
	likelihood := nurs.LogDensityFunc(func(x []float64) float64 { // The square of x is measured as 4.
		return distuv.Normal{Mu: x[0] * x[0], Sigma: 0.1}.LogProb(4)
	})
	res, err := nurs.Run(context.Background(), likelihood, nil, &nurs.Options{Priors: []nurs.Prior{distuv.Normal{Mu: 1, Sigma: 2}}, MinESS: 4000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	for _, mode := range res.Modes {
		fmt.Printf("mode at %.0f with weight %.1f\n", mode.Point[0], mode.Weight)
	}
	fmt.Printf("log evidence %.1f\n", res.Evidence.Log)
	// Output:
	// mode at 2 with weight 0.7
	// mode at -2 with weight 0.3
	// log evidence -2.8
}

// A bound cuts a prior, so this is a half-normal and a log-uniform.
func ExampleLogUniform() {
	res, err := nurs.Run(context.Background(), nurs.LogDensityFunc(func([]float64) float64 { return 0 }), nil, &nurs.Options{
		Priors: []nurs.Prior{distuv.UnitNormal, nurs.LogUniform(0.1, 10)},
		Bounds: []nurs.Bound{nurs.Above(0), {}},
		MinESS: 4000,
		Seed:   1,
	})
	if err != nil {
		log.Fatal(err)
	}
	rows := res.Summary().Rows
	fmt.Printf("mean %.1f, median %.0f\n", rows[0].Mean, rows[1].Q50)
	// Output: mean 0.8, median 1
}

// What a simulator computes on the way is kept with each draw, at no extra cost.
func ExampleSimulatorFunc() {
	simulate := nurs.SimulatorFunc(func(ctx context.Context, x, outputs []float64) (float64, error) {
		outputs[0] = 4.0 / 3 * math.Pi * math.Pow(x[0], 3)
		return distuv.Normal{Mu: outputs[0], Sigma: 1}.LogProb(33), ctx.Err()
	})
	res, err := nurs.Run(context.Background(), simulate, []float64{1}, &nurs.Options{Names: []string{"radius"}, Outputs: []string{"volume"}, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	for _, row := range res.Summary().Rows {
		fmt.Printf("%s: %.0f\n", row.Name, row.Mean)
	}
	// Output:
	// radius: 2
	// volume: 33
}

func ExampleResult_Unwrapped() {
	north := nurs.LogDensityFunc(func(x []float64) float64 { return 50 * math.Cos(x[0]*math.Pi/180) })
	res, err := nurs.Run(context.Background(), north, []float64{10}, &nurs.Options{Bounds: []nurs.Bound{nurs.Periodic(0, 360)}, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(mat.Max(res.Chains[0]) > 350, mat.Max(res.Unwrapped()[0]) < 50)
	// Output: true true
}
