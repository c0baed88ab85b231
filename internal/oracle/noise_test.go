package oracle

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nurs/nurs/internal/stattest"
)

// noiseOf measures the noise of f at twenty points.
func noiseOf(f func(y []float64) float64, budget int64, rng *rand.Rand) (sd float64, o *Oracle) {
	var points []Point
	for i := range 20 {
		y := []float64{float64(i)}
		points = append(points, Point{y, f(y)})
	}
	o = New(Plain(1, f), budget)
	if o.Repeats(points, rng) {
		return 0, o
	}
	return o.Noise(points, rng), o
}

func TestAnExactDensityHasNoNoiseAndCostsLittle(t *testing.T) {
	sd, o := noiseOf(func(y []float64) float64 { return -1e6 * y[0] }, 1000, rand.New(rand.NewPCG(1, 1)))
	assert.Zero(t, sd)
	assert.EqualValues(t, repeated, o.Used())
}

func TestNoiseIsMeasuredThoughTheDensityRemembersItsLastPoint(t *testing.T) {
	const want = 0.3
	rng := rand.New(rand.NewPCG(1, 1))
	last, value := math.NaN(), 0.0
	remembering := func(y []float64) float64 {
		if y[0] != last {
			last, value = y[0], -10*y[0]+want*rng.NormFloat64()
		}
		return value
	}
	sds := make([]float64, 500)
	for i := range sds {
		sds[i], _ = noiseOf(remembering, 1000, rng)
	}
	mean, se := stattest.Mean(sds)
	assert.InDelta(t, want, mean, stattest.Limit*se)
	assert.Less(t, stattest.Limit*se, want/20, "an sd that was off by a twentieth would be caught")
}

func TestNoiseIsMissedOnlyByAnExhaustedOracle(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for budget := range int64(repeated + noiseCalls + 2) {
		sd, o := noiseOf(func([]float64) float64 { return rng.NormFloat64() }, budget, rng)
		assert.Equal(t, o.Exhausted(), sd == 0, budget)
	}
}

func TestEstimatesOfZeroCountAsNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	halfZero := func([]float64) float64 { return math.Log(float64(rng.IntN(2))) }
	shares := make([]float64, 200)
	for i := range shares {
		sd := New(Plain(1, halfZero), noiseCalls).Noise([]Point{{Y: []float64{1}}}, rng)
		shares[i] = math.Exp(-sd * sd)
	}
	mean, se := stattest.Mean(shares)
	assert.InDelta(t, 0.5, mean, stattest.Limit*se)
}
