package reweight

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/transform"
)

func TestResamplingGivesEachDrawItsShare(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		weights := make([]float64, 1+rng.IntN(50))
		for i := range weights {
			weights[i] = max(0, rng.NormFloat64())
		}
		weights[rng.IntN(len(weights))] = 1
		picks := resample(weights, []float64{0, rng.Float64(), 1 - 0x1p-53}[rng.IntN(3)])
		require.Len(t, picks, len(weights))
		require.True(t, slices.IsSorted(picks))
		counts := make([]float64, len(weights))
		for _, i := range picks {
			require.Positive(t, weights[i])
			counts[i]++
		}
		floats.Scale(float64(len(weights))/floats.Sum(weights), weights)
		require.InDeltaSlice(t, weights, counts, 1+1e-9)
	}
}

// The weights widen a normal by 1.45, so they have no variance. Few samples show that in their own squares.
func TestWeightsThatLackTheirFarTailAreRefused(t *testing.T) {
	const samples, size, width = 200, 5000, 1.45
	rng := rand.New(rand.NewPCG(1, 2))
	var trusted, lookSound int
	for range samples {
		weights := make([]float64, size)
		for i := range weights {
			z := rng.NormFloat64()
			weights[i] = math.Exp(z * z / 2 * (1 - 1/(width*width)))
		}
		if weigh(weights, []draws.Table{{Width: 1, Data: weights}}).Trusted {
			trusted++
		}
		if kishOfSquares(weights) >= leastSquaresESS {
			lookSound++
		}
	}
	assert.LessOrEqual(t, trusted, samples/100)
	assert.Greater(t, lookSound, samples/100)
}

func TestADamagedHistoryDoesNotFit(t *testing.T) {
	assert.True(t, NewHistory(2, 0).Fits(2))
	assert.False(t, NewHistory(2, 0).Fits(3))
	assert.False(t, (&History{Origins: []int{0, 2}, Weights: []float64{1, 1}}).Fits(2))
	assert.False(t, (&History{Origins: []int{0, 1}, Weights: []float64{1, math.NaN()}}).Fits(2))
}

// Three modes of random widths are apart in an angle, and one lies across its seam. The other
// parameters are correlated, and say nothing of the mode.
func TestDrawsAreSortedIntoTheirModes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 30 {
		fit := Fit{Bounds: []transform.Bound{{Kind: transform.Periodic, Lo: -180, Hi: 180}, {}, {}}}
		var rows [][]float64
		var want []int
		for k, centre := range []float64{-180, -60, 60} {
			fit.Modes = append(fit.Modes, Mode{Point: []float64{centre, 0, 0}})
			width := 0.1 + 10*rng.Float64()
			for range 20 + rng.IntN(1000) {
				z := rng.NormFloat64()
				rows = append(rows, []float64{transform.Wrap(centre+width*rng.NormFloat64(), 360), z, z + rng.NormFloat64()/10})
				want = append(want, k)
			}
		}
		assert.True(t, slices.Equal(want, classify(fit, rows)))
	}
}
