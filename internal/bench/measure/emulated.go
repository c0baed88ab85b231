package measure

import (
	"context"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/targets"
	"github.com/nurs/nurs/nursemu"
)

// Emulated takes t's Simulator to a verdict with nursemu. The log density is multiplied by power, and
// only with a power of 1 is the Fault of any use.
func Emulated(t *targets.Target, fromPriors bool, power float64, opts nurs.Options) (*nurs.Result, Verdict, error) {
	s, start := t.Simulator, t.Start
	priors := t.Priors
	if fromPriors {
		for _, p := range priors {
			opts.Priors = append(opts.Priors, p)
		}
		start, priors = nil, nil
	} else {
		opts.Bounds = publicBounds(t.Bounds)
	}
	m := &nursemu.Model{Predictions: s.Predictions, Fast: s.Fast}
	m.Predict = func(_ context.Context, x, predictions []float64) error {
		s.Predict(x, predictions)
		return nil
	}
	m.LogDensity = func(x, predictions []float64) float64 {
		lp := s.LogDensity(x, predictions)
		for j, p := range priors {
			lp += p.LogProb(x[j])
		}
		return power * lp
	}
	res, err := nursemu.Run(context.Background(), m, start, &opts)
	if err != nil {
		return nil, Verdict{}, err
	}
	v := summarize(t, res)
	v.Fault = drawsFault(t, res, defaultESS)
	if v.Fault == "" && fromPriors && t.LogZ != nil {
		v.Lacking = res.Evidence == nil
		v.Fault = evidenceFault(*t.LogZ, res.Evidence, defaultESS)
	}
	return res, v, nil
}
