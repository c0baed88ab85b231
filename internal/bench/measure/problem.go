package measure

import (
	"cmp"
	"context"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/targets"
)

const (
	// defaultESS is the effective sample size that Run aims for when it has no limit.
	// Goals and tolerances are stated for it.
	defaultESS = 1000
	// trustedESS is what convergence needs when a run has limits, but no MinESS.
	trustedESS = 400
	// capOverGoal is how many times its goal a run may spend.
	capOverGoal = 4
)

// Problem is a target and the cost within which Run should reach a verdict on it.
type Problem struct {
	Name string
	// Target returns the target for a seed. Only in a family does it vary.
	Target targets.Family
	// Dim is the number of parameters, or 0 in a family.
	Dim        int
	Goal       int64
	FromPriors bool
	// SearchEvals is part of the problem, for a caller that sets none.
	SearchEvals int64
}

// NewProblem returns the problem that has the target t for every seed.
func NewProblem(t *targets.Target, goal int64, fromPriors bool) Problem {
	always := func(uint64) *targets.Target { return t }
	return Problem{Name: t.Name, Target: always, Dim: len(t.Bounds), Goal: goal, FromPriors: fromPriors}
}

// Cap returns the usual MaxEvals: four times the goal, and more for a larger minESS.
func (p Problem) Cap(minESS float64) int64 {
	return int64(capOverGoal * float64(p.Goal) * max(1, minESS/defaultESS))
}

// Run takes the problem for base.Seed to a verdict. It adds the problem's bounds or
// priors and its SearchEvals to base and changes nothing else, so the caller sets any cap.
func (p Problem) Run(ctx context.Context, base nurs.Options) (Verdict, error) {
	_, v, err := p.Fit(ctx, base)
	return v, err
}

func (p Problem) fit(ctx context.Context, t *targets.Target, base nurs.Options) (*nurs.Result, error) {
	base.SearchEvals = cmp.Or(base.SearchEvals, p.SearchEvals)
	if p.FromPriors {
		return fromPriors(ctx, t, base)
	}
	return fromStart(ctx, t, base)
}

// Fit is Run, and also returns the draws.
func (p Problem) Fit(ctx context.Context, base nurs.Options) (*nurs.Result, Verdict, error) {
	t := p.Target(base.Seed)
	res, err := p.fit(ctx, t, base)
	if err != nil {
		return nil, Verdict{}, err
	}
	v := summarize(t, res)
	ess := requiredESS(base)
	v.Fault = drawsFault(t, res, ess)
	if v.Fault == "" && p.FromPriors && t.LogZ != nil {
		v.Lacking = res.Evidence == nil
		v.Fault = evidenceFault(*t.LogZ, res.Evidence, ess)
	}
	return res, v, nil
}

// requiredESS returns the effective sample size that a converged run has reached.
func requiredESS(opts nurs.Options) float64 {
	switch {
	case opts.MinESS > 0:
		return opts.MinESS
	case opts.MaxEvals > 0 || opts.Draws > 0:
		return trustedESS
	}
	return defaultESS
}
