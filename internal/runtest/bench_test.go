package runtest_test

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/stopwatch"
)

// runs returns work that calls Run on a 10-d density.
func runs(b *testing.B, f nurs.LogDensity, opts nurs.Options) stopwatch.Work {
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
	for name, f := range map[string]nurs.LogDensity{"0s": normal, "100µs": stopwatch.Burning(normal, 100*time.Microsecond)} {
		for _, many := range []int{2, 256} {
			b.Run(fmt.Sprint(name, "/", many), func(b *testing.B) {
				with := func(workers int) stopwatch.Work { return runs(b, f, nurs.Options{Workers: workers, MaxEvals: 20_000}) }
				b.ReportMetric(stopwatch.Ratio(b, with(1), with(many)), "speed-up")
			})
		}
	}
}

// BenchmarkRunChecks reports the share of a run on a 10 µs density that goes on
// convergence checks, by timing the one that ends it, which is the only one that
// covers every parameter. Summary does more than a check, so it is an upper bound.
func BenchmarkRunChecks(b *testing.B) {
	f := stopwatch.Burning(normal, 10*time.Microsecond)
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
	f := stopwatch.Burning(normal, 10*time.Microsecond)
	plain := nurs.Options{MaxEvals: 500_000}
	saving := func() int {
		opts := plain
		opts.Checkpoint = b.TempDir()
		return runs(b, f, opts)()
	}
	b.ReportMetric(stopwatch.Ratio(b, saving, func() int { return runs(b, f, plain)() }), "x-without")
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
				res, err = measure.Run(t, opts)
				if err != nil {
					b.Fatal(err)
				}
				return int(res.Evals)
			}
			b.ReportMetric(stopwatch.Ratio(b, run, func() int {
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
	for _, suite := range []string{"field", "real", "scaling"} {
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
				for seed := uint64(11001); b.Loop(); seed++ {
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
