package climb

import (
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// A place is in a valley if both ends of its path give decidingHits hits, or estimates
	// that are high enough, before it gives any. Were it a third as high as they are, that would happen one time in thirty.
	decidingHits = 12
	// The places get zeroCalls calls at a time, up to mostZeroCalls. Half the hits then decide.
	zeroCalls, mostZeroCalls = 12, 192
)

// onlyUnlucky reports whether an estimate below floor at y, between a and b, is no sign of a valley. An
// estimate that counts hits, as in approximate Bayesian computation, is often zero even at the top.
func onlyUnlucky(o *oracle.Oracle, y, a, b []float64, floor float64) bool {
	rng := oracle.Stream(vec.Hash(0, y), 0)
	hitsA, hitsB := 0, 0
	for calls := 0; calls < mostZeroCalls && min(hitsA, hitsB) < decidingHits; calls += zeroCalls {
		estimates := o.Again([][]float64{y, a, b}, zeroCalls, rng)
		if estimates[0].LogMean() >= floor {
			return true
		}
		hitsA += len(estimates[1].Weighty())
		hitsB += len(estimates[2].Weighty())
	}
	return min(hitsA, hitsB) < decidingHits/2
}
