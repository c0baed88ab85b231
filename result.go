package nurs

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/driver"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/verdict"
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
	// Derived holds for each chain the derived quantities and then the outputs,
	// one draw a row. It is nil if there are none.
	Derived []*mat.Dense
	// DerivedNames names the columns of Derived.
	DerivedNames []string

	// Modes holds the modes that the draws are in, heaviest first. It is nil until
	// the run has ended or been stopped with draws.
	Modes []Mode
	// Evidence is nil where it cannot be trusted. Without Priors it is there only
	// if it came free.
	Evidence *Evidence

	// Seed reproduces the run.
	Seed uint64
	// Evals counts every evaluation made, warm-up and unused guesses included.
	Evals int64
	// Warnings lists what is or may be wrong with the draws.
	Warnings []Warning
	// Tuning is the sampler that warm-up froze, or nil if warm-up did not end.
	Tuning *Tuning

	converged bool
	bounds    []transform.Bound
	sample    []draws.Table // what was retained of discarded draws
	extras    []draws.Table // by chain, the columns from draws.ColLogProb on
	elapsed   [2]time.Duration
}

// Mode is a region of high density that valleys part from the rest. A curved
// ridge is one mode.
type Mode struct {
	Point   []float64 // the best point seen in it
	LogProb float64   // at Point
	Weight  float64   // its share of the draws
}

// Evidence is the natural log of the integral of the density, priors included,
// and its Monte Carlo standard error.
type Evidence struct{ Log, MCSE float64 }

// Converged reports whether the draws can be trusted as far as diagnostics can
// tell: every parameter has R-hat below 1.01 (a little more if there are over 32 of
// them, for chance) and a bulk and tail ESS of at least
// MinESS, or 400 if the run had no such limit, and no other warning stands
// against them. Only [WarnNaN], [WarnNaNInMass], [WarnEvidence] and
// [WarnInterrupted] by a context do not.
//
// With up to 32 free parameters, Run has then also looked for mass that the chains
// missed. Nothing can reveal a far mode to which no evaluated point gave a clue.
func (r *Result) Converged() bool { return r.converged }

// Summary describes each parameter, derived quantity and output, with r's warnings
// and a [WarnModes] if there are several modes. Angles are as in [Result.Unwrapped].
func (r *Result) Summary() Summary {
	warnings := slices.Concat(r.Warnings, modesWarnings(r.Modes))
	if r.sample != nil {
		return Summary{describe(r.sample, slices.Concat(r.Names, r.DerivedNames), r.bounds), warnings}
	}
	rows := describe(draws.TablesOf(r.Chains, len(r.Names)), r.Names, r.bounds)
	return Summary{append(rows, describe(draws.TablesOf(r.Derived, len(r.DerivedNames)), r.DerivedNames, nil)...), warnings}
}

// Unwrapped returns Chains, or a copy in which each [Periodic] parameter whose mass
// lies across its seam is shifted by a period on one side, so that the cut falls
// where the mass is least. An angle about 0 in Periodic(0, 360) then has draws of
// -5 in place of 355, and an ordinary mean and sd.
func (r *Result) Unwrapped() []*mat.Dense {
	chains, tables := r.Chains, draws.TablesOf(r.Chains, len(r.Names))
	var a draws.Analyser
	for j, b := range r.bounds {
		if b.Kind != transform.Periodic {
			continue
		}
		all, _ := a.Column(tables, j)
		seam := draws.SeamOf(all, b)
		chains = slices.Clone(chains)
		for c, m := range chains {
			if !m.IsEmpty() {
				column := mat.Col(nil, j, m)
				seam.Unwrap(column)
				chains[c] = mat.DenseCopyOf(m)
				chains[c].SetCol(j, column)
			}
		}
	}
	return chains
}

// errUnfinished stands for whatever keeps a loaded run from having ended.
var errUnfinished = errors.New("the run is still going, or was stopped")

// newResult assembles the Result of a run that ended with err.
func newResult(out *driver.Outcome, discard bool, err error) *Result {
	record, m, tables := out.Record, &out.Record.Model, out.Draws
	res := &Result{
		Names: checkpoint.Texts[string](m.Names), DerivedNames: checkpoint.Texts[string](slices.Concat(m.Derived, m.Outputs)),
		bounds: m.Ranges(), Seed: m.Seed, Evals: record.Evals, Tuning: newTuning(record.Tuning),
		elapsed: [2]time.Duration{time.Duration(record.Nanos[0]), time.Duration(record.Nanos[1])},
	}
	sample := verdict.Sample{Chains: tables, Bounds: m.Ranges(), Start: m.Starts[0], Noise: float64(record.Noise), Single: record.Values.Varied && !record.Values.Fine}
	findings := sample.Judge(cmp.Or(float64(record.WantESS), verdict.TrustedESS), out.Mixing)
	res.Warnings = slices.Concat(word(findings, res.Names), doubtWarnings(record.Doubts, res.Names))
	benign := errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) || errors.Is(err, errUnfinished)
	res.converged = !slices.ContainsFunc(res.Warnings, func(w Warning) bool { return w.Kind != WarnNaNInMass }) && (err == nil || benign)
	res.setModesAndEvidence(record)
	if err != nil {
		res.Warnings = append(res.Warnings, interruptedWarning(err, record.Tuning != nil))
	}
	if record.NaNs > 0 {
		res.Warnings = append(res.Warnings, nanWarning(record, res.Names))
	}

	if discard {
		res.sample, tables = tables, slices.Repeat([]draws.Table{{Width: m.Width()}}, len(tables))
	}
	d, q := len(res.Names), len(res.DerivedNames)
	for _, t := range tables {
		res.LogProbs = append(res.LogProbs, t.Columns(nil, d+q+draws.ColLogProb, 1).Data)
		res.extras = append(res.extras, t.Columns(nil, d+q, draws.ExtraCols))
		if q > 0 {
			res.Derived = append(res.Derived, t.Columns(nil, d, q).Matrix())
		}
		res.Chains = append(res.Chains, t.Columns(t.Data[:0], 0, d).Matrix()) // Last, since it overwrites t.
	}
	return res
}

// setModesAndEvidence needs the warnings against the draws, and no others.
func (r *Result) setModesAndEvidence(record *checkpoint.Record) {
	for _, m := range record.Modes {
		r.Modes = append(r.Modes, Mode{m.X, float64(m.LogProb), float64(m.Weight)})
	}
	doubted := slices.ContainsFunc(r.Warnings, func(w Warning) bool { return w.Kind != WarnLowESS && w.Kind != WarnNaNInMass })
	if e := record.Evidence; e != nil && !doubted {
		r.Evidence = &Evidence{float64(e.Log), float64(e.MCSE)}
	} else if record.Model.Priors && record.Tuning != nil {
		r.Warnings = append(r.Warnings, evidenceWarning(doubted, record.Model.LinesOnly))
	}
}
