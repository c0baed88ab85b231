// Package adapt turns what the chains saw in one epoch into the kernel for the next, and says
// what the audit of that epoch found.
//
// Within an epoch the kernel is frozen, so each epoch is an exact Markov chain. Epochs grow
// geometrically, so the share of moves that follow a change of kernel dies away.
package adapt

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/adapt/audit"
	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/search"
	"github.com/nurs/nurs/internal/transform"
)

const (
	// firstNu makes the first proposal nearly the Gaussian that the search found.
	firstNu = 300
	// leastMoves is the fewest that a chain makes in an epoch.
	leastMoves = 12
	// mostEvals keeps the length of an epoch within an int64.
	mostEvals = 1e15
	// drawsPerTau is how many draws are made in one autocorrelation time. Skipping the states
	// between them loses about 2% of the information.
	drawsPerTau = 4
)

// Learner makes the kernels of one run.
type Learner struct {
	Settings
	Space  *transform.Map
	Chains int
}

// State is what is known between two epochs. It is never changed once it has been returned, but
// for what the archive's samples remember to save time.
type State struct {
	regime.Regime

	Kernel *kernel.Kernel
	// The epoch has Draws draws a chain, each MovesPerDraw moves from the last. It is meant to
	// cost Size evaluations, and Tau is its predicted autocorrelation time in moves.
	Draws, MovesPerDraw int64
	Size, Tau           float64

	// Last is the draws of the epoch before, and Yield their effective number for each evaluation.
	Last  Sample
	Yield float64
	// Worth is the share of the state that each move has lately renewed for an evaluation.
	Worth []float64
	Refit refitClock
	// Necks holds points from the necks and ridges that the chains have been found to lack. Every later
	// map is fitted to them too.
	Necks []oracle.Point

	// Peaks holds those of the search, which are in so many Basins.
	Peaks  []oracle.Point
	Basins int
	Signs  search.Signs
	// Archive is in use, with a mixture that is fitted to it, if the state hasArchive.
	Archive audit.Archive
	// Unweighed holds a peak of each basin whose mass is not yet known.
	Unweighed []audit.Unweighed
	// Closing is what the closing audit found, if that ended this epoch, and otherwise nil. The archive
	// then has the epoch's proposals already.
	Closing *audit.Found

	// Variation is the sd of the log density over repeated calls at some draws, if that is known.
	Variation      float64
	VariationKnown bool
}

// hasArchive reports whether there is any use for importance sampling.
func (s *State) hasArchive() bool { return s.Audits() || s.Weighs() && len(s.Peaks) > 1 }

func (l *Learner) dim() int { return len(l.Space.Free()) }

// FirstSize returns the least evaluations that the first epoch is meant to cost.
func (l *Learner) FirstSize() float64 {
	return max(l.FirstEvals+l.FirstEvalsPerDim*float64(l.dim()), float64(leastMoves*l.Chains))
}

// Begin returns the state for the first epoch. The proposal is the Gaussian of the best peak
// and a component for each peak. starts are the caller's own.
func (l *Learner) Begin(found search.Result, starts []oracle.Point, region *transform.TrustRegion) *State {
	d, space := l.dim(), proposal.NewSpace(l.Space.Ranges())
	s := &State{Regime: found.Regime, Signs: found.Signs, Variation: found.Variation, VariationKnown: found.Variation > 0}
	l.notePeaks(s, found.Peaks)
	var components []*proposal.Component
	if s.hasArchive() {
		s.Archive.Candidates = starts
		for _, p := range found.Peaks {
			if c := space.Tangent(p.Gaussian); c != nil {
				components = append(components, c)
			}
		}
	}

	unitT := func(nu float64) transport.StudentT { return transport.StudentT{Nu: nu, Scale: 1} }
	best := unitT(max(firstNu, float64(d)))
	mixture := proposal.New(space, components...)
	if len(components) == 1 {
		mixture = mixture.WithComponentShare(l.PeakShare)
	}
	s.Kernel = &kernel.Kernel{
		Proposal: mixture, AxisScale: slices.Repeat([]float64{1}, d),
		Region: region.Including(slices.Concat(found.Starts, oracle.Positions(s.Peaks))...), Moves: menu(d),
	}
	setMaps(s.Kernel, proposal.Maps{Linear: found.Gaussian, Best: best}, unitT, unitT, math.Inf(1))
	s.Size = l.FirstEvals + l.FirstEvalsPerDim*float64(d)*max(1, float64(1+len(components))/2)
	s.Worth = firstWorth(d)
	l.plan(s, l.firstSpend(s), 0)
	return s
}

// notePeaks records the search's peaks. If they are in several basins, each is to be weighed.
func (l *Learner) notePeaks(s *State, peaks []search.Peak) {
	seen := map[int]bool{}
	for _, p := range peaks {
		s.Peaks = append(s.Peaks, p.Point)
		if !seen[p.Basin] {
			seen[p.Basin] = true
			s.Unweighed = append(s.Unweighed, audit.NewUnweighed(p.Peak, l.Audit))
		}
	}
	s.Basins = len(seen)
	if s.Basins < 2 || !s.Weighs() {
		s.Unweighed = nil
	}
}

// plan sets the moves' shares from their shares of the evaluations, and the length of the
// epoch. measuredTau is the last epoch's autocorrelation time, or 0 if that is not known.
func (l *Learner) plan(s *State, spend []float64, measuredTau float64) {
	evalsPerMove := setShares(s.Kernel, spend)
	s.Tau = predictedTau(s.Kernel, s.Worth)
	// The prediction is for a typical coordinate, and the measurement for an older kernel.
	// Neither may make the draws much sparser than the other would.
	tau := max(s.Tau, measuredTau/drawsPerTau)
	s.MovesPerDraw = int64(max(1, min(tau, MostTau(l.dim()))/drawsPerTau))
	s.Size = min(s.Size, mostEvals)
	moves := max(leastMoves, s.Size/evalsPerMove/float64(l.Chains))
	s.MovesPerDraw = min(s.MovesPerDraw, int64(moves))
	s.Draws = int64(math.Ceil(moves / float64(s.MovesPerDraw)))
}

// MostTau is the longest autocorrelation time that draws are spaced for, in d dimensions. It
// is several times that of lines on a Gaussian.
func MostTau(d int) float64 {
	const base, perDim = 100, 20
	return float64(base + perDim*d)
}

// CheapKernel returns a kernel for rough draws, and its moves for each draw. Under it a chain is sure of a few
// draws for some evaluations, since it leaves out the moves that can take several.
func (s *State) CheapKernel(evals int64) (k *kernel.Kernel, movesPerDraw int64) {
	cheap := *s.Kernel
	cheap.Moves = slices.Clone(cheap.Moves)
	cheap.Moves[orbit].Share, cheap.Moves[wideOrbit].Share = 0, 0
	return &cheap, min(s.MovesPerDraw, max(1, evals/leastMoves))
}

// Shortened returns s with an epoch of at most size evaluations.
func (s State) Shortened(size float64) *State {
	if size < s.Size {
		s.Draws = int64(math.Ceil(float64(s.Draws) * size / s.Size))
		s.Size = size
	}
	return &s
}

// Valid reports whether s is a usable state in d dimensions.
func (s *State) Valid(d int) bool {
	return s.Dim == d && s.Kernel != nil && s.Kernel.Valid(d) && len(s.Kernel.Moves) == menuSize && len(s.Worth) == menuSize &&
		s.Draws > 0 && s.MovesPerDraw > 0 && float64(s.MovesPerDraw) <= MostTau(d) && allOfDim(s.Last.Draws, d) && allOfDim(s.Necks, d)
}

func allOfDim(points []oracle.Point, d int) bool {
	return !slices.ContainsFunc(points, func(p oracle.Point) bool { return len(p.Y) != d })
}
