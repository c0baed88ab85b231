package kerneltest

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestNeighbourStepsOnlyWhereThereIsMass(t *testing.T) {
	wallOnTheLeft := func(logWeights []float64, first int) error {
		if first < 0 {
			logWeights[0] = math.Inf(-1)
		}
		return nil
	}
	rng := rand.New(rand.NewPCG(1, 2))
	picked := map[int]bool{}
	for range 100 {
		orbit, err := Neighbour(wallOnTheLeft, 0, 1, rng)
		require.NoError(t, err)
		picked[orbit.Pick] = true
	}
	assert.Equal(t, map[int]bool{0: true, 1: true}, picked)
}
