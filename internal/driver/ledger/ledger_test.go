package ledger

import (
	"math"
	"math/rand/v2"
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
	return &Ledger{Entries: NewEntries(inherited), Limits: limitsOf(Request{Evals: evals}), Settings: Defaults()}
}

func TestNoStepIsGivenMoreThanTheCapLeaves(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 5000 {
		evals := int64(math.Pow(10, 10*rng.Float64()))
		l := capped(evals, rng.Int64N(evals))
		l.Spent += rng.Int64N(evals)
		thorough, local := l.ForSearch()
		for _, part := range []int64{thorough, local, l.ForMoves(false), l.ForMoves(true), l.ForFit(false), l.ForFit(true), l.ForAudit()} {
			require.GreaterOrEqual(t, part, int64(0))
			require.LessOrEqual(t, part, max(0, evals-l.Spent-l.ForGuesses(0)), "%+v", l)
		}
	}
}

func TestMovesLeaveTheClosingAuditItsShare(t *testing.T) {
	l := capped(10_000, 2000)
	assert.True(t, l.AllowsWarmup(100))
	assert.True(t, l.AllowsReplacing(false))

	l.Spent += l.ForMoves(false)
	assert.InDelta(t, l.Settings.AuditShare*8000, l.ForAudit(), 1)
	assert.Zero(t, l.ForFit(false))
	assert.False(t, l.AllowsWarmup(100))
	assert.False(t, l.AllowsReplacing(false))
	assert.Equal(t, 10_000-l.Spent, l.ForMoves(true))
}

func TestReleasedDrawsAreReplacedOnlySoOften(t *testing.T) {
	l := capped(1e9, 0)
	for range l.Settings.MostReplacements {
		l.Spent += 1000
		require.True(t, l.AllowsReplacing(true))
		l.Replace()
		assert.Zero(t, l.Used())
	}
	assert.False(t, l.AllowsReplacing(true))
}

func TestACheckThatNeverEndedIsStarved(t *testing.T) {
	all := verdict.AllChecks(verdict.Complete)
	for ended := range len(all) + 1 {
		l := capped(1000, 0)
		l.Record(all[:ended]...)
		assert.False(t, l.Starved)
		l.Release()
		assert.Equal(t, ended < len(all), l.Starved)
		assert.Equal(t, verdict.AllChecks(verdict.CutShort)[ended:], l.Checks[ended:])
	}
}

func TestADoubtTakesThePlaceOfOneOfItsKind(t *testing.T) {
	l := capped(1000, 0)
	wall, late := verdict.Finding{Kind: verdict.NaNWall}, verdict.Finding{Kind: verdict.MissedMass, Value: 0.2}
	l.Doubt(wall)
	assert.False(t, l.Starved, "that one does not block")
	l.Doubt(verdict.Finding{Kind: verdict.MissedMass, Value: 0.1}, late)
	assert.Equal(t, []verdict.Finding{wall, late}, l.Doubts)
	assert.True(t, l.Starved)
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
	assert.Less(t, max(l.Evals, l.Draws), int64(unlimited))
	assert.False(t, l.Capped || l.Counted)
	assert.Zero(t, limitsOf(Request{Draws: 10}).ESS)
	assert.Zero(t, limitsOf(Request{Evals: 10}).ESS)
}

func TestThePlanDoesNotDependOnTheDraws(t *testing.T) {
	assert.Equal(t, limitsOf(Request{Draws: 10}).Plan, limitsOf(Request{Draws: 1e9}).Plan)
}

func TestHugeLimitsDoNotOverflow(t *testing.T) {
	for _, r := range []Request{{ESS: math.MaxFloat64}, {Draws: math.MaxInt64}, {Evals: math.MaxInt64, ESS: 1e300}} {
		l := &Ledger{Limits: limitsOf(r), Settings: Defaults()}
		assert.Positive(t, min(l.Limits.Draws, l.Left(), l.ForMoves(false), l.ForAudit()), r)
	}
}
