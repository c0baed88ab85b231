package adapt

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/vec"
)

// The moves, by their index in a kernel.
const (
	independence = iota
	orbit        // the paper's, on a line
	step         // the same with two points
	wideOrbit    // the same with a spacing that can reach another mode, for LinesOnly
	blockArc
	hyperArc // a shorter arc of one hyperparameter, which takes its dependants along
	menuSize
)

const (
	// The most degrees of freedom of each base distribution. The defensive parts of the
	// proposal also have at most half those of the best part.
	heavyNu, heavyLinearNu, blockArcNu = 5, 3, 12
	// hyperArcNu is so few that a hyperparameter still reaches a tail that its row has fitted far too thin.
	hyperArcNu = 2
	// leastDistrust keeps the defensive parts even beside an exact fit.
	leastDistrust = 0.1
	// firstBlock is the most axes that a block arc turns at first, of one in blockShare.
	firstBlock, blockShare = 8, 4

	// These are the acceptance rates for which spacings and blocks are tuned.
	stepRate, blockRate = 0.42, 0.4
	// priorTries is how many tries at the wanted rate are added to those that were made.
	priorTries = 4
	// shrinkPower makes a spacing that is too long shrink faster than its rate suggests, since
	// some steps succeed by luck.
	shrinkPower = 1.3
	// The factor on an axis's spacing stays within these limits.
	leastAxisScale, mostAxisScale = 0.01, 2
	// mostBlockChange limits the factor by which a block's size changes at once.
	mostBlockChange = 3
)

// menu returns the moves for d dimensions, without shares or base distributions.
//
// A two-point orbit mixes the mean of a Gaussian coordinate best at a spacing of 2.3
// standard deviations, but then only flips its sign. The tails need less, and a spacing
// that varies.
func menu(d int) []kernel.Move {
	return []kernel.Move{
		independence: {Kind: kernel.Independence, Spacing: 1, Doublings: 1},
		orbit:        {Kind: kernel.Line, Spacing: 0.25, Jitter: 1.5, Doublings: 3, Shift: true},
		step:         {Kind: kernel.Line, Spacing: 1.6, Jitter: 0.6, Doublings: 1},
		wideOrbit:    {Kind: kernel.Line, Spacing: 8, Jitter: 1.7, Doublings: 2},
		blockArc:     {Kind: kernel.Arc, Spacing: math.Pi / 2, Doublings: 1, Axes: min(firstBlock, 1+(d-1)/blockShare)},
		hyperArc:     {Kind: kernel.Arc, Spacing: 0.9, Jitter: 0.6, Doublings: 1, Axes: 1},
	}
}

// setMaps gives a kernel new maps. The functions return the base distribution with given
// degrees of freedom that suits the better map and the linear one. The greater the variance
// of the log weights, the more of the proposal has heavy tails.
func setMaps(k *kernel.Kernel, maps proposal.Maps, better, linear func(nu float64) transport.StudentT, logWeightVar float64) {
	best := maps.Best
	maps.Heavy = better(min(best.Nu/2, heavyNu))
	maps.HeavyLinear = linear(min(best.Nu/2, heavyLinearNu))
	k.Proposal = k.Proposal.WithMaps(maps, vec.Clip(2*math.Sqrt(logWeightVar), leastDistrust, 1))
	k.Moves[blockArc].Base = transport.StudentT{Nu: min(best.Nu, blockArcNu), Scale: min(1, best.Scale)}
	k.Moves[hyperArc].Base = transport.StudentT{Nu: hyperArcNu, Scale: min(1, best.Scale)}
	k.Moves[hyperArc].Among = maps.Curved.Hyperparameters()
}

// tuneSpacings corrects a kernel's spacings by how often its moves succeeded under the old map.
// most is the rate that noise leaves to even the shortest step.
func tuneSpacings(k *kernel.Kernel, e *epoch, old *transport.Linear, most float64) {
	k.AxisScale = slices.Clone(k.AxisScale)
	for j, scale := range k.AxisScale {
		wanted := scale * rescale(e.axisMoves[j], e.axisTries[j], most*stepRate)
		// As far as the new map has made the same correction, it is not made twice.
		same := wanted * old.Diag[j] / k.Proposal.Maps.Linear.Diag[j]
		nearestOne := vec.Clip(1, min(wanted, same), max(wanted, same))
		k.AxisScale[j] = vec.Clip(nearestOne, leastAxisScale, mostAxisScale)
	}

	// The variances of the log weights of a block's coordinates add up to some v, and its
	// acceptance rate is 2Φ(-√(v/2)).
	block, tally := &k.Moves[blockArc], e.tallies[blockArc]
	wantedRate := most * blockRate
	rate := (float64(tally.Moved) + priorTries*wantedRate) / (float64(tally.Count) + priorTries)
	factor := math.Pow(mathext.NormalQuantile(wantedRate/2)/mathext.NormalQuantile(rate/2), 2)
	size := math.Round(float64(block.Axes) * vec.Clip(factor, 1.0/mostBlockChange, mostBlockChange))
	block.Axes = min(max(1, int(size)), (len(k.AxisScale)+1)/2)
}

// rescale returns the factor on a spacing that takes an observed success rate towards want,
// trusting it more the more tries there were.
func rescale(moved, tries, want float64) float64 {
	rate := (moved + priorTries*want) / (tries + priorTries)
	if rate > want {
		return (1 - want) / (1 - rate) // Short steps fail in proportion to their length.
	}
	return math.Pow(rate/want, shrinkPower)
}

// setShares gives a kernel's moves the given shares of the evaluations, and returns the most
// evaluations that a move then takes on average.
func setShares(k *kernel.Kernel, spend []float64) (evalsPerMove float64) {
	rates := make([]float64, len(spend))
	for i := range rates {
		rates[i] = spend[i] / float64(k.Moves[i].MostEvals())
	}
	total := floats.Sum(rates)
	for i, rate := range rates {
		k.Moves[i].Share = rate / total
	}
	return floats.Sum(spend) / total
}
