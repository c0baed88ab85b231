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
		res.Chains = append(res.Chains, t.matrix(0, d))
		res.LogProbs = append(res.LogProbs, t.columns(d+q+colLogProb, 1))
		res.extras = append(res.extras, table{extraCols, t.columns(d+q, extraCols)})
		if q > 0 {
			res.Derived = append(res.Derived, t.matrix(d, q))
		}
	}
	return res
}

func (r *run) mixingWarnings(tables []table) []Warning {
	var a analyser
	free := r.space.Free()
	found := r.mixing
	if found == nil {
		found = make([]diag.Mixing, len(free))
		for i, j := range free {
			found[i] = a.Mixing(a.column(tables, j))
		}
	}
	warnings := judge(tables, r.Model.Names, free, found, cmp.Or(r.WantESS, trustedESS))
	return append(r.Model.drifting(tables, free, found), warnings...)
}

// columns returns a copy of n columns from the j-th on, row by row.
func (t table) columns(j, n int) []float64 {
	data := make([]float64, 0, t.rows()*n)
	for i := range t.rows() {
		data = append(data, t.row(i)[j:j+n]...)
	}
	return data
}

func (t table) matrix(j, n int) *mat.Dense {
	if t.rows() == 0 {
		return new(mat.Dense)
	}
	return mat.NewDense(t.rows(), n, t.columns(j, n))
}

// tablesOf views matrices of d columns as tables.
func tablesOf(chains []*mat.Dense, d int) []table {
	var tables []table
	for _, m := range chains {
		t := table{width: max(1, d)}
		if m != nil && !m.IsEmpty() {
			raw := m.RawMatrix()
			if raw.Cols != d {
				panic(mat.ErrShape)
			}
			if raw.Stride != d {
				raw = mat.DenseCopyOf(m).RawMatrix()
			}
			t.data = raw.Data[:raw.Rows*d]
		}
		tables = append(tables, t)
	}
	return tables
}
