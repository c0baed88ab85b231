package nurs

import (
	"errors"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/driver"
	"github.com/nurs/nurs/internal/model"
	"github.com/nurs/nurs/internal/reweight"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/wording"
	"github.com/nurs/nurs/internal/words"
)

// Result is the outcome of [Run] or [Load].
type Result struct {
	// Chains holds each chain's draws, one a row, in the caller's coordinates
	// and without warm-up. All have one length unless the run was interrupted,
	// when a chain without draws is an empty matrix. A run that ended before its
	// checks gives rough draws, with a warning that they are unchecked. With
	// Options.DiscardDraws every chain is empty.
	Chains []*mat.Dense
	// Names names the columns of Chains.
	Names []string
	// LogProbs holds the caller's log density at each draw of each chain. It includes
	// any Priors. With PriorTransform it is the log likelihood. With a [StochasticFunc] it
	// holds the estimates that the chains kept, which tend to be high.
	LogProbs [][]float64
	// Derived holds for each chain the derived quantities and then the outputs,
	// one draw a row. It is nil if there are none.
	Derived []*mat.Dense
	// DerivedNames names the columns of Derived.
	DerivedNames []string

	// Modes holds the modes that the draws are in, heaviest first. It is nil until
	// the run has ended, or been stopped after warm-up.
	Modes []Mode
	// Evidence is nil where it cannot be trusted. Without Priors it is the integral of the
	// density, and the run is not made longer for its sake.
	Evidence *Evidence

	// Noise is the standard deviation of the log density over repeated calls, at some of the draws.
	// It is 0 for a deterministic density, and if the run ended before it was measured.
	Noise float64

	// Seed reproduces the run.
	Seed uint64
	// Evals counts every evaluation made, warm-up and unused prefetching included.
	Evals int64
	// Failures counts those that failed.
	Failures Failures
	// Warnings lists what is or may be wrong with the draws.
	Warnings []Warning
	// Checks says how each of the run's checks ended.
	Checks []Check
	// Tuning is the sampler of the last epoch, or nil if the run ended in warm-up.
	Tuning *Tuning

	converged bool
	bounds    []transform.Bound
	sample    []draws.Table // what was retained of discarded draws
	extras    []draws.Table // by chain, the columns from draws.ColLogProb on
	elapsed   [2]time.Duration
	history   *reweight.History // nil unless the draws are from Reweight
}

// Mode is a region of high density that valleys separate from the rest. A curved
// ridge is one mode, and so is a peak across the ends of a [Periodic] range. Under a PriorTransform,
// modes are counted in the caller's parameters, so the copies that sorting makes are one. Modes that
// the search missed are sought as gaps in the draws, along each parameter and their principal axis.
type Mode struct {
	Point   []float64 // the highest of its peaks and its draws
	LogProb float64   // at Point
	Weight  float64   // its share of the draws, with their Monte Carlo error
}

// Evidence is the natural log of the integral of the density, priors included,
// and its Monte Carlo standard error.
type Evidence struct{ Log, MCSE float64 }

// Converged reports whether the draws can be trusted as far as the run could tell. That takes
// all of these:
//   - Every parameter has R-hat below 1.01 (a little more if there are over 32 of them, for
//     chance), and a bulk and tail ESS of at least MinESS, or 400 if there was no such limit.
//     It takes up to three times that if a long stay in a tail has left a standard deviation imprecise.
//   - None of the Checks was cut short.
//   - There is no warning other than [WarnNaN], [WarnFlat],
//     [WarnCostlyNoise], [WarnNoNoise], [WarnEvidence], [WarnModes], [WarnHeavyTail],
//     [WarnNaNInMass] of a slight cut, or [WarnInterrupted] because the context ended.
//
// No search finds everything. A mode that dominates very little of the priors, or that is far
// from a start and from any range that was given, can be missed with no sign.
func (r *Result) Converged() bool { return r.converged }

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

// errFailed stands for the failure that ended a loaded run.
var errFailed = errors.New("the density or a callback failed")

// newResult assembles the Result of a run that ended with err.
func newResult(out *driver.Outcome, discard bool, err error) *Result {
	record, m := out.Record, &out.Record.Model
	res := &Result{
		Names: checkpoint.Texts[string](m.Names), DerivedNames: checkpoint.Texts[string](slices.Concat(m.Derived, m.Outputs)),
		Noise: float64(record.Noise), Seed: m.Seed, Evals: record.Evals, Tuning: newTuning(record.Tuning),
		converged: out.Verdict.Converged, bounds: m.Ranges(),
		elapsed: [2]time.Duration{time.Duration(record.Nanos[0]), time.Duration(record.Nanos[1])},
	}
	for _, c := range out.Checks {
		res.Checks = append(res.Checks, newCheck(c, res.Names))
	}
	for _, mode := range record.Modes {
		res.Modes = append(res.Modes, Mode{slices.Clip(mode.X[:len(m.Names)]), float64(mode.LogProb), float64(mode.Weight)})
	}

	say := wording.Model{Names: res.Names, Priors: m.Priors, PriorTransform: m.Transformed(), Stochastic: m.Stochastic}
	res.Warnings = warningsOf(out.Verdict.Findings, say)
	if e := record.Evidence; e != nil && !out.Verdict.Doubted {
		res.Evidence = &Evidence{float64(e.Log), float64(e.MCSE)}
	} else if m.Priors && record.Tuning != nil {
		res.Warnings = append(res.Warnings, newWarning(WarnEvidence, wording.NoEvidence(out.Verdict.Doubted, m.LinesOnly)))
	}
	if err != nil {
		res.Warnings = append(res.Warnings, newWarning(WarnInterrupted, wording.Interrupted(err, record.Tuning != nil)))
	}
	res.Failures = newFailures(record)
	if f := res.Failures; f.Count > 0 {
		res.Warnings = append(res.Warnings, newWarning(WarnNaN, wording.Failures(f.Count, res.Evals, words.Point(f.Point, res.Names), f.Cause)))
	}

	var tables []draws.Table
	for _, t := range out.Draws { // The latent columns are not the caller's.
		tables = append(tables, t.Without(len(m.Names), m.PointLen()))
	}
	if discard {
		res.sample = tables
		tables = slices.Repeat([]draws.Table{{Width: tables[0].Width}}, len(tables))
	}
	res.setDraws(tables)
	res.Warnings = slices.Concat(res.Warnings, modesWarnings(res.Modes), heavyTailWarnings(heavyTailed(res.quantities()...)))
	return res
}

// unstarted returns the Result of a run that err stopped while its priors were being checked. The
// draws so far are those in its checkpoint, if it has one.
func unstarted(m *model.Model, dir string, err error) *Result {
	if dir != "" {
		if stored, loadErr := Load(dir); loadErr == nil && slices.Equal(stored.Names, m.Names) {
			return stored
		}
	}
	res := &Result{Names: m.Names, DerivedNames: slices.Concat(m.Derived, m.Outputs), Seed: m.Seed}
	res.Warnings = []Warning{newWarning(WarnInterrupted, wording.Interrupted(err, false))}
	empty := draws.Table{Width: len(res.Names) + len(res.DerivedNames) + draws.ExtraCols}
	res.setDraws(slices.Repeat([]draws.Table{empty}, m.Chains))
	return res
}

// setDraws splits the rows of each chain into r's matrices. It overwrites the tables.
func (r *Result) setDraws(tables []draws.Table) {
	d, q := len(r.Names), len(r.DerivedNames)
	for _, t := range tables {
		r.LogProbs = append(r.LogProbs, t.Columns(nil, d+q+draws.ColLogProb, 1).Data)
		r.extras = append(r.extras, t.Columns(nil, d+q, draws.ExtraCols))
		// The wider part takes over the table's memory, once the other has been copied out.
		var parameters, derived draws.Table
		if q > d {
			parameters = t.Columns(nil, 0, d)
			derived = t.Columns(t.Data[:0], d, q)
		} else {
			derived = t.Columns(nil, d, q)
			parameters = t.Columns(t.Data[:0], 0, d)
		}
		r.Chains = append(r.Chains, parameters.Matrix())
		if q > 0 {
			r.Derived = append(r.Derived, derived.Matrix())
		}
	}
}
