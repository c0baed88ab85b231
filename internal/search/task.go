package search

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/transform/prior"
	"github.com/nurs/nurs/internal/vec"
)

// cornerLevel is the quantile at which a range is taken to end, for the trust region's sake.
const cornerLevel = 0.001

// Task describes a search.
type Task struct {
	// Starts holds no point, one to scatter about, or one for each chain.
	Starts  []oracle.Point
	Scatter bool
	Chains  int
	// Modes holds those of an earlier fit.
	Modes [][]float64

	Params []int   // the parameter of each coordinate
	Ranges []Range // of each coordinate
	Space  proposal.Space
	// PutInOrder makes a point whose coordinates were drawn one by one obey any ordered blocks.
	PutInOrder func(y []float64, rng *rand.Rand)
	// Priors is whether the run has any. LogPrior is the part of the log density that is not
	// the likelihood, which is only the Jacobian if not.
	Priors   bool
	LogPrior func(y []float64) float64

	// User returns a point in the caller's coordinates.
	User func(y []float64) []float64
	// Trust widens the trust region to hold a point that has been evaluated.
	Trust func(y []float64)

	// Regime holds what is known before any evaluation. The search adds the rest.
	Regime regime.Regime

	// Evals is as Options.SearchEvals.
	Evals int64
}

// NewTask returns a task that covers the priors, which may be nil, and the bounds of the
// parameters that have none. Its starts and its regime are for the caller to set.
func NewTask(space *transform.Map, priors prior.Set, evals int64) Task {
	t := Task{Params: space.Free(), Space: proposal.NewSpace(space.Ranges()), Priors: priors != nil, User: space.User, Evals: evals}
	t.Trust = func([]float64) {}
	followed, declared := space.Ranges(), space.Declared()
	for i, j := range t.Params {
		quantile := quantileOf(declared[i])
		lo, hi := declared[i].Ends()
		if priors != nil && priors[j] != nil {
			quantile = priors[j].Quantile
		} else if followed[i] != declared[i] && evals <= 0 && priors == nil {
			quantile = nil // Distant ends are more often a way of saying "anything" than a range.
		}
		r := Range{Infinite: !vec.Finite(lo, hi), Limits: limitsOf(space.Walls()[j], declared[i]), Integer: space.Walls()[j].Kind == transform.Integer}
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

// limitsOf returns the Limits of a parameter's coordinate.
func limitsOf(parameter, coordinate transform.Bound) (limits []float64) {
	if parameter.Kind == transform.Periodic || parameter.Kind == transform.Integer {
		return nil
	}
	zero := 0.0
	if parameter.Block.Kind == transform.Cube { // That is where a symmetric prior has it.
		zero = 0.5
	}
	lo, hi := coordinate.Ends()
	if coordinate.Holds(zero) {
		limits = append(limits, zero)
	}
	return slices.DeleteFunc(append(limits, lo, hi), func(v float64) bool { return !vec.Finite(v) })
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

// rangeless returns the parameters that have no range.
func (t *Task) rangeless() (params []int) {
	for i, r := range t.Ranges {
		if r.Quantile == nil {
			params = append(params, t.Params[i])
		}
	}
	return params
}
