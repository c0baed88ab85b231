package nurs_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/nurs/nurs"
)

// Each benchmark alternates between its two sides and reports their ratio, so
// that a machine whose speed drifts affects both alike.

// work does something and returns how many evaluations it made.
type work func() int

// ratio returns a's time for an evaluation over b's.
func ratio(tb *testing.B, a, b work) float64 {
	var spent [2]time.Duration
	var evals [2]int
	for tb.Loop() {
		for i, w := range [2]work{a, b} {
			start := time.Now()
			evals[i] += w()
			spent[i] += time.Since(start)
		}
	}
	each := func(i int) float64 { return float64(spent[i]) / float64(evals[i]) }
	tb.ReportMetric(each(0), "ns/eval")
	return each(0) / each(1)
}

func steps(b *testing.B, s *nurs.Sampler, d, n int) work {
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

func bare(target nurs.LogDensity, d int) work {
	point, x, dir := make([]float64, d), make([]float64, d), make([]float64, d)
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
	b.ReportMetric(ratio(b, steps(b, s, 10, 50), bare(normal, 10)), "x-bare-loop")
}

// burning returns the standard normal, made to compute for about cost a call.
func burning(cost time.Duration) nurs.LogDensityFunc {
	burn := func(n int) (v float64) {
		for range n {
			v = math.Sqrt(v + 2)
		}
		return v
	}
	const trial = 2_000_000
	start := time.Now()
	runtime.KeepAlive(burn(trial))
	n := int(trial * float64(cost) / float64(time.Since(start)))
	return func(x []float64) float64 { return normalLogProb(x) + 0*burn(n) }
}

func BenchmarkSamplerWorkers(b *testing.B) {
	for _, cost := range []time.Duration{0, 100 * time.Microsecond, time.Millisecond} {
		b.Run(cost.String(), func(b *testing.B) {
			target, n := burning(cost), 1
			if cost == 0 {
				target, n = normal, 200
			}
			with := func(workers int) work {
				return steps(b, &nurs.Sampler{Target: target, Spacing: 0.05, Threshold: 0.001, MaxDoublings: 10, Workers: workers}, 10, n)
			}
			b.ReportMetric(ratio(b, with(1), with(2)), "speed-up")
		})
	}
}
