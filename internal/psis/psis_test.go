package psis

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nurs/nurs/internal/stattest"
)

func TestShapeIsThatOfParetoWeights(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	weights := make([]float64, 100_000)
	for _, k := range []float64{0.3, 0.6, 1, 1.5} {
		for i := range weights {
			weights[i] = math.Pow(rng.Float64(), -k)
		}
		se := (1 + k) / math.Sqrt(float64(TailLength(len(weights), 1)))
		assert.InDelta(t, k, Shape(weights, 1), stattest.Limit*se)
	}
}

// Some counts of equal values put a point of the grid at θ = 0.
func TestEqualExcessesHaveNoTail(t *testing.T) {
	excesses := make([]float64, 200)
	for i := range excesses {
		excesses[i] = 0.25
		if i >= leastTail {
			assert.Negative(t, fitPareto(excesses[:i]).shape, i)
		}
	}
}
