package ledger

import (
	"cmp"
	"math"
)

const (
	// DefaultESS is the goal of a run that is given no limit.
	DefaultESS = 1000
	// Unlimited stands for a limit that was not set. It leaves room for arithmetic.
	Unlimited = math.MaxInt64 / 64

	// A run with no MaxEvals gives up after so many evaluations for each effective
	// draw, which is far more than any tractable problem has taken.
	evalsPerESS, evalsPerESSPerDim = 1000, 50
	// With no Draws either, it also gives up after so many draws for each, or so many numbers in them, for memory's sake.
	drawsPerESS, valuesPerESS = 200, 20_000
	// Of MaxEvals, one in guessOneIn is set aside for what prefetching may waste, but none of the first
	// neededEvals. That is so for any number of workers, so that they cannot change where a run ends.
	guessOneIn, neededEvals = 50, 100_000
)

// Request is the caller's limits, of which any may be 0, and the size of the model.
type Request struct {
	Draws, Evals, Search int64
	ESS                  float64
	Dim, Chains, Thin    int
}

// Limits say when a run ends. Those that were not set are Unlimited.
type Limits struct {
	Draws   int64   // a chain
	Evals   int64   // in all, less Guesses
	Counted bool    // whether Draws is the caller's own limit
	Capped  bool    // whether Evals is
	ESS     float64 // 0 if not set
	// Unreleased is the most evaluations that may go by with no draws released. It ends a run
	// that has only Draws to reach, and can never make sound ones.
	Unreleased int64
	// Guesses is the most evaluations that prefetching may waste.
	Guesses int64
}

// Limits fills in what the caller left out.
func (r Request) Limits() Limits {
	l := Limits{
		Draws: min(Unlimited, cmp.Or(r.Draws, Unlimited)), Counted: r.Draws != 0,
		Evals: min(Unlimited, cmp.Or(r.Evals, Unlimited)), Capped: r.Evals != 0,
		ESS: r.ESS, Unreleased: Unlimited, Guesses: Unlimited,
	}
	size := max(r.ESS, DefaultESS)
	giveUp := size*float64(evalsPerESS+evalsPerESSPerDim*r.Dim) + float64(max(0, r.Search))
	switch {
	case l.Capped:
		l.Guesses = min(l.Evals/guessOneIn, max(0, l.Evals-neededEvals))
		l.Evals -= l.Guesses
	case l.Counted:
		l.Unreleased = bounded(giveUp)
	default:
		l.ESS = cmp.Or(l.ESS, DefaultESS)
		l.Draws = bounded(size*float64(max(drawsPerESS, valuesPerESS/r.Dim))) / int64(r.Chains)
		l.Evals = bounded(giveUp * float64(r.Thin))
	}
	return l
}

func bounded(v float64) int64 { return int64(min(Unlimited, v)) }

// HeldESS returns the effective draws that are held back for the closing audit.
func (l Limits) HeldESS() float64 { return min(DefaultESS, cmp.Or(l.ESS, DefaultESS)) }
