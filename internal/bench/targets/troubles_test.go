package targets

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/vec"
)

// humps is an equal mixture of normals, as a proposal for one coordinate.
type humps []distuv.Normal

func humpsAt(sd float64, centres ...float64) (h humps) {
	for _, centre := range centres {
		h = append(h, distuv.Normal{Mu: centre, Sigma: sd})
	}
	return h
}

func (h humps) draw(rng *rand.Rand) (x, logProb float64) {
	chosen := h[rng.IntN(len(h))]
	x = chosen.Mu + chosen.Sigma*rng.NormFloat64()
	logProb = math.Inf(-1)
	for _, hump := range h {
		logProb = vec.LogAdd(logProb, hump.LogProb(x))
	}
	return x, logProb - math.Log(float64(len(h)))
}

// Importance sampling uses only LogProb, so it shares no algebra with the truths.
func TestTheTroublesTruthsAgreeWithImportanceSampling(t *testing.T) {
	const draws, errors = 50_000, 4.5
	box := []humps{humpsAt(0.025, 1)}
	proposals := map[string][]humps{ // for the first coordinate, and last for the rest
		"means2":         {humpsAt(0.6, 0, 12)},
		"means3":         {humpsAt(0.6, 0, 12, 24)},
		"wide_component": nil, // Its truth is from exact draws.
		"twomodes33":     {append(humpsAt(1, -3), humpsAt(0.3, 6)...), humpsAt(0.5, 1)},
		"wide_bounds":    {humpsAt(120, 0, 6000)},
		"model_choice":   {humpsAt(0.4, 0.5), append(humpsAt(5, 0), humpsAt(0.2, 1)...)},
		"far_data":       {humpsAt(0.5, 19.5, 4)},
		"penalty_inf":    box,
		"penalty_1e10":   box,
		"penalty_9999":   box,
		"squares6":       {humpsAt(0.11, -2, 2)},
	}
	for _, target := range Troubles() {
		proposal, listed := proposals[target.Name]
		assert.True(t, listed, target.Name)
		if proposal == nil {
			continue
		}
		rng := rand.New(rand.NewPCG(1, 1))
		points := make([][]float64, draws)
		weights := make([]float64, draws)
		for i := range points {
			points[i] = make([]float64, len(target.Bounds))
			for j := range points[i] {
				x, logProb := proposal[min(j, len(proposal)-1)].draw(rng)
				points[i][j] = x
				weights[i] -= logProb
			}
			weights[i] = math.Exp(weights[i] + target.LogProb(points[i]))
		}
		evidence := stat.Mean(weights, nil)
		floats.Scale(1/floats.Sum(weights), weights)
		tolerance := errors * floats.Norm(weights, 2) // The norm is one over the root of the ESS.
		assertShare := func(want float64, in func(x []float64) bool) {
			share := 0.0
			for i, x := range points {
				share += weights[i] * float64(side(in(x)))
			}
			assert.InDelta(t, want, share, tolerance*math.Sqrt(want*(1-want)), target.Name)
		}
		if target.LogZ != nil {
			assert.InDelta(t, *target.LogZ, math.Log(evidence), tolerance, target.Name)
		}
		for k, weight := range target.ModeWeights {
			assertShare(weight, func(x []float64) bool { return target.ModeOf(x) == k })
		}
		for j, quantiles := range target.Quantiles {
			for i, level := range QuantileLevels {
				assertShare(level, func(x []float64) bool { return x[j] < quantiles[i] })
			}
		}
	}
}
