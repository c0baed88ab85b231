package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/targets"
	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/pool"
)

const (
	chains = 2
	dim    = 11

	bins, reach = 60, 12.0 // of the histograms over ω
	keptOmegas  = 100_000  // a chain
	keptPoints  = 2500

	spacing, maxDoublings = 0.01, 14 // the paper's h and M
	progressLines         = 20

	walkFactor = 20 // A random walk's steps are cheap, so it gets this many times more.
	runDivisor = 10 // Run gets one evaluation for this many transitions.
)

// record is what is kept of one chain, in memory that does not grow with it.
type record struct {
	count, accepted, jump [bins]float64 // by the ω that a transition left
	omega                 []float64
	points                [][]float64
	evals                 int64
}

// add counts one transition, unless it left from beyond the histograms.
func (r *record) add(from, to []float64, accepted bool) {
	bin := int(math.Floor((from[0] + reach) / (2 * reach) * bins))
	if bin < 0 || bin >= bins {
		return
	}
	r.count[bin]++
	for j := range from {
		r.jump[bin] += (to[j] - from[j]) * (to[j] - from[j])
	}
	if accepted {
		r.accepted[bin]++
	}
}

func nursKernel(threshold float64) func(rand.Source) stepper {
	return func(src rand.Source) stepper {
		s := &nurs.Sampler{Target: new(targets.FunnelLines), Spacing: spacing, Threshold: threshold, MaxDoublings: maxDoublings, Src: src}
		return s.Step
	}
}

type stepper func(x []float64) (nurs.Stats, error)

// simulate makes the given number of transitions in all, from the funnel's start.
func simulate(name string, transitions int, kernel func(rand.Source) stepper) ([]record, error) {
	records := make([]record, chains)
	n := transitions / chains
	start := time.Now()
	_, err := pool.Each(chains, chains, func(_, c int) error {
		r := &records[c]
		step := kernel(rand.NewPCG(1, uint64(c)))
		x := targets.Funnel().Start
		from := make([]float64, dim)
		for i := 1; i <= n; i++ {
			copy(from, x)
			stats, err := step(x)
			if err != nil {
				return err
			}
			r.evals += int64(stats.Evals - 1) // Sample would not evaluate the old state again.
			r.add(from, x, stats.ShiftAccepted)
			if i%max(1, n/keptOmegas) == 0 {
				r.omega = append(r.omega, x[0])
			}
			if i%(n/keptPoints) == 0 {
				r.points = append(r.points, slices.Clone(x))
			}
			if c == 0 && i%(n/progressLines) == 0 {
				left := time.Duration(float64(time.Since(start)) * float64(n-i) / float64(i))
				log.Printf("%s: %d%%, %v left", name, 100*i/n, left.Round(time.Second))
			}
		}
		return nil
	})
	if err == nil {
		var omega []float64
		var evals int64
		for _, r := range records {
			omega = append(omega, r.omega...)
			evals = evals + r.evals
		}
		printRow(name, omega, chains, evals, time.Since(start))
	}
	return records, err
}

func printHead() {
	fmt.Println("| Sampler | Evaluations | Seconds | ESS of ω | Evaluations each | sd of ω (3) | 0.1% (-9.27) | 99.9% (9.27) |")
	fmt.Println("| --- | --- | --- | --- | --- | --- | --- | --- |")
}

func printRow(name string, omega []float64, chains int, evals int64, elapsed time.Duration) {
	m := new(diag.Analyser).Mixing(omega, chains)
	ess := min(m.Bulk, m.Tail)
	slices.Sort(omega)
	fmt.Printf("| %s | %.1e | %.0f | %.0f | %.2g | %.2f | %.1f | %.1f |\n", name, float64(evals), elapsed.Seconds(), ess, float64(evals)/ess,
		stat.StdDev(omega, nil), stat.Quantile(0.001, stat.Empirical, omega, nil), stat.Quantile(0.999, stat.Empirical, omega, nil))
}

func paper(transitions int, dir string) error {
	printHead()
	records, err := simulate("`Sampler`, ε = 0", transitions, nursKernel(0))
	if err != nil {
		return err
	}
	return drawFigures(records, dir)
}

func compare(transitions int) error {
	printHead()
	for _, threshold := range []float64{0.001, 0.1} {
		if _, err := simulate(fmt.Sprint("`Sampler`, ε = ", threshold), transitions, nursKernel(threshold)); err != nil {
			return err
		}
	}
	funnel := targets.Funnel()
	for _, h := range []float64{spacing, 1} {
		walk := func(src rand.Source) stepper {
			return (&nurs.RWM{Target: nurs.LogDensityFunc(funnel.LogProb), Spacing: h, Src: src}).Step
		}
		if _, err := simulate(fmt.Sprint("`RWM`, h = ", h), walkFactor*transitions, walk); err != nil {
			return err
		}
	}
	start := time.Now()
	res, err := measure.Run(funnel, nurs.Options{Chains: chains, Workers: chains, Seed: 1, MaxEvals: int64(transitions / runDivisor)})
	if err == nil {
		printRow("`Run`", measure.Column(res.Chains, 0), chains, res.Evals, time.Since(start))
	}
	return err
}
