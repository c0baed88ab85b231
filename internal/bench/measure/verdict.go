package measure

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"runtime"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/targets"
	"github.com/nurs/nurs/internal/pool"
)

// Verdict is how one run ended. It holds no draws, so thousands fit in memory.
type Verdict struct {
	Seed        uint64
	Dim         int
	Evals       int64
	WarmupEvals int64 // all of Evals if warm-up did not end
	Converged   bool
	Warnings    []nurs.WarningKind
	// Fault says what is wrong with the answer, or is empty if it is right.
	Fault string
	// Lacking is whether the evidence was wanted and withheld.
	Lacking bool
	// Catchment is the target's smallest, or 0 if that is not known.
	Catchment float64
	// TailRatio is the share of draws in the target's tail, divided by the truth.
	// It is NaN if there is no tail or no draw.
	TailRatio float64
}

// Right reports whether the run is converged and right.
func (v Verdict) Right() bool { return v.Converged && v.Fault == "" && !v.Lacking }

// Wrong reports whether the run is converged and wrong.
func (v Verdict) Wrong() bool { return v.Converged && v.Fault != "" }

// Cost returns the run's evaluations if it is converged and right, or else +Inf.
func (v Verdict) Cost() float64 {
	if !v.Right() {
		return math.Inf(1)
	}
	return float64(v.Evals)
}

// summarize returns a verdict that is complete but for Fault and Lacking.
func summarize(t *targets.Target, res *nurs.Result) Verdict {
	v := Verdict{
		Seed: res.Seed, Dim: len(res.Names), Evals: res.Evals, WarmupEvals: res.Evals,
		Converged: res.Converged(), Catchment: t.Catchment, TailRatio: tailRatio(t.Tail, res),
	}
	if res.Tuning != nil {
		v.WarmupEvals = res.Tuning.WarmupEvals
	}
	for _, w := range res.Warnings {
		v.Warnings = append(v.Warnings, w.Kind)
	}
	return v
}

func tailRatio(tail *targets.Tail, res *nurs.Result) float64 {
	if tail == nil {
		return math.NaN()
	}
	var inside, total float64
	for x := range eachDraw(res) {
		total++
		if tail.Holds(x) {
			inside++
		}
	}
	return inside / total / tail.Prob
}

// eachDraw yields the draws of all the chains.
func eachDraw(res *nurs.Result) iter.Seq[[]float64] {
	return func(yield func([]float64) bool) {
		for _, chain := range res.Chains {
			for i := range chain.RawMatrix().Rows {
				if !yield(chain.RawRowView(i)) {
					return
				}
			}
		}
	}
}

// Seeds calls f for n seeds from first on, on all cores.
func Seeds[T any](first uint64, n int, f func(seed uint64) (T, error)) ([]T, error) {
	all := make([]T, n)
	_, err := pool.Each(runtime.NumCPU(), n, func(_, i int) (err error) {
		all[i], err = f(first + uint64(i))
		return err
	})
	return all, err
}

// String describes the run for a log.
func (v Verdict) String() string {
	about := fmt.Sprint("seed ", v.Seed)
	if v.Catchment > 0 {
		about += fmt.Sprintf(" (d = %d, catchment %.2g%%)", v.Dim, 100*v.Catchment)
	}
	return fmt.Sprintf("%s, %d evaluations, converged %t, warnings %q: %s", about, v.Evals, v.Converged, v.Warnings, cmp.Or(v.Fault, "right"))
}
