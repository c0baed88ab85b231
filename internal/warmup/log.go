package warmup

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/mixture"
	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/vec"
)

// Knots turn a quantity into the three features by which moves are judged: its
// value clipped to the bulk, to the lower tail and to the upper tail. Judging by
// the bulk alone would reward moves that stick in the tails.
type Knots [features][2]float64

const features = 3

func knotsOf(x []float64) Knots {
	q := vec.Quantiles(x, 0.02, 0.05, 0.15, 0.85, 0.95, 0.98)
	return Knots{{q[1], q[4]}, {q[0], q[2]}, {q[3], q[5]}}
}

func gaussianKnots(mean, sd float64) (k Knots) {
	for f, z := range (Knots{{-1.6, 1.6}, {-2, -1}, {1, 2}}) {
		k[f] = [2]float64{mean + sd*z[0], mean + sd*z[1]}
	}
	return k
}

// feature returns feature f of v, between 0 and 1.
func (k *Knots) feature(f int, v float64) float64 {
	lo, hi := k[f][0], k[f][1]
	if v <= lo {
		return 0
	}
	if v >= hi {
		return 1
	}
	return (v/2 - lo/2) / (hi/2 - lo/2) // Halved, lest a difference overflow.
}

// Log is what one chain has seen in the current window.
type Log struct {
	Draws  [][]float64
	LogP   []float64
	Stride int64 // moves between draws; it doubles when there are too many
	// Fresh holds the points of the first FreshTries fresh moves, less those that
	// were out of bounds. Heaviest is the fresh point of greatest LogWeight.
	Fresh      []stage.Point
	FreshTries int
	Heaviest   stage.Point
	LogWeight  float64
	// Jumps holds for each move the summed squared change of each feature.
	Jumps [][]float64
	// Tries and Moved count, by axis, the plain line moves and their successes.
	Tries, Moved []float64
	// AxisScale is the chain's own spacing along each axis while it scouts.
	AxisScale []float64
}

// Step is one finished move.
type Step struct {
	Number     int64 // within the window, from 0
	Move, Axis int
	Pick       int // the lattice point selected; 0 is the old state
	From, To   []float64
	LogP       float64 // at To
	// Fresh is the point that a fresh move evaluated, if any, and LogWeight the log
	// ratio of the target to the reference there.
	Fresh     stage.Point
	LogWeight float64
}

// NewLog returns an empty log for the current window.
func (t *Tuner) NewLog() *Log {
	d := len(t.Plan.AxisScale)
	l := &Log{Stride: t.Stride, Tries: make([]float64, d), Moved: make([]float64, d), AxisScale: slices.Clone(t.Plan.AxisScale)}
	for range t.Plan.Moves {
		l.Jumps = append(l.Jumps, make([]float64, features*d))
	}
	return l
}

// Record adds a step to a chain's log.
func (t *Tuner) Record(l *Log, s *Step) {
	if t.Scouting() {
		// Staying put means that the lattice is too coarse, and going far that it is too fine.
		l.AxisScale[s.Axis] *= [...]float64{0.25, 1.3, 4}[min(2, max(s.Pick, -s.Pick))]
		return
	}
	if s.Move == plainLine {
		l.Tries[s.Axis]++
		l.Moved[s.Axis] += math.Abs(float64(s.Pick))
	}
	jumps := l.Jumps[s.Move]
	for j, to := range s.To {
		for f := 0; f < features && to != s.From[j]; f++ {
			change := t.Knots[j].feature(f, to) - t.Knots[j].feature(f, s.From[j])
			jumps[j*features+f] += change * change
		}
	}
	if s.Move == fresh && len(s.To) <= mixture.MaxDim {
		t.recordFresh(l, s)
	}
	if (s.Number+1)%l.Stride != 0 {
		return
	}
	l.Draws, l.LogP = append(l.Draws, slices.Clone(s.To)), append(l.LogP, s.LogP)
	if n := len(l.Draws); n%2 == 0 && n >= 4*leastMoves && n*t.Chains > 2*t.drawsKept() {
		l.Draws, l.LogP, l.Stride = vec.Thin(l.Draws[1:], n/2), vec.Thin(l.LogP[1:], n/2), 2*l.Stride
	}
}

func (t *Tuner) recordFresh(l *Log, s *Step) {
	const mostFresh = 8000
	room := l.FreshTries*t.Chains < mostFresh
	if room {
		l.FreshTries++
	}
	heaviest := l.Heaviest.Y == nil || s.LogWeight > l.LogWeight
	if s.Fresh.Y == nil || !room && !heaviest {
		return
	}
	p := stage.Point{Y: slices.Clone(s.Fresh.Y), LogP: s.Fresh.LogP}
	if room {
		l.Fresh = append(l.Fresh, p)
	}
	if heaviest {
		l.Heaviest, l.LogWeight = p, s.LogWeight
	}
}

// Clone returns a copy of l that later steps do not affect.
func (l *Log) Clone() *Log {
	if l == nil {
		return nil
	}
	c := *l
	c.Jumps, c.Tries, c.Moved, c.AxisScale = nil, slices.Clone(l.Tries), slices.Clone(l.Moved), slices.Clone(l.AxisScale)
	for _, jumps := range l.Jumps {
		c.Jumps = append(c.Jumps, slices.Clone(jumps))
	}
	return &c
}

// Fits reports whether l could be a log of t's current window after n moves.
func (t *Tuner) Fits(l *Log, n int64) bool {
	d := len(t.Plan.AxisScale)
	return l != nil && len(l.Tries) == d && len(l.Moved) == d && len(l.AxisScale) == d &&
		len(l.Jumps) == len(t.Plan.Moves) && allOfLength(l.Jumps, features*d) &&
		len(l.Draws) == len(l.LogP) && allOfLength(l.Draws, d) && l.Stride > 0 && (t.Scouting() || int64(len(l.Draws)) == n/l.Stride)
}

func allOfLength(rows [][]float64, n int) bool {
	return !slices.ContainsFunc(rows, func(row []float64) bool { return len(row) != n })
}
