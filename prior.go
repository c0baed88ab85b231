package nurs

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/transform/prior"
	"github.com/nurs/nurs/internal/words"
)

// Prior is the prior of one parameter. gonum's continuous distuv types satisfy it.
// Quantile(0) and Quantile(1) give its support. Both methods must be safe for
// concurrent use if Workers is above 1.
//
// In a start, NaN for a parameter that has a prior means "from the prior". If all
// but the Fixed parameters are NaN, the run is as if it had no start. Otherwise each
// NaN stands for its prior's median, or for an equal share. A block is all NaN or has none.
type Prior interface {
	LogProb(x float64) float64
	Quantile(p float64) float64
}

// Discrete returns the prior of a parameter that is bounded by [Integers], from a distribution
// that has no Quantile, such as distuv.Poisson, Binomial or Categorical.
func Discrete(d interface{ LogProb(x float64) float64 }) Prior {
	if p, ok := d.(Prior); ok {
		return p
	}
	return prior.Discrete{Masses: d}
}

// LogUniform returns the prior whose density is proportional to 1/x between a and
// b. Run refuses it unless 0 < a < b < +Inf.
func LogUniform(a, b float64) Prior { return logUniform{a, b} }

type logUniform struct{ a, b float64 }

func (l logUniform) span() float64 { return math.Log(l.b) - math.Log(l.a) }

func (l logUniform) LogProb(x float64) float64 {
	if x < l.a || x > l.b {
		return math.Inf(-1)
	}
	return -math.Log(x) - math.Log(l.span())
}

func (l logUniform) Quantile(p float64) float64 {
	switch {
	case !(l.a > 0 && l.a < l.b):
		return math.NaN()
	case p == 0:
		return l.a
	case p == 1:
		return l.b
	}
	return min(l.b, max(l.a, math.Exp(math.Log(l.a)+p*l.span())))
}

// needNoPriors reports whether every parameter is an integer or a share, and so has a prior
// without being given one.
func needNoPriors(bounds []Bound) bool {
	return !slices.ContainsFunc(bounds, func(b Bound) bool {
		return b.b.Kind != transform.Integer && b.b.Block.Kind != transform.Simplex
	})
}

// setPriors cuts each prior to its bound and to any order, and narrows the bound to its support.
// Checking thousands of priors takes seconds, so it gives up with the error of ctx.
func (m *model) setPriors(ctx context.Context, priors []Prior) error {
	for j, p := range priors {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		factor, err := newFactor(p, &m.Bounds[j])
		if err != nil {
			return &FieldError{fmt.Sprintf("Priors[%d]", j), fmt.Sprintf("the prior of %s %v", words.Name(m.Names[j]), err)}
		}
		m.Priors = append(m.Priors, factor)
	}
	for j := range priors {
		block := m.Bounds[j].Block
		if block.Kind != transform.Ordered || block.Index > 0 {
			continue
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err := cutToOrder(m.Priors[j:][:block.Size], m.Bounds[j:][:block.Size]); err != nil {
			return &FieldError{fmt.Sprintf("Priors[%d]", j), fmt.Sprintf("the priors of the Ordered block from %s on %v", words.Name(m.Names[j]), err)}
		}
	}
	return nil
}

// unstarted returns the Result of a run that err stopped while its priors were being checked. The
// draws so far are those in its checkpoint, if it has one.
func (m *model) unstarted(dir string, err error) *Result {
	if dir != "" {
		if stored, loadErr := Load(dir); loadErr == nil && slices.Equal(stored.Names, m.Names) {
			return stored
		}
	}
	res := &Result{Names: m.Names, DerivedNames: slices.Concat(m.Derived, m.Outputs), Seed: m.Seed}
	res.Warnings = []Warning{interruptedWarning(err, false)}
	empty := draws.Table{Width: len(res.Names) + len(res.DerivedNames) + draws.ExtraCols}
	res.setDraws(slices.Repeat([]draws.Table{empty}, m.Chains))
	return res
}

// newFactor returns one parameter's part in the prior, or nil if it has none.
func newFactor(p Prior, b *transform.Bound) (prior.Factor, error) {
	switch {
	case b.Kind == transform.Integer:
		return prior.NewInteger(p, *b)
	case b.Block.Kind == transform.Simplex && p != nil:
		return nil, errors.New("must be nil, since a Simplex is uniform; for another prior, add the log of its ratio to the uniform one to the target")
	case b.Block.Kind == transform.Simplex:
		return prior.Share(b.Block), nil
	case p == nil || b.Kind == transform.Fixed:
		return nil, nil
	case b.Kind == transform.Periodic:
		return prior.NewAngle(p, *b)
	}
	lo, hi := b.Ends()
	cut, err := prior.New(p, lo, hi)
	if err != nil {
		return nil, err
	}
	*b = b.WithEnds(cut.Ends())
	return cut, nil
}

// cutToOrder replaces the independent priors of an ordered block, if it has any.
func cutToOrder(priors prior.Set, block []transform.Bound) error {
	var cuts []*prior.Cut
	for _, p := range priors {
		if p != nil {
			cuts = append(cuts, p.(*prior.Cut))
		}
	}
	if cuts == nil {
		return nil
	}
	if len(cuts) < len(priors) {
		return errors.New("are nil for only part of the block; give all of them, or none")
	}
	members, err := prior.NewOrdered(cuts, block)
	for k, member := range members {
		priors[k] = member
	}
	return err
}

// hasPrior reports whether parameter j has a prior and is not fixed.
func (m *model) hasPrior(j int) bool { return j < len(m.Priors) && m.Priors[j] != nil }
