package verdict

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/transform/prior"
)

// AgainstPriors returns the doubts that come of setting the draws beside their priors, of
// which any or all may be nil. A loaded run has no priors, so these are stored.
func (s *Sample) AgainstPriors(priors prior.Set) []Finding {
	if priors == nil {
		return s.flat(nil)
	}
	return slices.Concat(s.unrepresentable(priors), s.flat(priors), s.nilPriors(priors))
}

// FromPriors reports whether AgainstPriors finds f's kind.
func (f Finding) FromPriors() bool {
	return f.Kind == Unrepresentable || f.Kind == FlatLikelihood || f.Kind == Penalty || f.Kind == NilPriors
}

// nilPriors finds the parameters that have no prior beside others that have one. If the target holds
// none either, the evidence is too high by the log of their range.
func (s *Sample) nilPriors(priors prior.Set) []Finding {
	hasPrior := func(j int) bool { return priors[j] != nil || s.Bounds[j].Block.Kind == transform.Cube }
	return about(NilPriors, slices.DeleteFunc(s.free(), hasPrior), 0, 0)
}

func (s *Sample) unrepresentable(priors prior.Set) []Finding {
	var a draws.Analyser
	var params []int
	most := 0.0
	for j, factor := range priors {
		p, continuous := factor.(prior.Continuous)
		if !continuous {
			continue
		}
		column, _ := a.Column(s.Chains, j)
		lower, upper := p.UnrepresentablePosterior(column)
		if lower+upper > limitShare {
			params = append(params, j)
			most = max(most, lower+upper)
		}
	}
	return about(Unrepresentable, params, most, 0)
}

// flat finds a likelihood that is the same at every draw. Without priors, that is the whole density.
func (s *Sample) flat(priors prior.Set) []Finding {
	lo, hi, count := math.Inf(1), math.Inf(-1), 0
	var first []float64
	moved := false // Integers that the data pin down have one likelihood too.
	for _, t := range s.Chains {
		inspect(t, func(row []float64, logProb float64) {
			if first == nil {
				first = row[:len(s.Bounds)]
			}
			moved = moved || !slices.Equal(first, row[:len(s.Bounds)])
			logLik := logProb - priors.LogProb(row)
			lo, hi = min(lo, logLik), max(hi, logLik)
			count++
		})
	}
	switch {
	case s.Stochastic: // An estimate that is one value or zero is that value at every draw.
		return nil
	case count < LeastDraws || !moved || !(hi-lo <= regime.Rounding(hi)):
		return nil
	case hi <= penaltyLevel && priors == nil: // The draws themselves show it as a Plateau.
		return nil
	case hi <= penaltyLevel:
		return []Finding{{Kind: Penalty, Value: hi}}
	}
	return []Finding{{Kind: FlatLikelihood, Value: hi}}
}
