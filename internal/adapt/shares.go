package adapt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/vec"
)

// The rule for the shares is this. Each move gets its least share of the evaluations. The
// rest is divided in proportion to the square of its worth, which is how much of the state
// it has lately renewed for an evaluation.

const (
	// lineWorth, over the dimension, is the worth of a well tuned step on a Gaussian.
	lineWorth = 0.5
	// A move's earlier worth counts as priorEvals evaluations, when it is averaged with an epoch's.
	priorEvals = 10
	// leastRenewal keeps the prediction finite for a chain that never moved.
	leastRenewal = 1e-9
	// neededShare is the components' share of the proposal below which their peaks have proved to have
	// no mass that the maps lack. It is twice the least share that a fit leaves to one component, so
	// several that are of no use can still pass it, which costs evaluations and risks nothing.
	neededShare = 0.01
)

// firstWorth returns a guess at each move's worth.
func firstWorth(d int) []float64 { return slices.Repeat([]float64{lineWorth / float64(d)}, menuSize) }

// leastSpend returns each move's least share of the evaluations.
func (l *Learner) leastSpend(s *State) []float64 {
	least := make([]float64, menuSize)
	local := l.LeastSpend
	least[orbit], least[step] = local.Orbit, local.Step
	if s.LinesOnly {
		least[wideOrbit] = local.Orbit
		return least
	}
	least[blockArc] = local.BlockArc
	if s.Kernel.Moves[hyperArc].Among > 0 {
		least[hyperArc] = local.HyperArc
	}
	least[independence] = l.UnauditedSpend
	if s.Audits() || s.Kernel.Proposal.ComponentShare() > neededShare {
		least[independence] = l.AuditedSpend
	}
	return least
}

// firstSpend returns the shares of the evaluations in the first epoch. What does not go to
// independence proposals goes mostly to lines, which need no good map.
func (l *Learner) firstSpend(s *State) []float64 {
	spend := l.leastSpend(s)
	if !s.LinesOnly {
		spend[independence] = l.FirstSpend
	}
	spend[step] += 1 - floats.Sum(spend)
	return spend
}

// spend returns the shares of the evaluations in the next epoch.
func (l *Learner) spend(s *State) []float64 {
	spend := l.leastSpend(s)
	claims := make([]float64, menuSize)
	for move, worth := range s.Worth {
		if spend[move] > 0 {
			claims[move] = math.Pow(max(worth, leastRenewal), 2)
		}
	}
	floats.AddScaled(spend, (1-floats.Sum(spend))/floats.Sum(claims), claims)
	return spend
}

// worth returns each move's worth after an epoch.
func (l *Learner) worth(before []float64, e *epoch, noise float64) []float64 {
	worth := make([]float64, menuSize)
	for move, tally := range e.tallies {
		renewed := e.renewed[move]
		if move == independence {
			renewed *= min(1, e.acceptance()/(l.FreelyAccepted*mostAcceptance(noise)))
		}
		cost := max(tally.Evals, tally.Count)
		worth[move] = (renewed + priorEvals*before[move]) / (float64(cost) + priorEvals)
	}
	return worth
}

// predictedTau returns the autocorrelation time, in moves, of an autoregression whose state
// is renewed as fast as the kernel's.
func predictedTau(k *kernel.Kernel, worth []float64) float64 {
	renewal := 0.0
	for i, move := range k.Moves {
		renewal += move.Share * worth[i] * float64(move.MostEvals())
	}
	return 2/vec.Clip(renewal, leastRenewal, 1) - 1
}
