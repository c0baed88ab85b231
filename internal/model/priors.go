package model

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/transform/prior"
	"github.com/nurs/nurs/internal/words"
)

// needNoPriors reports whether every parameter is an integer or a share, and so has a prior
// without being given one.
func needNoPriors(bounds []transform.Bound) bool {
	return !slices.ContainsFunc(bounds, func(b transform.Bound) bool {
		return b.Kind != transform.Integer && b.Block.Kind != transform.Simplex
	})
}

// setPriors cuts each prior to its bound and to any order, and narrows the bound to its support.
// Checking thousands of priors takes seconds, so it gives up with the error of ctx.
func (m *Model) setPriors(ctx context.Context, priors []prior.Law) error {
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

// newFactor returns one parameter's part in the prior, or nil if it has none.
func newFactor(p prior.Law, b *transform.Bound) (prior.Factor, error) {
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
func (m *Model) hasPrior(j int) bool { return j < len(m.Priors) && m.Priors[j] != nil }
