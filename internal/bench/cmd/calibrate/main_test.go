package main

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs/internal/bench/targets"
)

func TestCalibrationCatchesAnOverconfidentSampler(t *testing.T) {
	if testing.Short() {
		t.Skip("it makes 200 runs")
	}
	right := regression()
	wrong := right
	wrong.simulate = func(rng *rand.Rand) ([]float64, *targets.Target) {
		truth, target := right.simulate(rng)
		logProb := target.LogProb
		target.LogProb = func(x []float64) float64 { return 2*logProb(x) + math.Log(x[0]) }
		return truth, target
	}
	for want, m := range map[bool]model{true: right, false: wrong} {
		r, err := calibrate(m, 100)
		require.NoError(t, err)
		assert.Equal(t, want, r.uniform(), r.p)
	}
}
