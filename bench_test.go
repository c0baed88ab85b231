package nurs_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/targets"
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

func BenchmarkFunnelLines(b *testing.B) {
	s := &nurs.Sampler{Target: new(targets.FunnelLines), Spacing: 0.01, MaxDoublings: 14}
	b.ReportMetric(1/ratio(b, steps(b, s, 11, 20), bare(nurs.LogDensityFunc(targets.Funnel().LogProb), 11)), "x-faster-than-bare")
}

// runs returns work that calls Run on a 10-d density.
func runs(b *testing.B, f nurs.LogDensity, opts nurs.Options) work {
	return func() int {
		opts.Seed++
		res, err := nurs.Run(context.Background(), f, make([]float64, 10), &opts)
		if err != nil {
			b.Fatal(err)
		}
		return int(res.Evals)
	}
}

func BenchmarkRunWorkers(b *testing.B) {
	for name, f := range map[string]nurs.LogDensity{"0s": normal, "100µs": burning(100 * time.Microsecond)} {
		for _, many := range []int{2, 256} {
			b.Run(fmt.Sprint(name, "/", many), func(b *testing.B) {
				with := func(workers int) work { return runs(b, f, nurs.Options{Workers: workers, MaxEvals: 20_000}) }
				b.ReportMetric(ratio(b, with(1), with(many)), "speed-up")
			})
		}
	}
}

// BenchmarkRunChecks reports the share of a run on a 10 µs density that goes on
// convergence checks, by timing the one that ends it, which is the only one that
// covers every parameter. Summary does more than a check, so it is an upper bound.
func BenchmarkRunChecks(b *testing.B) {
	f := burning(10 * time.Microsecond)
	var running, checking time.Duration
	for seed := uint64(1); b.Loop(); seed++ {
		start := time.Now()
		res, err := nurs.Run(context.Background(), f, make([]float64, 10), &nurs.Options{Seed: seed, MinESS: 10_000})
		if err != nil {
			b.Fatal(err)
		}
		running += time.Since(start)
		start = time.Now()
		res.Summary()
		checking += time.Since(start)
	}
	b.ReportMetric(100*checking.Seconds()/running.Seconds(), "%-of-run")
}

func BenchmarkRunCheckpoint(b *testing.B) {
	f := burning(10 * time.Microsecond)
	plain := nurs.Options{MaxEvals: 500_000}
	saving := func() int {
		opts := plain
		opts.Checkpoint = b.TempDir()
		return runs(b, f, opts)()
	}
	b.ReportMetric(ratio(b, saving, func() int { return runs(b, f, plain)() }), "x-without")
}

// BenchmarkRunOverhead compares a whole run on lotka with a loop that makes as
// many evaluations at the run's own draws.
func BenchmarkRunOverhead(b *testing.B) {
	t := realTarget(b, "lotka")
	for name, opts := range map[string]nurs.Options{"default": {}, "200k": {MaxEvals: t.Budget}} {
		b.Run(name, func(b *testing.B) {
			var res *nurs.Result
			run := func() int {
				var err error
				opts.Seed++
				if res, err = measure.Run(t, opts); err != nil {
					b.Fatal(err)
				}
				return int(res.Evals)
			}
			b.ReportMetric(ratio(b, run, func() int {
				for i := range int(res.Evals) {
					t.LogProb(res.Chains[0].RawRowView(i % rows(res.Chains[0])))
				}
				return int(res.Evals)
			}), "x-density")
		})
	}
}

// BenchmarkRunAgainstGonum compares effective draws a second on the six real
// posteriors. Run it with -cpu 1.
func BenchmarkRunAgainstGonum(b *testing.B) {
	six, _ := realTargets(b)
	ratios := make([][]float64, len(six))
	for seed := uint64(1); b.Loop(); seed++ {
		for i, t := range six {
			res, ours, err := measure.Timed(t, nurs.Options{Seed: seed, MaxEvals: t.Budget})
			if err != nil {
				b.Fatal(err)
			}
			oracle, err := measure.NewOracle(t, res)
			if err != nil {
				b.Fatal(err)
			}
			theirs := oracle.Score(measure.Gonum, seed)
			ratios[i] = append(ratios[i], ours.ESS/ours.Elapsed.Seconds()/(theirs.ESS/theirs.Elapsed.Seconds()))
		}
	}
	for i, t := range six {
		b.ReportMetric(stat.GeometricMean(ratios[i], nil), "x-"+t.Name)
	}
	b.ReportMetric(stat.GeometricMean(slices.Concat(ratios...), nil), "x-geomean")
}

// BenchmarkRunOwnWork reports the time of a run to a verdict outside the density,
// for each evaluation, and the memory that the process has taken so far.
func BenchmarkRunOwnWork(b *testing.B) {
	for _, suite := range []string{"field", "scaling"} {
		problems, err := measure.Suite(suite)
		if err != nil {
			b.Skip(err)
		}
		for _, p := range problems {
			if suite == "scaling" && p.Dim < 400 {
				continue
			}
			b.Run(p.Name, func(b *testing.B) {
				var inside time.Duration
				var evals int64
				target := p.Target(0)
				timed := *target
				timed.LogProb = func(x []float64) float64 {
					defer func(start time.Time) { inside += time.Since(start) }(time.Now())
					return target.LogProb(x)
				}
				for seed := uint64(9001); b.Loop(); seed++ {
					res, err := measure.Run(&timed, nurs.Options{Seed: seed})
					if err != nil {
						b.Fatal(err)
					}
					evals += res.Evals
				}
				var stats runtime.MemStats
				runtime.ReadMemStats(&stats)
				b.ReportMetric(float64((b.Elapsed()-inside).Microseconds())/float64(evals), "µs/eval")
				b.ReportMetric(float64(stats.Sys>>20), "MB")
			})
		}
	}
}
