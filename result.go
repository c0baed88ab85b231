package nurs

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/diag"
)

// Result is the outcome of [Run] or [Load].
type Result struct {
	// Chains holds each chain's draws, one a row, in the caller's coordinates
	// and without warm-up. All have one length unless the run was interrupted,
	// when a chain without draws is an empty matrix. With Options.DiscardDraws
	// every chain is empty.
	Chains []*mat.Dense
	// Names names the columns of Chains.
	Names []string
	// LogProbs holds the caller's log density at each draw of each chain.
	LogProbs [][]float64
	// Derived holds for each chain the derived quantities, one draw a row. It is
	// nil if there are none.
	Derived []*mat.Dense
	// DerivedNames names the columns of Derived.
	DerivedNames []string

	// Seed reproduces the run.
	Seed uint64
	// Evals counts every evaluation made, warm-up included.
	Evals int64
	// Warnings lists what is or may be wrong with the draws.
	Warnings []Warning
	// Tuning is the sampler that warm-up froze, or nil if warm-up did not end.
	Tuning *Tuning

	converged bool
	sample    []table // what was retained of discarded draws
	extras    []table // by chain, the columns from colLogProb on
	elapsed   [2]time.Duration
}

// Converged reports whether the draws can be trusted as far as diagnostics can
// tell: every parameter has R-hat below 1.01 and a bulk and tail ESS of at least
// MinESS, or 400 if the run had no such limit, and no other warning stands
// against them. Only [WarnNaN] and [WarnInterrupted] by a context do not.
//
// No diagnostic can reveal a mode that no chain found.
func (r *Result) Converged() bool { return r.converged }

// Summary describes each parameter and derived quantity, with r's warnings.
func (r *Result) Summary() Summary {
	names := slices.Concat(r.Names, r.DerivedNames)
	if r.sample != nil {
		return Summary{describe(r.sample, names), r.Warnings}
	}
	rows := describe(tablesOf(r.Chains, len(r.Names)), r.Names)
	return Summary{append(rows, describe(tablesOf(r.Derived, len(r.DerivedNames)), r.DerivedNames)...), r.Warnings}
}

// errUnfinished stands for whatever keeps a loaded run from having ended.
var errUnfinished = errors.New("the run is still going, or was stopped")

// result assembles the Result of a run that ended with err.
func (r *run) result(err error) *Result {
	m, tables := r.Model, r.tables()
	res := &Result{Names: slices.Clone(m.Names), DerivedNames: slices.Clone(m.Derived), Seed: m.Seed, Tuning: r.tuning(), elapsed: r.Elapsed}
	total := r.Counts
	for _, c := range r.chains {
		total.add(c.Counts)
	}
	res.Evals = total.Evals

	res.Warnings = slices.Concat(noiseWarnings(r.Noise), m.faults(tables), r.mixingWarnings(tables))
	benign := errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) || errors.Is(err, errUnfinished)
	res.converged = len(res.Warnings) == 0 && (err == nil || benign)
	if err != nil {
		res.Warnings = append(res.Warnings, interruptedWarning(err, r.sampling()))
	}
	if total.NaNs > 0 {
		res.Warnings = append(res.Warnings, nanWarning(total, m.Names))
	}

	if r.opts.DiscardDraws {
		res.sample, tables = tables, slices.Repeat([]table{{width: m.rowWidth()}}, len(tables))
	}
	d, q := len(m.Names), len(m.Derived)
	for _, t := range tables {
		res.LogProbs = append(res.LogProbs, t.columns(nil, d+q+colLogProb, 1).data)
		res.extras = append(res.extras, t.columns(nil, d+q, extraCols))
		if q > 0 {
			res.Derived = append(res.Derived, t.columns(nil, d, q).matrix())
		}
		res.Chains = append(res.Chains, t.columns(t.data[:0], 0, d).matrix()) // Last, since it overwrites t.
	}
	return res
}

func (r *run) mixingWarnings(tables []table) []Warning {
	free, found, want := r.space.Free(), r.mixing, cmp.Or(r.WantESS, trustedESS)
	if found == nil {
		found = diagnose(tables, free, want)
	}
	return append(r.Model.drifting(tables, free, found), judge(tables, r.Model.Names, free, found, want)...)
}

// diagnose returns diagnostics of the given columns that are good enough to
// judge them by. Ranking all of a long run is slow, and needless for a column
// of which a thinned sample passes with room to spare.
func diagnose(tables []table, columns []int, wantESS float64) (found []diag.Mixing) {
	var whole, part analyser
	var thinned []table
	if stride := int(float64(tables[0].rows()) / max(1000, 25*wantESS/float64(len(tables)))); stride > 3 {
		for _, t := range tables {
			thinned = append(thinned, t.every(stride))
		}
	}
	for _, j := range columns {
		m := part.Mixing(part.column(thinned, j))
		if !(m.Rhat < 1.003 && min(m.Bulk, m.Tail) > 5*wantESS) {
			m = whole.Mixing(whole.column(tables, j))
		}
		found = append(found, m)
	}
	return found
}
