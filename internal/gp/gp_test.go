package gp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
)

// bent has two outputs that bend along one oblique direction only.
func bent(x []float64) []float64 {
	along := x[0] - x[1] + x[2]
	return []float64{3 * math.Sin(along), along*along + 5*x[1]}
}

func randomData(rng *rand.Rand, n int) Data {
	d := Data{mat.NewDense(n, 3, nil), mat.NewDense(n, 2, nil)}
	for i := range n {
		x := []float64{rng.Float64()*2 - 1, rng.Float64()*2 - 1, rng.Float64()*2 - 1}
		d.Inputs.SetRow(i, x)
		d.Outputs.SetRow(i, bent(x))
	}
	return d
}

func TestGradientAgreesWithDifferences(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	d := randomData(rng, 20)
	h := NewHyper(3)
	h[nuggetAt], h[slackAt] = -3, -8
	for i := range h {
		h[i] += rng.NormFloat64()
	}
	gradient := make([]float64, len(h))
	loss(gradient, d, h)
	const step = 1e-5
	for i := range h {
		up, down := slices.Clone(h), slices.Clone(h)
		up[i] += step
		down[i] -= step
		assert.InDelta(t, (Loss(d, up)-Loss(d, down))/(2*step), gradient[i], 1e-3, "hyperparameter %d", i)
	}
}

func TestTuningFindsAnObliqueBend(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	training, fresh := randomData(rng, 40), randomData(rng, 100)
	worstError := func(h Hyper) (worst float64) {
		p, err := Fit(training, h)
		require.NoError(t, err)
		mean := make([]float64, 2)
		for i := range 100 {
			p.Mean(mean, fresh.Inputs.RawRowView(i))
			worst = max(worst, math.Hypot(mean[0]-fresh.Outputs.At(i, 0), mean[1]-fresh.Outputs.At(i, 1)))
		}
		return worst
	}
	assert.Less(t, worstError(Tune(training, NewHyper(3), 100)), worstError(NewHyper(3))/10)
}

func TestLeastSureSpreadsOut(t *testing.T) {
	d := randomData(rand.New(rand.NewPCG(3, 3)), 30)
	p, err := Fit(d, NewHyper(3))
	require.NoError(t, err)
	candidates := mat.NewDense(4, 3, slices.Concat(d.Inputs.RawRowView(0), []float64{5, 5, 5, 5, 5, 5.01, -3, 0, 3}))
	assert.Equal(t, []int{2, 3}, p.LeastSure(candidates, 2))
}
