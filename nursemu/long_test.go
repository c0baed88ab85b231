//go:build long

package nursemu_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/targets"
	"github.com/nurs/nurs/internal/stattest"
)

func TestLongTheLargestModel(t *testing.T) {
	// Each hidden quantity is bent by the one before, and scales a wave. The waves are orthonormal, so the
	// hidden quantities are independent standard normals.
	const slow, predictions = 30, 10_000
	hidden := func(x []float64, j int) float64 {
		if j%10 == 1 {
			return x[j] - 0.2*x[j-1]*x[j-1]
		}
		return x[j]
	}
	m := newModel(predictions, func(x, p []float64) {
		clear(p)
		for j := range slow {
			for i := range p {
				p[i] += hidden(x, j) * math.Sqrt(2.0/predictions) * math.Sin(2*math.Pi*float64((j+1)*i)/predictions)
			}
		}
	}, func(_, p []float64) (logDensity float64) {
		for _, v := range p {
			logDensity -= v * v / 2
		}
		return logDensity
	})
	res := m.fit(t, make([]float64, slow), nurs.Options{Seed: 1})
	require.True(t, res.Converged(), "%v", res.Warnings)
	t.Log(res.Evals, "calls")
	for j := range slow {
		var series []float64
		for _, chain := range res.Chains {
			for i := range chain.RawMatrix().Rows {
				series = append(series, hidden(chain.RawRowView(i), j))
			}
		}
		assert.Less(t, stattest.MomentZ(series, 0, 1), stattest.Limit)
	}
	assert.Greater(t, stattest.MomentZ(column(res, 1), 0, 1), stattest.Limit, "the test must be able to fail")
}

func TestLongGeneratedProblemsAreRight(t *testing.T) {
	const sizes = 19 // Seeds take them in turn.
	right := 0
	for seed := uint64(1); seed <= sizes; seed++ {
		_, verdict, err := measure.Emulated(targets.Calibration(seed), false, 1, nurs.Options{Seed: seed})
		require.NoError(t, err)
		assert.False(t, verdict.Wrong(), "%v", verdict)
		if verdict.Right() {
			right++
		}
	}
	assert.GreaterOrEqual(t, right, sizes-2)

	const tempered = 0.5
	_, verdict, err := measure.Emulated(targets.Calibration(1), false, tempered, nurs.Options{Seed: 1})
	require.NoError(t, err)
	assert.NotEmpty(t, verdict.Fault, "the test must be able to fail")
}
