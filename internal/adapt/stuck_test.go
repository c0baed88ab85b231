package adapt

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/regime"
)

// withFrozenChain returns the logs of an epoch in which chain 2 sat at one very high point.
func withFrozenChain(m *miniature) []*Log {
	logs := m.epoch()
	for i := range logs[2].Draws {
		logs[2].Draws[i] = oracle.Point{Y: []float64{1, 1}, LogP: 200}
	}
	return logs
}

func TestAFrozenChainIsBroughtInAndLeftOutOfTheFit(t *testing.T) {
	m := begin(normal, 0)
	review := m.learn(withFrozenChain(m))
	require.Len(t, review.Leaders, chains)
	assert.NotEqual(t, 2, review.Leaders[2])
	assert.Equal(t, []int{0, 1, 3}, slices.Delete(review.Leaders, 2, 3))
	assert.False(t, review.Ready)
	assert.Negative(t, slices.Max(oracle.LogDensities(m.state.Last.Draws))-1)
}

func TestAFrozenChainDoesNotHideAStrandedOne(t *testing.T) {
	m := begin(normal, 0)
	logs := withFrozenChain(m)
	for i := range logs[0].Draws {
		logs[0].Draws[i].LogP -= 1000
	}
	assert.Equal(t, []bool{true, false, true, false}, m.state.outlierChains(m.oracle(), logs, WarmingUp))
}

func TestAFrozenChainStaysWhereItMayTellOfSomething(t *testing.T) {
	m := begin(normal, 0)
	logs := withFrozenChain(m)
	for name, c := range map[string]struct {
		State
		fate Fate
	}{
		"its draws are held":          {fate: Holding},
		"its draws are released":      {fate: Released},
		"the density is noisy":        {State{Regime: regime.Regime{Roughness: 1}}, WarmingUp},
		"only chains weigh the modes": {State{Basins: 2, Regime: regime.Regime{LinesOnly: true}}, WarmingUp},
	} {
		c.Dim, c.Kernel = m.state.Dim, m.state.Kernel
		assert.False(t, c.outlierChains(m.oracle(), logs, c.fate)[2], name)
	}
}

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
