package nursplot

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

// sticky returns four chains of normal draws, each of which repeats the last with a given chance.
func sticky(rng *rand.Rand, length int, repeat float64) [][]float64 {
	chains := make([][]float64, 4)
	for c := range chains {
		for i := range length {
			if i > 0 && rng.Float64() < repeat {
				chains[c] = append(chains[c], chains[c][i-1])
			} else {
				chains[c] = append(chains[c], rng.NormFloat64())
			}
		}
	}
	return chains
}

func leavesBand(chains [][]float64, quantities int) bool {
	points := slices.Concat(rankCurves(chains, sortFinite(slices.Concat(chains...)))...)
	band := rankBand(quantities, len(chains))
	return slices.ContainsFunc(points, func(pt point) bool { return math.Abs(pt.y) > band })
}

func TestHealthyChainsStayInTheBand(t *testing.T) {
	const runs = 400
	rng := rand.New(rand.NewPCG(1, 2))
	for _, repeat := range []float64{0, 0.8} { // The second has about 400 effective draws in all.
		alarms := 0.0
		for range runs {
			if leavesBand(sticky(rng, 900, repeat), 1) {
				alarms++
			}
		}
		t.Logf("repeat %g: %g of %d left the band", repeat, alarms, runs)
		assert.LessOrEqual(t, alarms, falseAlarms*runs)
	}
}

func TestFaultyChainsLeaveTheBand(t *testing.T) {
	for name, spoil := range map[string]func(float64) float64{
		"shifted": func(v float64) float64 { return v + 0.5 },
		"wide":    func(v float64) float64 { return 2 * v },
		"stuck":   func(float64) float64 { return 0.1 },
	} {
		chains := sticky(rand.New(rand.NewPCG(1, 2)), 1000, 0.5)
		chains[2] = mapped(chains[2], spoil)
		assert.True(t, leavesBand(chains, 25), name)
	}
}

func TestTiesAndUnequalLengthsAreNoFault(t *testing.T) {
	chains := sticky(rand.New(rand.NewPCG(1, 2)), 2000, 0)
	chains[0] = chains[0][:100]
	for c := range chains {
		chains[c] = mapped(chains[c], math.Round)
	}
	assert.False(t, leavesBand(chains, 1))
}

func TestARareValueThatOnlyOneChainVisitsLeavesTheBand(t *testing.T) {
	chains := slices.Repeat([][]float64{slices.Repeat([]float64{1}, 1000)}, 4)
	chains[0] = slices.Repeat([]float64{0, 1, 1, 1, 1, 1, 1, 1, 1, 1}, 100)
	assert.True(t, leavesBand(chains, 1))
}

func TestOneChainIsComparedInHalves(t *testing.T) {
	assert.Contains(t, textOf(t, Figure{}.Rank, normals([]string{"a"}, 0, 100)), "second half")
	assert.ErrorContains(t, Rank(normals([]string{"a"}, 1), filepath.Join(t.TempDir(), "p.svg"), "a"), "two draws")
}
