package nurs_test

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/stopwatch"
	"github.com/nurs/nurs/internal/bench/targets"
)

func steps(b *testing.B, s *nurs.Sampler, d, n int) stopwatch.Work {
	x := make([]float64, d)
	s.Src = rand.NewPCG(1, 1)
	return func() (evals int) {
		for range n {
			stats, err := s.Step(x)
			if err != nil {
				b.Fatal(err)
			}
			evals += stats.Evals
		}
		return evals
	}
}

// bareLoop forms points on a line and calls the density, and does no more.
//
//go:noinline
func bareLoop(target nurs.LogDensity, point, x, dir []float64, n int) (sum float64) {
	for k := range n {
		t := 0.01 * float64(k&2047-1024)
		for j := range point {
			point[j] = x[j] + t*dir[j]
		}
		sum += target.LogProb(point)
	}
	return sum
}

func bare(target nurs.LogDensity, d int) stopwatch.Work {
	point := make([]float64, d)
	x := make([]float64, d)
	dir := make([]float64, d)
	nurs.UniformSphere{}.Rand(dir, rand.New(rand.NewPCG(1, 1)))
	return func() int {
		const n = 1 << 17
		bareLoop(target, point, x, dir, n)
		return n
	}
}

func BenchmarkSamplerOverhead(b *testing.B) {
	s := &nurs.Sampler{Target: normal, Spacing: 0.01, Threshold: 0.001, MaxDoublings: 12}
	b.ReportAllocs()
	b.ReportMetric(stopwatch.Ratio(b, steps(b, s, 10, 50), bare(normal, 10)), "x-bare-loop")
}

func BenchmarkSamplerWorkers(b *testing.B) {
	for _, cost := range []time.Duration{0, 100 * time.Microsecond, time.Millisecond} {
		b.Run(cost.String(), func(b *testing.B) {
			target := stopwatch.Burning(normal, cost)
			n := 1
			if cost == 0 {
				target, n = normal, 200
			}
			with := func(workers int) stopwatch.Work {
				return steps(b, &nurs.Sampler{Target: target, Spacing: 0.05, Threshold: 0.001, MaxDoublings: 10, Workers: workers}, 10, n)
			}
			b.ReportMetric(stopwatch.Ratio(b, with(1), with(2)), "speed-up")
		})
	}
}

func BenchmarkFunnelLines(b *testing.B) {
	s := &nurs.Sampler{Target: new(targets.FunnelLines), Spacing: 0.01, MaxDoublings: 14}
	b.ReportMetric(1/stopwatch.Ratio(b, steps(b, s, 11, 20), bare(nurs.LogDensityFunc(targets.Funnel().LogProb), 11)), "x-faster-than-bare")
}
