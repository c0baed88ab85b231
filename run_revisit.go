package nurs

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/revisit"
	"github.com/nurs/nurs/internal/words"
)

// checkDraws returns an error unless r holds draws, in fields whose sizes agree.
func (r *Result) checkDraws() error {
	if r.sample != nil {
		return errors.New("nurs: the draws were not kept, because of DiscardDraws; Load has them if the run had a Checkpoint")
	}
	if field := r.misshapen(); field != "" {
		return &FieldError{"Result", fmt.Sprintf("the size of %s does not fit the rest", field)}
	}
	if len(r.Names) == 0 || r.drawCount() == 0 {
		return errors.New("nurs: the result holds no draws")
	}
	return nil
}

// drawCount returns the number of draws in all chains.
func (r *Result) drawCount() (n int) {
	for _, chain := range r.LogProbs {
		n += len(chain)
	}
	return n
}

// rows returns a copy of the draws as setDraws takes them. The columns of added, if it is not nil,
// follow the derived quantities.
func (r *Result) rows(added []draws.Table) (tables []draws.Table) {
	parameters, derived := draws.TablesOf(r.Chains, len(r.Names)), draws.TablesOf(r.Derived, len(r.DerivedNames))
	for c, logProbs := range r.LogProbs {
		parts := []draws.Table{parameters[c]}
		if len(r.DerivedNames) > 0 {
			parts = append(parts, derived[c])
		}
		if added != nil {
			parts = append(parts, added[c])
		}
		moves := draws.Table{Width: draws.ExtraCols - 1, Data: make([]float64, len(logProbs)*(draws.ExtraCols-1))}
		if r.extras != nil {
			moves = r.extras[c].Columns(moves.Data, draws.ColLogProb+1, moves.Width)
		}
		parts = append(parts, draws.Table{Width: 1, Data: logProbs}, moves)
		tables = append(tables, draws.Join(parts...))
	}
	return tables
}

// withRows returns a copy of r that has other draws, and its own warning of heavy tails. It overwrites the tables.
func (r *Result) withRows(tables []draws.Table, addedNames []string) *Result {
	res := r.Amend()
	res.Names, res.DerivedNames = slices.Clone(r.Names), slices.Concat(r.DerivedNames, addedNames)
	res.Modes = convertEach(r.Modes, func(m Mode) Mode { return Mode{slices.Clone(m.Point), m.LogProb, m.Weight} })
	if e := r.Evidence; e != nil {
		res.Evidence = &Evidence{e.Log, e.MCSE}
	}
	res.Chains, res.LogProbs, res.Derived, res.extras = nil, nil, nil, nil
	res.setDraws(tables)
	res.replaceWarnings(WarnHeavyTail, heavyTailWarnings(heavyTailed(res.quantities()...)))
	return res
}

func (r *Result) replaceWarnings(kind WarningKind, with []Warning) {
	r.Warnings = slices.DeleteFunc(r.Warnings, func(w Warning) bool { return w.Kind == kind })
	r.Warnings = append(r.Warnings, with...)
}

// atEachDraw returns the width values that f gives at each draw, for the named method.
func (r *Result) atEachDraw(ctx context.Context, method string, workers, width int, f func(dst []float64, d Draw) error) ([]draws.Table, error) {
	if ctx == nil {
		return nil, &FieldError{"ctx", "it is nil"}
	}
	if err := checkCount("workers", workers, eval.MaxWorkers); err != nil {
		return nil, err
	}
	if err := r.checkDraws(); err != nil {
		return nil, err
	}
	d, end := len(r.Names), len(r.Names)+len(r.DerivedNames)
	values, err := revisit.Each(ctx, max(1, workers), r.rows(nil), width, func(dst []float64, chain, index int, row []float64) error {
		return f(dst, Draw{chain, index, row[:d:d], row[d:end:end], row[end+draws.ColLogProb]})
	})
	if failure, ok := err.(*revisit.Failure); ok {
		point := words.Point(r.Chains[failure.Chain].RawRowView(failure.Index), r.Names)
		return nil, fmt.Errorf("nurs: %s: draw %d of chain %d, at %s: %w", method, failure.Index, failure.Chain, point, failure.Err)
	}
	return values, err
}
