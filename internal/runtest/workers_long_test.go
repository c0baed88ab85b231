//go:build long && go1.25

package runtest_test

import (
	"math"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/targets"
)

// speedUps returns the depth with one worker over that with each number of them,
// as a geometric mean over seeds, and the most that guesses added to the evaluations.
func speedUps(t *testing.T, target *targets.Target, run runner, cost func([]float64) float64, workers []int) (speed []float64, waste float64) {
	const seeds = 3
	speed = make([]float64, len(workers))
	for seed := range uint64(seeds) {
		one, alone := onClock(t, target, run, nurs.Options{Seed: firstSeed + seed}, cost)
		for i, n := range workers {
			res, depth := onClock(t, target, run, nurs.Options{Seed: firstSeed + seed, Workers: n}, cost)
			requireSameDraws(t, one, res)
			speed[i] = speed[i] + math.Log(alone/depth)/seeds
			waste = max(waste, float64(res.Evals)/float64(one.Evals))
		}
	}
	for i, v := range speed {
		speed[i] = math.Exp(v)
	}
	t.Logf("%-10s %5.1f, at most %.2f times the evaluations", target.Name, speed, waste)
	return speed, waste
}

func TestLongWorkersShortenARun(t *testing.T) {
	workers := []int{4, 32, 256}
	if os.Getenv("NURS_CURVE") != "" {
		workers = []int{4, 32, 256, 2, 8, 16, 64, 128, 1024}
	}
	six := []*targets.Target{realTarget(t, "schools"), realTarget(t, "kidiq"), realTarget(t, "garch"), realTarget(t, "lotka"), fieldTarget(t, "sir"), fieldTarget(t, "rv_k2_24")}
	for name, c := range map[string]struct {
		cost  func([]float64) float64
		least []float64
	}{"even": {evenTimes, []float64{3.8, 22, 45}}, "uneven": {unevenTimes, []float64{3.7, 11, 13.5}}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			mean := slices.Repeat([]float64{1}, len(workers))
			for _, target := range six {
				speed, waste := speedUps(t, target, measure.Run, c.cost, workers)
				assert.LessOrEqual(t, waste, 2.0)
				for i, v := range speed {
					mean[i] *= math.Pow(v, 1.0/6)
				}
			}
			t.Logf("geometric mean %5.1f with %v workers", mean, workers)
			for i, least := range c.least {
				assert.Greater(t, mean[i], least, "%d workers", workers[i])
			}
			if len(workers) > 3 {
				speedUps(t, fieldTarget(t, "sn_w0wa"), measure.FromPriors, c.cost, workers[:3])
				speedUps(t, fieldTarget(t, "eprv3_1"), measure.FromPriors, c.cost, workers[:3])
			}
		})
	}
}
