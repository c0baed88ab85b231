package runtest_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/targets"
)

func TestTroubleAChainStartedDeepInANeck(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("it takes whole runs of a hierarchy")
	}
	const deep = 1e-6
	p := problemOf(t, "small_necks", "walk_neck")
	for _, seed := range seedRange(effort(1, 6)) {
		usual := p.Target(seed).Start
		inNeck := make([]float64, len(usual))
		inNeck[0] = deep
		starts := [][]float64{usual, usual, usual, inNeck}
		startless := p
		startless.Target = func(seed uint64) *targets.Target {
			target := *p.Target(seed)
			target.Start = nil
			return &target
		}
		v, err := startless.Run(background, nurs.Options{Starts: starts, Seed: seed, MinESS: usualESS, MaxEvals: p.Goal})
		require.NoError(t, err)
		assert.True(t, v.Right(), "seed %d: %v", seed, v)
	}
}

// Among many parameters and in noise no walk can be made, so a neck must keep the run from converging.
func TestTroubleASmallGroupsNeckInARoughDensity(t *testing.T) {
	t.Parallel()
	if testing.Short() {
		t.Skip("it takes whole runs in 39 dimensions")
	}
	const groups, unrelated, roughness = 8, 29, 0.05
	for _, seed := range seedRange(effort(1, 6)) {
		hierarchy := targets.WalkNeck(groups, seed)
		n := len(hierarchy.Start)
		rough := density(func(x []float64) float64 {
			v := hierarchy.LogProb(x[:n]) + normal(x[n:])
			return v + roughness*math.Sin(1e9*v)
		})
		start := slices.Concat(hierarchy.Start, make([]float64, unrelated))
		bounds := make([]nurs.Bound, len(start))
		bounds[0] = nurs.Above(0)
		res := mustRun(t, rough, start, nurs.Options{Bounds: bounds, Seed: seed, MinESS: 200})
		w, _ := warning(res, nurs.WarnMissedMass)
		assert.Contains(t, w.String(), "depend on x0", "seed %d", seed)
		assert.False(t, res.Converged())
	}
}
