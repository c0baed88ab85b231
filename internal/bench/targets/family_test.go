package targets

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
)

var bandedFamilies = map[string]func(Band) Family{"mixtures": Mixtures, "rotated": Rotated, "bent": Bent}

func TestASeedFixesAProblemInItsBand(t *testing.T) {
	for name, family := range bandedFamilies {
		for _, band := range []Band{OverOnePercent, UnderOnePercent} {
			first := family(band)(1)
			again := family(band)(1)
			other := family(band)(2)
			assert.Equal(t, first.Quantiles, again.Quantiles, name)
			assert.NotEqual(t, first.Quantiles, other.Quantiles, name)
			assert.True(t, first.Catchment >= band.Lo && first.Catchment < band.Hi, name)
		}
	}
}

// In two dimensions a grid gives the truth by a route of its own.
func TestGeneratedTruthsMatchAGrid(t *testing.T) {
	const reach, step, tolerance = 10, 0.02, 0.015
	for name, family := range bandedFamilies {
		target := family(OverOnePercent)(1)
		for seed := uint64(2); len(target.Priors) != 2; seed++ {
			target = family(OverOnePercent)(seed)
		}
		masses := make([]float64, len(target.ModeWeights))
		var below [2][3]float64
		x := make([]float64, 2)
		for x[0] = step/2 - reach; x[0] < reach; x[0] += step {
			for x[1] = step/2 - reach; x[1] < reach; x[1] += step {
				mass := math.Exp(target.LogProb(x)) * step * step
				masses[target.ModeOf(x)] += mass
				for j, points := range target.Quantiles {
					for i, point := range points {
						below[j][i] += mass * min(1, max(0, 0.5+(point-x[j])/step))
					}
				}
			}
		}
		evidence := floats.Sum(masses)
		assert.InDelta(t, *target.LogZ, math.Log(evidence), tolerance, name)
		floats.Scale(1/evidence, masses)
		assert.InDeltaSlice(t, target.ModeWeights, masses, tolerance, name)
		for _, shares := range below {
			floats.Scale(1/evidence, shares[:])
			assert.InDeltaSlice(t, QuantileLevels[:], shares[:], tolerance, name)
		}
	}
}

func TestAProductModeIsTheProductOfItsShape(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 10 {
		for _, mode := range drawMixture(rng).modes {
			want := 0.0
			for j, scale := range mode.scales {
				want += standardShapes[mode.shape].LogProb(-mode.centre[j]/scale) - math.Log(scale)
			}
			assert.InEpsilon(t, want, mode.logProb(make([]float64, len(mode.centre))), 1e-10)
		}
	}
}

func TestOnlyTheTruePeriodDominates(t *testing.T) {
	const period = 4.23
	s := drawSeries(rand.New(rand.NewPCG(1, 1)), period)
	assert.Greater(t, s.shareNear(1/period), 0.99)
	assert.Less(t, s.shareNear(1.01/period), 0.01)
	require.Equal(t, Periods(1).Peak, Periods(1).Peak)
}
