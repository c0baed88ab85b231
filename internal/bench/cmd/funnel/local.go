package main

import (
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/targets"
)

const firstSeed, seeds = 11001, 5

// localRuns give each seed about a thousand effective draws, and keep some twenty times as many.
var localRuns = []struct {
	name    string
	sampler measure.SelfTuned
	evals   int64
}{
	{"`UniformSphere`", measure.SelfTuned{Direction: nurs.UniformSphere{}, Thin: 800}, 100_000_000},
	{"`CoordinateAxes`", measure.SelfTuned{Direction: nurs.CoordinateAxes{}, Thin: 200}, 30_000_000},
}

// local measures Sampler with default fields and no warm-up. A row pools the seeds as
// its chains, and the lines below the table judge each seed alone, on every parameter.
func local(shrink int) error {
	printHead()
	var notes string
	for _, run := range localRuns {
		funnel := targets.Funnel()
		funnel.Budget = run.evals / int64(shrink)
		var omegas [][]float64
		var costs []float64
		var evals int64
		right, shortest := 0, math.MaxInt
		start := time.Now()
		for seed := range uint64(seeds) {
			chain, score, err := run.sampler.Chain(funnel, firstSeed+seed)
			if err != nil {
				return err
			}
			omegas = append(omegas, mat.Col(nil, 0, chain))
			shortest = min(shortest, chain.RawMatrix().Rows)
			costs = append(costs, float64(score.Evals)/score.ESS)
			evals += score.Evals
			if score.Right() {
				right++
			}
		}
		var pooled []float64
		for _, omega := range omegas {
			pooled = append(pooled, omega[:shortest]...)
		}
		printRow("`Sampler`, no `Spacing`, "+run.name, pooled, seeds, evals, time.Since(start))
		notes += fmt.Sprintf("\n%s: %d of %d seeds have right moments. An effective draw costs %.0f in the median, and %.0f at worst.",
			run.name, right, seeds, measure.Median(costs), slices.Max(costs))
	}
	fmt.Println(notes)
	return nil
}
