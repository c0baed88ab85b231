// Package ledger counts a run's evaluations against its limits, and records how each check ended.
//
// A limit stops a run and never steers it. So the ledger says only how much is left, and
// no step is told even that.
package ledger

import (
	"slices"

	"github.com/nurs/nurs/internal/verdict"
)

// firstGuesses is the evaluations that prefetching may waste before as many have been used.
// A run's first steps have used few, and leave the most workers idle.
const firstGuesses = 1000

// Entries is the part of a ledger that a checkpoint stores.
type Entries struct {
	// Spent is the evaluations that count against the limits. Those of steps and moves that
	// were cut short count once they are finished, so a stop changes nothing.
	Spent int64
	// Began is what had been spent when this warm-up began, and Warmup when it ended.
	Began, Warmup int64

	// Checks holds every check. One that has not ended stands as cut short.
	Checks []verdict.Check
	Doubts []verdict.Finding
}

// NewEntries returns those of a warm-up that begins after so many evaluations.
func NewEntries(spent int64) Entries {
	return Entries{Spent: spent, Began: spent, Checks: verdict.AllChecks(verdict.CutShort)}
}

// Ledger is a run's evaluations and the record of its checks.
type Ledger struct {
	Entries
	Limits Limits
}

// Left returns the evaluations that the limits still allow, with draws released or not.
func (l *Ledger) Left(released bool) int64 {
	end := l.Limits.Evals
	if !released {
		end = min(end, l.Began+l.Limits.Unreleased)
	}
	return max(0, end-l.Spent)
}

// ForGuesses returns how many evaluations prefetching may have wasted, once the step in hand has
// used so many.
func (l *Ledger) ForGuesses(used int64) int64 {
	return min(max(firstGuesses, l.Spent+used), l.Limits.Guesses)
}

// Replace begins another warm-up, since released draws are to be replaced. Only the search holds
// for the new ones.
func (l *Ledger) Replace() {
	l.Checks = slices.Clone(l.Checks)
	for i, c := range l.Checks {
		if c.Name != verdict.Search {
			l.Checks[i].Status = verdict.CutShort
		}
	}
	l.Began = l.Spent
}

// Record notes how some checks ended.
func (l *Ledger) Record(checks ...verdict.Check) {
	for _, c := range checks {
		l.Checks = verdict.With(l.Checks, c)
	}
}

// Doubt notes doubts of the draws. Each takes the place of any earlier one of its kind.
func (l *Ledger) Doubt(doubts ...verdict.Finding) {
	for _, doubt := range doubts {
		l.Doubts = slices.DeleteFunc(slices.Clone(l.Doubts), func(f verdict.Finding) bool { return f.Kind == doubt.Kind })
		l.Doubts = append(l.Doubts, doubt)
	}
}
