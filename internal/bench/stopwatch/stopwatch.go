// Package stopwatch helps benchmarks that compare the times of two pieces of work.
package stopwatch

import (
	"math"
	"runtime"
	"testing"
	"time"
)

// Work does something and returns how many evaluations it made.
type Work func() int

// Ratio returns the time of an evaluation in first over that in second. It
// alternates between them, so that a machine whose speed drifts affects both alike.
func Ratio(b *testing.B, first, second Work) float64 {
	var spent [2]time.Duration
	var evals [2]int
	for b.Loop() {
		for i, work := range [2]Work{first, second} {
			start := time.Now()
			evals[i] += work()
			spent[i] += time.Since(start)
		}
	}
	each := func(i int) float64 { return float64(spent[i]) / float64(evals[i]) }
	b.ReportMetric(each(0), "ns/eval")
	return each(0) / each(1)
}

// Burning returns f, made to compute for about cost more at each call.
func Burning[F ~func([]float64) float64](f F, cost time.Duration) F {
	const timedSteps = 2_000_000
	start := time.Now()
	runtime.KeepAlive(burn(timedSteps))
	steps := int(timedSteps * float64(cost) / float64(time.Since(start)))
	return func(x []float64) float64 { return f(x) + 0*burn(steps) }
}

func burn(steps int) (v float64) {
	for range steps {
		v = math.Sqrt(v + 2)
	}
	return v
}
