// Package ledger owns a run's budget. It gives each step its part, and records how each check
// ended. Nothing else decides what can be afforded.
package ledger

import (
	"slices"

	"github.com/nurs/nurs/internal/verdict"
)

// Settings holds the parts into which the budget is divided, as shares of the plan.
type Settings struct {
	// The search may take SearchShare if it covers the ranges, and LocalShare if it only
	// climbs from the starts and a few far ones.
	SearchShare, LocalShare float64
	// Draws are kept from WarmupShare on, ready or not.
	WarmupShare float64
	// Unsound draws are replaced until ReplaceShare. Later, too little is left for new ones.
	ReplaceShare float64
	// AuditShare is kept back for the closing audit.
	AuditShare float64
	// FitShare is the share of what is left that the audit between two epochs may take.
	FitShare float64
	// MostReplacements is how often draws may be replaced after their release. It ends a run
	// that has no cap and keeps finding mass.
	MostReplacements int
	// Prefetching may waste as many evaluations as have been used, or FirstGuesses if that is more.
	// A run's first steps have used few, and leave the most workers idle.
	FirstGuesses int64
}

// Defaults returns the settings that Run uses.
func Defaults() Settings {
	return Settings{
		SearchShare: 0.6, LocalShare: 0.35, WarmupShare: 0.4, ReplaceShare: 0.75, AuditShare: 0.2,
		FitShare: 0.3, MostReplacements: 3, FirstGuesses: 1000,
	}
}

// Entries is the part of a ledger that a checkpoint stores.
type Entries struct {
	// Spent is the evaluations that count against the budget. Those of steps and moves that
	// were cut short do not, or a resumed run would plan differently.
	Spent int64
	// Inherited is those of them that were made before this warm-up began.
	Inherited int64
	// Warmup is what this warm-up took, up to the first kept draw.
	Warmup       int64
	Replacements int

	// Checks holds every check. One that has not ended stands as cut short.
	Checks []verdict.Check
	Doubts []verdict.Finding
	// Hurried is whether draws were kept for want of budget, and Starved whether a larger
	// one might have given a better verdict.
	Hurried, Starved bool
}

// NewEntries returns those of a warm-up that begins after so many evaluations.
func NewEntries(inherited int64) Entries {
	return Entries{Spent: inherited, Inherited: inherited, Checks: verdict.AllChecks(verdict.CutShort)}
}

// Ledger is a run's budget and the record of its checks.
type Ledger struct {
	Entries
	Limits   Limits
	Settings Settings
}

// Left returns the evaluations that the limits still allow.
func (l *Ledger) Left() int64 { return max(0, l.Limits.Evals-l.Spent) }

// Plan returns the budget within which this warm-up's draws are to be released.
func (l *Ledger) Plan() int64 { return min(l.Limits.Plan, l.Limits.Evals-l.Inherited) }

// Used returns the evaluations since this warm-up began.
func (l *Ledger) Used() int64 { return l.Spent - l.Inherited }

// until returns the evaluations until a share of the plan has been used.
func (l *Ledger) until(share float64) int64 { return max(0, int64(share*float64(l.Plan()))-l.Used()) }

// ForSearch returns the budget of a search that covers the ranges, and of one that does not.
func (l *Ledger) ForSearch() (thorough, local int64) {
	return l.until(l.Settings.SearchShare), l.until(l.Settings.LocalShare)
}

// ForTries returns how often each of so many starts may be tried for an estimate that is not zero.
func (l *Ledger) ForTries(starts int) int64 {
	const most, planOneIn = 100, 10 // An estimator that fails a hundred times is of no use there.
	return max(1, min(most, l.Plan()/planOneIn/int64(max(1, starts))))
}

// ForMoves returns the budget of the chains' moves.
func (l *Ledger) ForMoves(released bool) int64 {
	if released {
		return l.Left()
	}
	return l.until(1 - l.Settings.AuditShare)
}

// ForFit returns the budget of the step between two epochs.
func (l *Ledger) ForFit(released bool) int64 {
	return int64(l.Settings.FitShare * float64(l.ForMoves(released)))
}

// ForWarmup returns what warm-up has left.
func (l *Ledger) ForWarmup() int64 { return l.until(l.Settings.WarmupShare) }

// ForAudit returns the budget of the closing audit.
func (l *Ledger) ForAudit() int64 { return l.until(1) }

// ForGuesses returns how many evaluations prefetching may have wasted, once the step in hand has
// used so many.
func (l *Ledger) ForGuesses(used int64) int64 {
	return min(max(l.Settings.FirstGuesses, l.Used()+used), l.Limits.Guesses)
}

// AllowsWarmup reports whether another epoch of the given size may be warm-up.
func (l *Ledger) AllowsWarmup(size float64) bool { return float64(l.ForWarmup()) >= size }

// AllowsCatchingUp reports whether a chain that stops in an epoch of the given size can be sure to
// draw level with the others in the next.
func (l *Ledger) AllowsCatchingUp(size float64) bool {
	const epochs = 3 // This one, the fit, and the catching up.
	return float64(l.Left()) > epochs*size
}

// AllowsReplacing reports whether enough is left to replace the draws.
func (l *Ledger) AllowsReplacing(released bool) bool {
	if !released {
		return l.until(l.Settings.ReplaceShare) > 0
	}
	return l.Replacements < l.Settings.MostReplacements && float64(l.Spent) < l.Settings.ReplaceShare*float64(l.Limits.Evals)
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
	l.Inherited = l.Spent
	l.Replacements++
}

// Record notes how some checks ended.
func (l *Ledger) Record(checks ...verdict.Check) {
	l.Checks = slices.Clone(l.Checks)
	for _, c := range checks {
		i := slices.IndexFunc(l.Checks, func(known verdict.Check) bool { return known.Name == c.Name })
		l.Checks[i] = c
		l.Starved = l.Starved || c.Status == verdict.CutShort
	}
}

// Doubt notes doubts of the draws. Each takes the place of any earlier one of its kind.
func (l *Ledger) Doubt(doubts ...verdict.Finding) {
	for _, doubt := range doubts {
		l.Doubts = slices.DeleteFunc(slices.Clone(l.Doubts), func(f verdict.Finding) bool { return f.Kind == doubt.Kind })
		l.Doubts = append(l.Doubts, doubt)
		l.Starved = l.Starved || doubt.Blocks()
	}
}

// Release notes that the draws are being handed out. A check that has not ended by now was starved.
func (l *Ledger) Release() { l.Record(l.Checks...) }
