package verdict

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/transform"
)

// healthy returns four chains of d parameters, each with about the given ESS.
func healthy(d int, ess float64) *Sample {
	const rho = 0.5
	rng, s := rand.New(rand.NewPCG(1, 1)), &Sample{Bounds: make([]transform.Bound, d), Start: make([]float64, d)}
	for range 4 {
		t, row := draws.Table{Width: d + draws.ExtraCols}, make([]float64, d+draws.ExtraCols)
		for range int(ess * (1 + rho) / (1 - rho) / 4) {
			for j := range d {
				row[j] = rho*row[j] + rng.NormFloat64()
			}
			t.Data = append(t.Data, row...)
		}
		s.Chains = append(s.Chains, t)
	}
	return s
}

func TestAmongManyParametersChanceIsToldFromBeingStuck(t *testing.T) {
	s := healthy(2000, 1000)
	assert.Greater(t, slices.MaxFunc(s.diagnose(s.free(), 400), func(a, b diag.Mixing) int { return cmp.Compare(a.Rhat, b.Rhat) }).Rhat, 1.01)
	assert.Empty(t, s.Judge(400, nil))

	for i := range s.Chains[2].Rows() {
		s.Chains[2].Row(i)[777] += 0.7
	}
	findings := s.Judge(400, nil)
	require.NotEmpty(t, findings)
	assert.Equal(t, Rhat, findings[0].Kind)
	assert.Equal(t, []int{777}, findings[0].Params)
}

func TestMassIsMissedOnlyWhereTheDrawsLackIt(t *testing.T) {
	w := Weights{Mass: []float64{0.97, 0.01, 0.02}, Excess: []float64{0, 6, 5}, DrawExcess: make([]float64, 100), Fresh: 3000}
	share, where := w.Missed()
	assert.InDelta(t, 0.03, share, 1e-12)
	assert.Equal(t, 2, where)
	copy(w.DrawExcess, []float64{5, 5, 6})
	_, where = w.Missed()
	assert.Equal(t, -1, where)
}

func TestRatiosMergeInAnyOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var parts [3]Ratios
	logs := []float64{math.Inf(-1)}
	for range 1000 {
		logs = append(logs, rng.NormFloat64()-5000)
	}
	for _, v := range logs {
		parts[rng.IntN(2)].Add(v)
	}
	parts[2].Merge(parts[1])
	parts[2].Merge(parts[0])
	log, _, trusted := parts[2].Evidence()
	assert.InDelta(t, floats.LogSumExp(logs)-math.Log(1001), log, 1e-9)
	assert.True(t, trusted)
	parts[2].Add(-4990)
	_, _, trusted = parts[2].Evidence()
	assert.False(t, trusted)
}
