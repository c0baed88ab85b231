package audit

import (
	"slices"

	"github.com/nurs/nurs/internal/oracle"
)

// In noise, a point may be heavy only by luck. Whatever singles out a heavy point has to allow for that.

const (
	// leastNoise is the sd from which finite differences are of no use.
	leastNoise = 0.01
	// luckySDs is how far above the usual a chain's estimate may be, and pass for luck.
	luckySDs = 1.5
	// So many of the heaviest candidates are estimated again, each by so many calls.
	retested, retestCalls = 24, 4
	// noisyWidth is the width of a new component in noise, as a share of that of all the draws.
	// The fit then shapes it.
	noisyWidth = 0.5
)

// Luck returns the log of the factor by which noise of some sd can raise a weight. Under the
// target, log-normal noise has the mean sd²/2.
func Luck(sd float64) float64 { return sd*sd/2 + luckySDs*sd }

func (e *Explorer) noisy() bool { return e.Noise > leastNoise }

// retest returns the heaviest candidates with new estimates, which owe nothing to their being chosen.
// The archive gets those too, lest one lucky sample pass for missed mass. The evidence does not.
func (e *Explorer) retest(o *oracle.Oracle, candidates []*candidate) []*candidate {
	candidates = candidates[:min(len(candidates), retested)]
	var ys [][]float64
	for _, c := range candidates {
		ys = append(ys, c.Y)
	}
	for i, estimates := range o.Again(ys, retestCalls, e.Rand) {
		c := candidates[i]
		c.LogP = estimates.LogMean()
		k := slices.IndexFunc(e.Archive.Samples, func(s Sample) bool { return slices.Equal(s.Y, c.Y) })
		if k >= 0 {
			e.Archive.Samples[k].LogP = c.LogP
		}
	}
	return slices.SortedStableFunc(slices.Values(candidates), heaviestFirst)
}
