package ledger

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs/internal/verdict"
)

func limitsOf(r Request) Limits {
	r.Dim, r.Chains, r.Thin = 3, 4, 1
	return r.Limits()
}

func capped(evals, inherited int64) *Ledger {
	return &Ledger{Entries: NewEntries(inherited), Limits: limitsOf(Request{Evals: evals})}
}

func TestAHigherCapNeverLeavesLessAndGuessesFitWithinIt(t *testing.T) {
	before := int64(0)
	for evals := int64(1); evals < 1e7; evals += 1 + evals/100 {
		l := capped(evals, 0)
		require.GreaterOrEqual(t, l.Left(true), before)
		require.LessOrEqual(t, l.Left(true)+l.ForGuesses(evals), evals)
		before = l.Left(true)
	}
}

func TestARunWithOnlyDrawsGivesUpOnlyWhileItHasReleasedNone(t *testing.T) {
	l := &Ledger{Entries: NewEntries(0), Limits: limitsOf(Request{Draws: 10})}
	l.Spent = l.Left(false)
	assert.Zero(t, l.Left(false))
	assert.Positive(t, l.Left(true))
	l.Replace()
	assert.Positive(t, l.Left(false))
}

func TestADoubtTakesThePlaceOfOneOfItsKind(t *testing.T) {
	l := capped(1000, 0)
	wall, late := verdict.Finding{Kind: verdict.NaNWall}, verdict.Finding{Kind: verdict.MissedMass, Value: 0.2}
	l.Doubt(wall)
	l.Doubt(verdict.Finding{Kind: verdict.MissedMass, Value: 0.1}, late)
	assert.Equal(t, []verdict.Finding{wall, late}, l.Doubts)
}

// A save encodes its copy while the run goes on.
func TestACopyOfTheEntriesNeverChanges(t *testing.T) {
	l := capped(1000, 0)
	l.Doubt(verdict.Finding{Kind: verdict.MissedMass, Value: 0.1})
	saved := l.Entries
	l.Record(verdict.AllChecks(verdict.Complete)...)
	l.Doubt(verdict.Finding{Kind: verdict.MissedMass, Value: 0.2})
	assert.Equal(t, verdict.AllChecks(verdict.CutShort), saved.Checks)
	assert.Equal(t, 0.1, saved.Doubts[0].Value)
}

func TestOnlyARunWithNoLimitIsGivenAGoalAndAnEnd(t *testing.T) {
	l := limitsOf(Request{})
	assert.EqualValues(t, DefaultESS, l.ESS)
	assert.Less(t, max(l.Evals, l.Draws), int64(Unlimited))
	assert.False(t, l.Capped || l.Counted)
	assert.Zero(t, limitsOf(Request{Draws: 10}).ESS)
	assert.Zero(t, limitsOf(Request{Evals: 10}).ESS)
}

func TestHugeLimitsDoNotOverflow(t *testing.T) {
	for _, r := range []Request{{ESS: math.MaxFloat64}, {Draws: math.MaxInt64}, {Evals: math.MaxInt64, ESS: 1e300}} {
		l := &Ledger{Limits: limitsOf(r)}
		assert.Positive(t, min(l.Limits.Draws, l.Left(true), l.Left(false)), r)
	}
}
