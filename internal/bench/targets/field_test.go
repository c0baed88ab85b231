package targets

import (
	"errors"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs/internal/stattest"
)

func TestFieldProblemsMatchTheirChecks(t *testing.T) {
	all, err := Field()
	if errors.Is(err, ErrNoField) {
		t.Skip(err)
	}
	require.NoError(t, err)
	require.Len(t, all, 9)
	for _, target := range all {
		require.Len(t, target.Checks, 2)
		assert.Equal(t, target.Checks[0].X, target.Start, target.Name)
		for _, c := range target.Checks {
			assert.InEpsilon(t, c.LogLik+c.Prior, target.LogProb(c.X), 1e-9, target.Name)
		}
	}
}

func TestParticleFiltersAreUnbiased(t *testing.T) {
	all, err := Noisy()
	if errors.Is(err, ErrNoField) {
		t.Skip(err)
	}
	require.NoError(t, err)
	for _, target := range []*Target{all[1], all[4]} {
		c := target.Checks[1]
		logPrior := 0.0
		for j, p := range target.Priors {
			logPrior += p.LogProb(c.X[j])
		}
		assert.InDelta(t, c.Prior, logPrior, 1e-9, target.Name)
		ratios := make([]float64, 1000)
		for seed := range ratios {
			ratios[seed] = math.Exp(target.Estimate(uint64(seed), c.X) - c.LogLik)
		}
		mean, se := stattest.Mean(ratios)
		assert.InDelta(t, 1, mean, stattest.Limit*se, target.Name)
		assert.Less(t, stattest.Limit*se, 0.3, "an error of a third would be caught")
	}
}
