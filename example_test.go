package nurs_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	exprand "golang.org/x/exp/rand" //lint:ignore SA1019 Its sources must keep working as Src.
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/nurs/nurs"
)

// With no Spacing, the Sampler needs no tuning. The start here is thousands of
// standard deviations from the mass, which lies along a narrow ridge.
func ExampleSampler_Warmup() {
	target, _ := distmv.NewNormal([]float64{300, -200}, mat.NewSymDense(2, []float64{1, 0.999, 0.999, 1}), nil)
	s := &nurs.Sampler{Target: target, Initial: []float64{0, 0}, Src: rand.NewPCG(1, 2)}
	if err := s.Warmup(1000); err != nil {
		log.Fatal(err)
	}
	draws := mat.NewDense(5000, 2, nil)
	s.Sample(draws)
	mean, sd := stat.MeanStdDev(mat.Col(nil, 0, draws), nil)
	fmt.Printf("%.0f ± %.0f %v\n", mean, sd, s.Err())
	// Output: 300 ± 1 <nil>
}

// This is an affine-invariant ensemble sampler. Each half of the walkers moves
// along the differences of the other half, which meanwhile stays still.
func ExampleDifferences() {
	const dim, sweeps = 2, 500
	const walkers = 4 * dim // in each half
	target, _ := distmv.NewNormal([]float64{0, 0}, mat.NewSymDense(dim, []float64{1, 990, 990, 1e6}), nil)
	rng := rand.New(rand.NewPCG(1, 2))
	halves := [2]*mat.Dense{mat.NewDense(walkers, dim, nil), mat.NewDense(walkers, dim, nil)}
	for _, half := range halves {
		half.Apply(func(_, _ int, _ float64) float64 { return rng.NormFloat64() }, half)
	}

	s := &nurs.Sampler{Target: target, Src: rng}
	var xs, ys []float64
	for turn := range 2 * sweeps {
		moving, still := halves[turn%2], halves[1-turn%2]
		var err error
		s.Direction, err = nurs.Differences(still)
		if err != nil {
			log.Fatal(err)
		}
		for i := range walkers {
			if _, err := s.Step(moving.RawRowView(i)); err != nil {
				log.Fatal(err)
			}
			xs = append(xs, moving.At(i, 0))
			ys = append(ys, moving.At(i, 1))
		}
	}
	fmt.Printf("%.2f\n", stat.Correlation(xs, ys, nil))
	// Output: 0.99
}

// This is the paper's algorithm. A gonum distribution is a target, and a source
// from golang.org/x/exp/rand serves as well as one from math/rand/v2.
func ExampleSampler() {
	target, _ := distmv.NewNormal([]float64{1, -2}, mat.NewSymDense(2, []float64{1, 0.5, 0.5, 1}), nil)
	s := &nurs.Sampler{
		Target:    target,
		Initial:   []float64{0, 0},
		Spacing:   0.5,
		Threshold: 0.01,
		Src:       exprand.NewSource(1),
	}
	draws := mat.NewDense(5000, 2, nil)
	s.Sample(draws)
	if err := s.Err(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f %.0f\n", stat.Mean(mat.Col(nil, 0, draws), nil), stat.Mean(mat.Col(nil, 1, draws), nil))
	// Output: 1 -2
}

func ExampleSampler_Step() {
	s := &nurs.Sampler{
		Target:       nurs.LogDensityFunc(func(x []float64) float64 { return -x[0] * x[0] / 2 }),
		Spacing:      0.1,
		MaxDoublings: 5,
	}
	x := []float64{0}
	stats, err := s.Step(x)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(1<<stats.Doublings, "points,", stats.Evals, "evaluations, stopped by", stats.Stop)
	// Output: 32 points, 33 evaluations, stopped by max doublings
}

func ExamplePreconditioned() {
	cov := mat.NewSymDense(2, []float64{1, 0.99, 0.99, 1})
	target, _ := distmv.NewNormal([]float64{0, 0}, cov, nil)
	along, err := nurs.Preconditioned(cov)
	if err != nil {
		log.Fatal(err)
	}
	s := &nurs.Sampler{Target: target, Initial: []float64{0, 0}, Spacing: 0.3, Threshold: 0.1, Direction: along, Src: rand.NewPCG(1, 2)}
	draws := mat.NewDense(5000, 2, nil)
	s.Sample(draws)
	fmt.Printf("%.2f %v\n", stat.Correlation(mat.Col(nil, 0, draws), mat.Col(nil, 1, draws), nil), s.Err())
	// Output: 0.99 <nil>
}

func ExampleHitAndRun() {
	line, err := nurs.GaussianLine([]float64{3, 0}, mat.NewSymDense(2, []float64{1, 0, 0, 4}))
	if err != nil {
		log.Fatal(err)
	}
	h := &nurs.HitAndRun{Line: line, Initial: []float64{0, 0}, Src: rand.NewPCG(1, 2)}
	draws := mat.NewDense(5000, 2, nil)
	h.Sample(draws)
	fmt.Printf("%.0f %v\n", stat.Mean(mat.Col(nil, 0, draws), nil), h.Err())
	// Output: 3 <nil>
}

func ExampleRWM() {
	r := &nurs.RWM{
		Target:  nurs.LogDensityFunc(func(x []float64) float64 { return -(x[0] - 3) * (x[0] - 3) / 2 }),
		Initial: []float64{0},
		Spacing: 2.4,
		Src:     rand.NewPCG(1, 2),
	}
	draws := mat.NewDense(5000, 1, nil)
	r.Sample(draws)
	fmt.Printf("%.0f %v\n", stat.Mean(mat.Col(nil, 0, draws), nil), r.Err())
	// Output: 3 <nil>
}

// sphere is the standard normal, which along any line is a parabola.
type sphere struct{}

func (sphere) LogProb(x []float64) float64 { return -floats.Dot(x, x) / 2 }

func (sphere) Line(x, dir []float64) func(dst, t []float64) {
	xx, xd, dd := floats.Dot(x, x), floats.Dot(x, dir), floats.Dot(dir, dir)
	return func(dst, t []float64) {
		for i, ti := range t {
			dst[i] = -(xx + 2*ti*xd + ti*ti*dd) / 2
		}
	}
}

// Each lattice point here costs the same in any dimension.
func ExampleLineLogDensity() {
	s := &nurs.Sampler{Target: sphere{}, Initial: make([]float64, 100), Spacing: 0.2, Threshold: 0.01, Direction: nurs.CoordinateAxes{}, Src: rand.NewPCG(1, 2)}
	draws := mat.NewDense(2000, 100, nil)
	s.Sample(draws)
	fmt.Printf("%.0f %v\n", stat.StdDev(draws.RawRowView(1999), nil), s.Err())
	// Output: 1 <nil>
}
