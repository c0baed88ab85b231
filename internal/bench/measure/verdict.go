package measure

import (
	"fmt"
	"math"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/targets"
	"github.com/nurs/nurs/internal/pool"
)

// Verdict is how one run to MinESS ended.
type Verdict struct {
	Result *nurs.Result
	// Fault says what is wrong with the answer, or is empty if it is right.
	Fault string
	// Lacking is whether the evidence was wanted and withheld.
	Lacking bool
}

// Cost returns the run's evaluations if it is converged and right, or else +Inf.
func (v Verdict) Cost() float64 {
	if !v.Result.Converged() || v.Fault != "" || v.Lacking {
		return math.Inf(1)
	}
	return float64(v.Result.Evals)
}

// fault compares draws with the truth. The tolerances are about 4.4 standard
// errors at 1000 effective draws.
func fault(t *targets.Target, res *nurs.Result) string {
	if res.Chains[0].IsEmpty() {
		return "no draws"
	}
	counts, total := make([]float64, len(t.ModeWeights)), 0.0
	for _, chain := range res.Chains {
		for i := 0; i < chain.RawMatrix().Rows && t.ModeOf != nil; i++ {
			counts[t.ModeOf(chain.RawRowView(i))]++
			total++
		}
	}
	for k, w := range t.ModeWeights {
		if math.Abs(counts[k]/total-w) > 4.4*math.Sqrt(w*(1-w)/1000) {
			return fmt.Sprintf("mode %d has %.3f of the draws, not %.3f", k, counts[k]/total, w)
		}
	}
	if t.Quantiles == nil && t.Truth != nil {
		if s := Judge(t, res.Chains, res.Evals, 0); !(s.MeanError < 0.15 && s.SDError < 0.2) {
			return fmt.Sprintf("a mean is off by %.2f sd, or an sd by %.0f%%", s.MeanError, 100*s.SDError)
		}
	}
	for j, points := range t.Quantiles {
		x := Column(res.Chains, j)
		slices.Sort(x)
		for i, level := range [3][2]float64{{0.05, 0.03}, {0.5, 0.07}, {0.95, 0.03}} {
			if share := stat.CDF(points[i], stat.Empirical, x, nil); math.Abs(share-level[0]) > level[1] {
				return fmt.Sprintf("%.3f of %s is below its %v quantile", share, res.Names[j], level[0])
			}
		}
	}
	return ""
}

// Tally is the three numbers of a problem's cost to a verdict, and the worst cost.
type Tally struct {
	Right, Wrong int // converged and right; converged and wrong
	Median, Most float64
}

// Count sums up the verdicts.
func Count(verdicts []Verdict) (t Tally) {
	var costs []float64
	for _, v := range verdicts {
		if costs = append(costs, v.Cost()); v.Result.Converged() && v.Fault != "" {
			t.Wrong++
		} else if v.Result.Converged() && !v.Lacking {
			t.Right, t.Most = t.Right+1, max(t.Most, v.Cost())
		}
	}
	t.Median = Median(costs)
	return t
}

// Seeds calls f for n seeds from first on, on all cores.
func Seeds[T Verdict | Score | float64](first uint64, n int, f func(seed uint64) (T, error)) ([]T, error) {
	all := make([]T, n)
	_, err := pool.Each(runtime.NumCPU(), n, func(_, i int) (err error) {
		all[i], err = f(first + uint64(i))
		return err
	})
	return all, err
}
