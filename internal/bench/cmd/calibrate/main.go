// Calibrate runs simulation-based calibration (Talts, Betancourt, Simpson,
// Vehtari and Gelman, 2018) of Run with its default options.
//
// It draws parameters from a model's prior and data from those, samples the
// posterior, and ranks the true parameters among the draws. If Run is exact the
// ranks are uniform. It exits with status 1 if they are not.
package main

import (
	"flag"
	"fmt"
	"log"
	"math/rand/v2"
	"runtime"
	"slices"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/targets"
	"github.com/nurs/nurs/internal/pool"
	"github.com/nurs/nurs/internal/stattest"
)

const (
	// thinned draws are ranked against. A default run has ten times as many
	// effective draws, so these are as good as independent.
	thinned   = 99
	bins      = 10
	firstSeed = 72001
	// level is the chance that an exact sampler fails on one model.
	level = 0.002
	// leastSets gives each bin enough ranks for a chi-square test.
	leastSets = 10 * bins
)

func main() {
	log.SetFlags(0)
	sets := flag.Int("sets", 500, "simulated data sets for each model, at least 100")
	flag.Parse()
	if *sets < leastSets {
		log.Fatalf("-sets must be at least %d", leastSets)
	}
	passed := true
	for _, m := range []model{regression(), hierarchical(), signal(), estimated()} {
		r, err := calibrate(m, *sets)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: %d data sets, %d converged, median %.0f evaluations\n", m.name, *sets, r.converged, r.evals)
		for j, name := range append(m.names, "log density") {
			fmt.Printf("  %-12s p = %.3f  %4.0f\n", name, r.p[j], r.counts[j])
		}
		passed = passed && r.uniform()
	}
	if !passed {
		log.Fatal("the ranks are not uniform")
	}
	fmt.Println("the ranks are uniform")
}

// report holds, for each parameter and then for the log density, the histogram
// of its ranks and the p-value of that under uniformity.
type report struct {
	counts    [][]float64
	p         []float64
	converged int
	evals     float64
}

func (r *report) uniform() bool { return slices.Min(r.p) > level/float64(len(r.p)) }

func calibrate(m model, sets int) (*report, error) {
	ranks := make([][]int, sets)
	converged := make([]bool, sets)
	evals := make([]float64, sets)
	_, err := pool.Each(runtime.NumCPU(), sets, func(_, i int) error {
		seed := uint64(firstSeed + i)
		run := measure.Run
		truth, target := m.simulate(rand.New(rand.NewPCG(seed, 1)))
		if target.Start == nil {
			run = measure.FromPriors
		}
		res, err := run(target, nurs.Options{Seed: seed})
		if err != nil {
			return err
		}
		converged[i] = res.Converged()
		evals[i] = float64(res.Evals)
		for j, v := range truth {
			ranks[i] = append(ranks[i], rank(v, measure.Column(res.Chains, j)))
		}
		ranks[i] = append(ranks[i], rank(target.LogProb(truth), logProbsAt(target, res)))
		return nil
	})
	if err != nil {
		return nil, err
	}
	r := &report{evals: measure.Median(evals)}
	for j := range ranks[0] {
		counts := make([]float64, bins)
		for _, row := range ranks {
			counts[row[j]*bins/(thinned+1)]++
		}
		r.counts, r.p = append(r.counts, counts), append(r.p, stattest.ChiSquareP(counts, slices.Repeat([]float64{1.0 / bins}, bins)))
	}
	for _, ok := range converged {
		if ok {
			r.converged++
		}
	}
	return r, nil
}

// logProbsAt returns the log density at each draw. A run that has only estimates does not know it.
func logProbsAt(t *targets.Target, res *nurs.Result) (logProbs []float64) {
	if t.Estimate == nil {
		return slices.Concat(res.LogProbs...)
	}
	for _, chain := range res.Chains {
		for i := range chain.RawMatrix().Rows {
			logProbs = append(logProbs, t.LogProb(chain.RawRowView(i)))
		}
	}
	return logProbs
}

func rank(v float64, draws []float64) (below int) {
	for k := range thinned {
		if draws[k*len(draws)/thinned] < v {
			below++
		}
	}
	return below
}
