package driver

import (
	"cmp"
	"math"

	"github.com/nurs/nurs/internal/checkpoint"
)

const (
	// DefaultESS is the goal of a run that is given no limit.
	DefaultESS = 1000

	unlimited = math.MaxInt64 / 64
)

// Limits say when a run ends. Limits that were not set are very large.
type Limits struct {
	Draws   int64   // a chain
	Evals   int64   // in all
	Counted bool    // whether Draws is the user's own limit
	Capped  bool    // whether Evals is the user's own limit
	ESS     float64 // 0 if not set
	Search  int64   // as Options.SearchEvals
	Warmup  int64   // the budget to which warm-up is fitted
	// Worth is the number of effective draws for which warm-up plans. It does
	// not depend on Draws, so that a longer run repeats a shorter one's draws.
	Worth float64
}

// NewLimits returns the limits for the user's three, of which any may be 0.
func NewLimits(m *checkpoint.Model, draws, evals, search int64, ess float64) Limits {
	l := Limits{Draws: min(unlimited, cmp.Or(draws, unlimited)), Evals: min(unlimited, cmp.Or(evals, unlimited)), ESS: ess, Search: search, Counted: draws != 0, Capped: evals != 0}
	open := draws == 0 && evals == 0
	if open {
		l.ESS = cmp.Or(l.ESS, DefaultESS)
	}
	size := max(l.ESS, DefaultESS)
	giveUp := int64(min(unlimited, size*float64(1000+50*len(m.Names))))
	if open {
		l.Draws, l.Evals = int64(size*float64(max(200, 20_000/len(m.Names))))/int64(m.Chains), int64(min(unlimited, float64(giveUp)*float64(m.Thin)))
	}
	l.Warmup, l.Worth = giveUp, cmp.Or(l.ESS, 2*DefaultESS)
	if evals != 0 {
		l.Warmup, l.Worth = min(l.Evals, 100*giveUp), cmp.Or(l.ESS, 1e6)
	}
	return l
}
