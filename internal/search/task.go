package search

import (
	"math"
	"math/rand/v2"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/transform/prior"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/verdict"
)

// cornerLevel is the quantile at which a range is taken to end, for the trust region's sake.
const cornerLevel = 0.001

// Task describes a search.
type Task struct {
	// Starts holds no point, one to scatter about, or one for each chain.
	Starts  []oracle.Point
	Scatter bool
	Chains  int
	Earlier Earlier

	Params []int   // the parameter of each coordinate
	Ranges []Range // of each coordinate
	Space  proposal.Space
	// PutInOrder makes a point whose coordinates were drawn one by one obey any ordered blocks.
	PutInOrder func(y []float64, rng *rand.Rand)
	// Priors is whether the run has any. LogPrior is the part of the log density that is not
	// the likelihood, which is only the Jacobian if not.
	Priors   bool
	LogPrior func(y []float64) float64

	// Stochastic is whether the density is only estimated.
	Stochastic bool

	// Stop reports whether the run has been stopped. Quantiles, which can be slow, are then 0.
	Stop func() bool

	// Evals is as Options.SearchEvals.
	Evals int64
	// LocalBudget is the part of the budget that a search which is not thorough may use.
	LocalBudget int64
}

// NewTask returns a task that covers the priors, which may be nil, and the bounds of the
// parameters that have none. Its starts and its budget are for the caller to set.
func NewTask(space *transform.Map, priors prior.Set, evals int64) Task {
	t := Task{Params: space.Free(), Space: proposal.NewSpace(space.Ranges()), Priors: priors != nil, Evals: evals}
	followed, declared := space.Ranges(), space.Declared()
	for i, j := range t.Params {
		quantile := quantileOf(declared[i])
		lo, hi := declared[i].Ends()
		if priors != nil && priors[j] != nil {
			quantile = priors[j].Quantile
		} else if followed[i] != declared[i] && evals <= 0 && priors == nil {
			quantile = nil // Distant ends are more often a way of saying "anything" than a range.
		}
		r := Range{Infinite: !vec.Finite(lo, hi), Values: space.Values(j)}
		if quantile != nil {
			r.Quantile = func(p float64) float64 { return followed[i].FromUser(quantile(p)) }
		}
		t.Ranges = append(t.Ranges, r)
	}
	t.PutInOrder = func(y []float64, rng *rand.Rand) { priors.PutInOrder(y, space, rng) }
	t.LogPrior = func(y []float64) float64 {
		x := make([]float64, space.Dim())
		logJac := space.ToUser(x, y)
		return logJac + priors.LogProb(x)
	}
	return t
}

// quantileOf returns the quantile function of the flat prior over a bound, or nil if it has
// an infinite end.
func quantileOf(b transform.Bound) func(p float64) float64 {
	switch {
	case b.Wide():
		return func(p float64) float64 { return b.Lo * math.Pow(b.Hi/b.Lo, p) }
	case b.Kind == transform.Between || b.Kind == transform.Periodic:
		return func(p float64) float64 { return (1-p)*b.Lo + p*b.Hi }
	}
	return nil
}

// Corners returns two points that span the ranges. A coordinate that has none is NaN.
func (t *Task) Corners() [][]float64 {
	var corners [][]float64
	for _, level := range []float64{cornerLevel, 1 - cornerLevel} {
		y := make([]float64, len(t.Ranges))
		for j, r := range t.Ranges {
			y[j] = math.NaN()
			if r.Quantile != nil {
				y[j] = r.Quantile(level)
			}
		}
		corners = append(corners, y)
	}
	return corners
}

// Verdict returns how the search for a task ended, as a check, and what doubts it leaves.
func (r *Result) Verdict(t Task) (check verdict.Check, doubts []verdict.Finding) {
	check = verdict.Check{Name: verdict.Search, Status: verdict.Complete}
	if r.Thorough {
		check.Draws = r.Draws
		for i, of := range t.Ranges {
			if of.Quantile == nil {
				check.Rangeless = append(check.Rangeless, t.Params[i])
			}
		}
	}
	switch r.Ending {
	case OutOfBudget:
		check.Status = verdict.CutShort
	case Noisy:
		check.Status = verdict.NotMade
	case TurnedOff:
		check.Status = verdict.NotMade
		if r.Apart && t.Scatter {
			doubts = append(doubts, verdict.Finding{Kind: verdict.Unsearched})
		}
	case StillFinding:
		doubts = append(doubts, verdict.Finding{Kind: verdict.Unfinished, Evals: r.Evals})
	case TooManyModes:
		doubts = append(doubts, verdict.Finding{Kind: verdict.TooManyModes, Value: float64(len(r.Peaks))})
	}
	if r.Endless {
		doubts = append(doubts, verdict.Finding{Kind: verdict.Rangeless})
	}
	return check, doubts
}
