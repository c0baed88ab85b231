package measure

import (
	"context"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/targets"
)

// likelihoodOf returns a target as a run from priors takes it.
func likelihoodOf(t *targets.Target) nurs.LogDensity {
	if t.Estimate == nil {
		return nurs.LogDensityFunc(t.LogLik)
	}
	return stochastic(t.Estimate, nil)
}

// densityOf returns a target as a run from a start takes it.
func densityOf(t *targets.Target) nurs.LogDensity {
	if t.Estimate == nil {
		return nurs.LogDensityFunc(t.LogProb)
	}
	return stochastic(t.Estimate, t.Priors)
}

// stochastic returns an estimate of a likelihood, times some priors.
func stochastic(estimate func(seed uint64, x []float64) float64, priors []targets.Prior) nurs.StochasticFunc {
	return func(_ context.Context, seed uint64, x, _ []float64) (float64, error) {
		logProb := estimate(seed, x)
		for j, p := range priors {
			logProb += p.LogProb(x[j])
		}
		return logProb, nil
	}
}
