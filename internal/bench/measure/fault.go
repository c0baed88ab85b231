package measure

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/targets"
)

// The tolerances are about 4.4 standard errors at 1000 effective draws.
const (
	toleratedErrors   = 4.4
	meanTolerance     = 0.15 // in true standard deviations
	sdTolerance       = 0.2  // relative
	evidenceTolerance = 0.15 // in the log
)

// shareTolerances are for the shares of draws below the true quantiles.
var shareTolerances = [3]float64{0.03, 0.07, 0.03}

// widening returns the factor on the tolerances for a run that had to reach ess.
// They grow for a shorter run, and never shrink, since truths have errors too.
func widening(ess float64) float64 { return math.Sqrt(max(1, defaultESS/ess)) }

// drawsFault says how the draws differ from the truth, or returns "" if they agree.
func drawsFault(t *targets.Target, res *nurs.Result, ess float64) string {
	if res.Chains[0].IsEmpty() {
		return "no draws"
	}
	widen := widening(ess)
	return cmp.Or(modesFault(t, res, widen), momentsFault(t, res, widen), quantilesFault(t, res, widen), peakFault(t, res))
}

func modesFault(t *targets.Target, res *nurs.Result, widen float64) string {
	if t.ModeOf == nil {
		return ""
	}
	counts := make([]float64, len(t.ModeWeights))
	total := 0.0
	for x := range eachDraw(res) {
		counts[t.ModeOf(x)]++
		total++
	}
	for k, w := range t.ModeWeights {
		share := counts[k] / total
		if math.Abs(share-w) > widen*toleratedErrors*math.Sqrt(w*(1-w)/defaultESS) {
			return fmt.Sprintf("mode %d has %.3f of the draws, not %.3f", k, share, w)
		}
	}
	return ""
}

// momentsFault judges only a target that has no quantiles.
func momentsFault(t *targets.Target, res *nurs.Result, widen float64) string {
	if t.Quantiles != nil || t.Truth == nil {
		return ""
	}
	s := Judge(t, res.Chains, res.Evals, 0)
	if s.MeanError < widen*meanTolerance && s.SDError < widen*sdTolerance {
		return ""
	}
	return fmt.Sprintf("a mean is off by %.2f sd, or an sd by %.0f%%", s.MeanError, 100*s.SDError)
}

func quantilesFault(t *targets.Target, res *nurs.Result, widen float64) string {
	chains := reported(t, res.Chains)
	for j, points := range t.Quantiles {
		x := Column(chains, j)
		slices.Sort(x)
		for i, level := range targets.QuantileLevels {
			share := stat.CDF(points[i], stat.Empirical, x, nil)
			if math.Abs(share-level) > widen*shareTolerances[i] {
				return fmt.Sprintf("%.3f of x%d is below its %v quantile", share, j, level)
			}
		}
	}
	return ""
}

func peakFault(t *targets.Target, res *nurs.Result) string {
	peak := t.Peak
	if peak == nil {
		return ""
	}
	median := Median(Column(res.Chains, peak.Param))
	if median > peak.Lo && median < peak.Hi {
		return ""
	}
	return fmt.Sprintf("the median of %s is %.6g, not from %.6g to %.6g", res.Names[peak.Param], median, peak.Lo, peak.Hi)
}

// evidenceFault finds no fault in an evidence that was withheld.
func evidenceFault(logZ float64, e *nurs.Evidence, ess float64) string {
	if e == nil || math.Abs(e.Log-logZ) <= widening(ess)*evidenceTolerance {
		return ""
	}
	return fmt.Sprintf("the log evidence is %.3f, not %.3f", e.Log, logZ)
}
