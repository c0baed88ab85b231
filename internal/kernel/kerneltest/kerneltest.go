// Package kerneltest has a stand-in for the paper's engine, for tests of the packages that cannot
// import the root.
package kerneltest

import (
	"math"
	"math/rand/v2"

	"github.com/nurs/nurs/internal/kernel"
)

// Neighbour is a [kernel.Engine] that makes a Metropolis step of one lattice point.
func Neighbour(weights kernel.Weights, origin float64, _ int, rng *rand.Rand) (kernel.Orbit, error) {
	pick, logWeight := 2*rng.IntN(2)-1, []float64{0}
	err := weights(logWeight, pick)
	if !(rng.Float64() < math.Exp(logWeight[0]-origin)) {
		pick = 0
	}
	return kernel.Orbit{Pick: pick, Doublings: 1}, err
}
