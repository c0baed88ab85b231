package ledger

import (
	"cmp"
	"math"
)

const (
	// DefaultESS is the goal of a run that is given no limit.
	DefaultESS = 1000
	// unlimited stands for a limit that was not set. It leaves room for arithmetic.
	unlimited = math.MaxInt64 / 64

	// A run with no limit but MinESS gives up after so many evaluations for each effective
	// draw, which is far more than any tractable problem has taken.
	evalsPerESS, evalsPerESSPerDim = 1000, 50
	// It also gives up after so many draws for each, or so many numbers in them, for memory's sake.
	drawsPerESS, valuesPerESS = 200, 20_000
	// mostPlanned, times the evaluations at which that run gives up, is the most that warm-up
	// plans for under a cap.
	mostPlanned = 100
	// From a cap of farCap, one evaluation in guessOneIn is set aside for prefetching. Under
	// a lower one every evaluation may be needed.
	farCap, guessOneIn = 100_000, 50
)

// Request is the caller's limits, of which any may be 0, and the size of the model.
type Request struct {
	Draws, Evals, Search int64
	ESS                  float64
	Dim, Chains, Thin    int
}

// Limits say when a run ends. Limits that were not set are very large.
type Limits struct {
	Draws   int64   // a chain
	Evals   int64   // in all, less Guesses
	Counted bool    // whether Draws is the caller's own limit
	Capped  bool    // whether Evals is
	ESS     float64 // 0 if not set
	Search  int64   // as Options.SearchEvals
	// Plan is the budget within which the draws are to be released. It does not depend on
	// Draws, so that a longer run repeats a shorter one's draws.
	Plan int64
	// Guesses is the most evaluations that prefetching may waste.
	Guesses int64
}

// Limits fills in what the caller left out.
func (r Request) Limits() Limits {
	l := Limits{
		Draws: min(unlimited, cmp.Or(r.Draws, unlimited)), Counted: r.Draws != 0,
		Evals: min(unlimited, cmp.Or(r.Evals, unlimited)), Capped: r.Evals != 0,
		ESS: r.ESS, Search: r.Search, Guesses: unlimited,
	}
	size := max(r.ESS, DefaultESS)
	giveUp := size * float64(evalsPerESS+evalsPerESSPerDim*r.Dim)
	l.Plan = bounded(giveUp)
	switch {
	case l.Capped:
		l.Guesses = 0
		if l.Evals >= farCap {
			l.Guesses = l.Evals / guessOneIn
		}
		l.Evals -= l.Guesses
		l.Plan = min(l.Evals, bounded(mostPlanned*giveUp))
	case l.Counted:
		l.Plan /= 2 // Its draws come on top.
	default:
		l.ESS = cmp.Or(l.ESS, DefaultESS)
		l.Draws = bounded(size*float64(max(drawsPerESS, valuesPerESS/r.Dim))) / int64(r.Chains)
		l.Evals = bounded(giveUp * float64(r.Thin))
	}
	return l
}

func bounded(v float64) int64 { return int64(min(unlimited, v)) }

// HeldESS returns the effective draws that are held back for the closing audit.
func (l Limits) HeldESS() float64 { return min(DefaultESS, cmp.Or(l.ESS, DefaultESS)) }
