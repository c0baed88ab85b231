package measure

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/targets"
)

// EarlierFits names the kinds of earlier fit that a run can be given.
var EarlierFits = []string{"same", "less", "fewer", "shifted", "narrow", "half"}

const (
	// lessData is the power of the likelihood in a fit to a fifth less data.
	lessData = 0.8
	// A misleading fit is off by shiftSDs in every parameter, or narrowing times too narrow.
	shiftSDs, narrowing = 10, 10
)

// ErrNoLikelihood says that a target does not give its likelihood apart from its priors.
var ErrNoLikelihood = errors.New("the target has no separate likelihood")

// Earlier returns an earlier fit of the problem for base.Seed. cold is a fit of the problem itself.
//
//   - same is cold.
//   - less is a fit with the likelihood to the power 0.8.
//   - fewer is a fit with the last parameter fixed at its median.
//   - shifted and narrow are cold's draws, moved away from or towards their median.
//   - half is those of them in which the first parameter is below its median.
func (p Problem) Earlier(ctx context.Context, kind string, cold *nurs.Result, base nurs.Options) (*nurs.Result, error) {
	var medians, sds []float64
	for j := range cold.Names {
		column := Column(cold.Chains, j)
		medians, sds = append(medians, Median(column)), append(sds, stat.StdDev(column, nil))
	}
	switch kind {
	case "same":
		return cold, nil
	case "less":
		return p.withLessData(ctx, base)
	case "fewer":
		return p.withLastFixed(ctx, medians, base)
	case "shifted":
		return moved(cold, func(j int, v float64) float64 { return v + shiftSDs*sds[j] }), nil
	case "narrow":
		return moved(cold, func(j int, v float64) float64 { return medians[j] + (v-medians[j])/narrowing }), nil
	case "half":
		return firstBelow(cold, medians[0]), nil
	}
	return nil, fmt.Errorf("there is no kind of earlier fit %q", kind)
}

func (p Problem) withLessData(ctx context.Context, base nurs.Options) (*nurs.Result, error) {
	whole := p.Target(base.Seed)
	if whole.LogLik == nil {
		return nil, ErrNoLikelihood
	}
	t := *whole
	t.LogLik = func(x []float64) float64 { return lessData * whole.LogLik(x) }
	t.LogProb = func(x []float64) float64 { return whole.LogProb(x) - (1-lessData)*whole.LogLik(x) }
	return p.fit(ctx, &t, base)
}

func (p Problem) withLastFixed(ctx context.Context, medians []float64, base nurs.Options) (*nurs.Result, error) {
	whole, last := p.Target(base.Seed), len(medians)-1
	fixed := func(f func([]float64) float64) func([]float64) float64 {
		return func(x []float64) float64 { return f(slices.Concat(x, medians[last:])) }
	}
	t := *whole
	t.LogProb, t.LogLik = fixed(whole.LogProb), fixed(whole.LogLik)
	t.Start, t.Bounds, t.Priors = t.Start[:min(last, len(t.Start))], t.Bounds[:min(last, len(t.Bounds))], t.Priors[:min(last, len(t.Priors))]
	return p.fit(ctx, &t, base)
}

// moved returns the draws and modes of a fit, with each value changed by f.
func moved(fit *nurs.Result, f func(j int, v float64) float64) *nurs.Result {
	changed := &nurs.Result{Names: fit.Names}
	for _, chain := range fit.Chains {
		var m mat.Dense
		m.Apply(func(_, j int, v float64) float64 { return f(j, v) }, chain)
		changed.Chains = append(changed.Chains, &m)
	}
	for _, mode := range fit.Modes {
		mode.Point = slices.Clone(mode.Point)
		for j, v := range mode.Point {
			mode.Point[j] = f(j, v)
		}
		changed.Modes = append(changed.Modes, mode)
	}
	return changed
}

// firstBelow returns the draws of a fit whose first parameter is at most limit.
func firstBelow(fit *nurs.Result, limit float64) *nurs.Result {
	var kept []float64
	for x := range eachDraw(fit) {
		if x[0] <= limit {
			kept = append(kept, x...)
		}
	}
	d := len(fit.Names)
	return &nurs.Result{Names: fit.Names, Chains: []*mat.Dense{mat.NewDense(len(kept)/d, d, kept)}}
}

// Pinned returns the problem that has, for every seed, the target that p has for this one.
func (p Problem) Pinned(seed uint64) Problem {
	t := p.Target(seed)
	p.Target = func(uint64) *targets.Target { return t }
	return p
}
