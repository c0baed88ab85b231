package adapt

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/oracle"
)

const (
	// An epoch's logs hold about loggedDraws states, and loggedPerDim more for each dimension
	// up to loggedDims. That is enough to fit a map to.
	loggedDraws, loggedPerDim, loggedDims = 2000, 40, 100
	// They hold up to loggedProposals independence proposals, and loggedValues numbers in those.
	loggedProposals, loggedValues = 8000, 400_000
	// mostRenewal limits what one coordinate's jump counts for, where 1 is the mean for a
	// fresh draw. A rare jump far into a tail would otherwise decide a move's worth.
	mostRenewal = 3
)

// Log is what one chain has seen in the current epoch. Its size is bounded, however long that is.
type Log struct {
	Moves  int64
	Stride int64 // the moves between its draws
	Draws  []oracle.Point

	// Proposed holds the points of the first Proposals independence moves, less those that were
	// out of bounds. There is room for Room more.
	Proposed        []oracle.Point
	Proposals, Room int
	// Heaviest is the proposed point of greatest LogWeight, among all that were made.
	Heaviest  oracle.Point
	LogWeight float64

	Tallies []kernel.Tally
	// Renewed sums, for each move, the squared jumps over twice the variance, as a mean over
	// the coordinates. Precision is the reciprocal of that divisor.
	Renewed, Precision []float64
	// AxisTries and AxisMoves count, by axis, the steps along lines and their successes.
	AxisTries, AxisMoves []float64
}

// NewLogs returns an empty log for each chain, for the epoch of s.
func (l *Learner) NewLogs(s *State) []*Log {
	d := l.dim()
	wanted := loggedDraws
	if !s.Huge() {
		wanted += loggedPerDim * min(d, loggedDims)
	}
	moves := s.Draws * s.MovesPerDraw
	stride := int64(math.Ceil(float64(moves) * float64(l.Chains) / float64(wanted)))
	template := Log{
		Stride: max(1, min(stride, moves/leastMoves)), LogWeight: math.Inf(-1),
		Tallies: make([]kernel.Tally, menuSize), Renewed: make([]float64, menuSize),
		AxisTries: make([]float64, d), AxisMoves: make([]float64, d),
	}
	if s.hasArchive() {
		template.Room = 1 + min(loggedProposals, loggedValues/d)/l.Chains
	}
	for j := range d {
		sd := s.Kernel.Proposal.Maps.Linear.SD(j)
		template.Precision = append(template.Precision, 1/(2*sd*sd))
	}
	logs := make([]*Log, l.Chains)
	for c := range logs {
		logs[c] = template.Clone()
	}
	return logs
}

// Record adds a finished move, which has the given index in the kernel.
func (l *Log) Record(move int, from *kernel.Position, out *kernel.Outcome) {
	l.Tallies[move].Add(out.Tally)
	if out.To != from {
		l.Renewed[move] += l.renewal(from.Y, out.To.Y)
	}
	switch move {
	case step:
		l.AxisTries[out.Axis]++
		l.AxisMoves[out.Axis] += float64(out.Tally.Moved)
	case independence:
		l.recordProposal(out)
	}
	l.Moves++
	if l.Moves%l.Stride == 0 {
		l.Draws = append(l.Draws, pointOf(out.To))
	}
}

// last returns the latest of the draws, of which there must be one.
func (l *Log) last() oracle.Point { return l.Draws[len(l.Draws)-1] }

func pointOf(p *kernel.Position) oracle.Point {
	return oracle.Point{Y: slices.Clone(p.Y), LogP: p.LogP()}
}

func (l *Log) renewal(from, to []float64) (mean float64) {
	for j, precision := range l.Precision {
		jump := to[j] - from[j]
		if r := jump * jump * precision; r < mostRenewal {
			mean += r
		} else {
			mean += mostRenewal
		}
	}
	return mean / float64(len(to))
}

func (l *Log) recordProposal(out *kernel.Outcome) {
	if l.Room > 0 {
		l.Room--
		l.Proposals++
		if out.Proposed != nil {
			l.Proposed = append(l.Proposed, pointOf(out.Proposed))
		}
	}
	if out.LogWeight > l.LogWeight {
		l.Heaviest, l.LogWeight = pointOf(out.Proposed), out.LogWeight
	}
}

// Clone returns a copy of l that later moves do not affect.
func (l *Log) Clone() *Log {
	if l == nil {
		return nil
	}
	c := *l
	c.Tallies = slices.Clone(l.Tallies)
	c.Renewed = slices.Clone(l.Renewed)
	c.AxisTries = slices.Clone(l.AxisTries)
	c.AxisMoves = slices.Clone(l.AxisMoves)
	return &c
}

// Valid reports whether l is a usable log in d dimensions.
func (l *Log) Valid(d int) bool {
	return l != nil && l.Stride > 0 && int64(len(l.Draws)) == l.Moves/l.Stride &&
		len(l.Tallies) == menuSize && len(l.Renewed) == menuSize &&
		len(l.Precision) == d && len(l.AxisTries) == d && len(l.AxisMoves) == d &&
		allOfDim(l.Draws, d) && allOfDim(l.Proposed, d)
}
