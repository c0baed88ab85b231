package adapt

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
)

func TestAStayIsThinnedAndAMixingChainIsNot(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	const d = 40
	mixing := make([]oracle.Point, 900)
	for i := range mixing {
		mixing[i].Y = make([]float64, d)
		for j := range d {
			mixing[i].Y[j] = rng.NormFloat64()
		}
		mixing[i].LogP = normal(mixing[i].Y)
	}
	var stay []oracle.Point
	for range 300 {
		y := slices.Clone(mixing[len(mixing)-1].Y)
		y[0] += 0.01 * rng.NormFloat64()
		stay = append(stay, oracle.Point{Y: y})
	}
	unit := transport.Diagonal(make([]float64, d), slices.Repeat([]float64{1}, d))
	kept := withoutStays(slices.Concat(mixing, stay), unit)
	assert.Greater(t, len(kept), len(mixing)*95/100)
	assert.Subset(t, oracle.LogDensities(mixing), oracle.LogDensities(kept))

	mostlyStill := slices.Concat(mixing[:100], slices.Repeat(mixing[:1], 900))
	assert.LessOrEqual(t, len(withoutStays(mostlyStill, unit)), 101)
}

func TestAMapIsFittedAgainBeforeWarmupEnds(t *testing.T) {
	m := begin(func(y []float64) float64 { return normal([]float64{y[0], y[1] - y[0]*y[0]/4}) }, 0)
	m.state.Draws *= 20
	m.state.Refit.Wait = 1e9
	logs := m.epoch()
	holding, _ := m.Learn(m.oracle(), m.state, logs, Holding, m.rng)
	assert.Zero(t, holding.Refit.Fits)
	m.learn(logs)
	assert.Equal(t, 1, m.state.Refit.Fits)
}
