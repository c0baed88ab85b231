package oracle

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/stattest"
)

// variationOf measures the noise of f at twenty points.
func variationOf(f func(y []float64) float64, rng *rand.Rand) (sd float64, o *Oracle) {
	var points []Point
	for i := range 20 {
		y := []float64{float64(i)}
		points = append(points, Point{y, f(y)})
	}
	o = Plain(1, f)
	return o.Variation(points, func(float64) float64 { return 1e-9 }, rng), o
}

func TestAnExactDensityHasNoNoiseAndCostsLittle(t *testing.T) {
	sd, o := variationOf(func(y []float64) float64 { return -1e6 * y[0] }, rand.New(rand.NewPCG(1, 1)))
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
		sds[i], _ = variationOf(remembering, rng)
	}
	mean, se := stattest.Mean(sds)
	assert.InDelta(t, want, mean, stattest.Limit*se)
	assert.Less(t, stattest.Limit*se, want/20, "an sd that was off by a twentieth would be caught")
}

func TestStateThatIsKeptBetweenCallsAlwaysShows(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	state := 0.0
	relaxing := func(y []float64) float64 {
		state += 0.75 * (y[0] - state)
		return -state / 10
	}
	for range 200 {
		sd, _ := variationOf(relaxing, rng)
		assert.Greater(t, sd, 0.05)
	}
}

func TestRoughnessIsMeasuredAtAnySizeAndKinksHaveNone(t *testing.T) {
	const d = 20
	rng := rand.New(rand.NewPCG(1, 1))
	kinked := func(y []float64) float64 { return -floats.Norm(y, 1) - math.Exp(floats.Sum(y)) }
	centre, scale := make([]float64, d), slices.Repeat([]float64{1}, d)
	for _, size := range []float64{0, 1e-7, 1e-3, 0.3} {
		rough := Plain(d, func(y []float64) float64 { return kinked(y) + size*math.Sqrt2*math.Sin(1e12*kinked(y)) })
		measured := make([]float64, 101)
		for i := range measured {
			measured[i] = rough.Roughness(centre, scale, 1e-10, rng)
		}
		assert.InDelta(t, size, median(measured), size/4, size)
	}
}

func TestEstimatesOfZeroOrAtAFloorCountAsNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, floor := range []float64{0, 1e-17} {
		halfZero := func([]float64) float64 { return math.Log(max(floor, float64(rng.IntN(2)))) }
		shares := make([]float64, 200)
		for i := range shares {
			sd := Plain(1, halfZero).Noise([]Point{{Y: []float64{1}}}, rng)
			shares[i] = math.Exp(-sd * sd)
		}
		mean, se := stattest.Mean(shares)
		assert.InDelta(t, 0.5, mean, stattest.Limit*se, floor)
	}
}
