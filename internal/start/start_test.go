package start

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/climb"
	"github.com/nurs/nurs/internal/stage"
)

func TestChainsLandOnAFarPeak(t *testing.T) {
	f := stage.Plain(2, func(y []float64) float64 {
		a, b := (y[0]-50)/0.1, (y[1]-y[0])/3
		return -(a*a + b*b) / 2
	})
	o, rng := stage.NewOracle(f, 1000), rand.New(rand.NewPCG(1, 1))
	from := stage.Point{Y: []float64{0, 0}, LogP: o.List([][]float64{{0, 0}})[0]}
	ys := Scatter(o, from, 4, rng)
	var chains []stage.Point
	for i, logp := range o.List(ys) {
		require.NotEqual(t, from.Y, ys[i])
		chains = append(chains, stage.Point{Y: ys[i], LogP: logp})
	}
	landing := Land(o, chains, climb.Terrain{Scale: []float64{1, 1}}, rng)
	ends, gaussian := landing.Ends, landing.Gaussian
	assert.Len(t, landing.Peaks, 1)
	assert.Greater(t, floats.Min(o.List(ends)), -20.0)
	assert.InEpsilon(t, 0.1, gaussian.SD(0), 1e-3)
	assert.InEpsilon(t, math.Hypot(3, 0.1), gaussian.SD(1), 1e-3)
}

// Chains that are among the mass already must still take a jump, or the peak's
// Gaussian is lost and warm-up costs ten times as much. Each of the 16 offers has a
// chance of about a quarter, so one landing in a hundred fails.
func TestChainsLandInManyDimensions(t *testing.T) {
	const d, landings = 2000, 20
	f := stage.Plain(d, func(y []float64) float64 { return -floats.Dot(y, y) / 2 })
	rng, lost := rand.New(rand.NewPCG(1, 1)), 0
	for range landings {
		chains := make([]stage.Point, 4)
		for c := range chains {
			y := make([]float64, d)
			for j := range y {
				y[j] = rng.NormFloat64()
			}
			chains[c] = stage.Point{Y: y, LogP: -floats.Dot(y, y) / 2}
		}
		if Land(stage.NewOracle(f, 100*d), chains, climb.Terrain{Scale: slices.Repeat([]float64{1}, d)}, rng).Gaussian == nil {
			lost++
		}
	}
	assert.LessOrEqual(t, lost, 2)
}
