package measure

import (
	"math"

	"gonum.org/v1/gonum/stat"
)

// Tally sums up the runs on one problem.
type Tally struct {
	Right int // converged and right
	Wrong int // converged and wrong
	Other int // not converged, or lacking the evidence

	Median       float64 // of the costs, with any run that is not right counted as infinite
	Most         float64 // the cost of the most expensive right run
	MedianWarmup float64

	// TailRatio is the mean of the ratios of all runs with draws, converged or not,
	// and TailRatioSE its standard error. Both are NaN if there are none.
	TailRatio, TailRatioSE float64
}

// Count sums up the verdicts.
func Count(verdicts []Verdict) Tally {
	var t Tally
	var costs, warmups, ratios []float64
	for _, v := range verdicts {
		costs = append(costs, v.Cost())
		warmups = append(warmups, float64(v.WarmupEvals))
		if !math.IsNaN(v.TailRatio) {
			ratios = append(ratios, v.TailRatio)
		}
		switch {
		case v.Right():
			t.Right++
			t.Most = max(t.Most, v.Cost())
		case v.Wrong():
			t.Wrong++
		default:
			t.Other++
		}
	}
	t.Median = Median(costs)
	t.MedianWarmup = Median(warmups)
	mean, sd := stat.MeanStdDev(ratios, nil)
	t.TailRatio = mean
	t.TailRatioSE = stat.StdErr(sd, float64(len(ratios)))
	return t
}
