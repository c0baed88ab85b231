// Package kernel holds the moves of Run's chains, and makes them. Each leaves the target
// exactly invariant. It knows nothing of how they were tuned.
//
// There are two sorts. Independence Metropolis–Hastings draws a point from the proposal,
// whatever the state. A local move lays a lattice along a curve through the state, and
// selects from the paper's orbit on that lattice.
package kernel

import (
	"cmp"
	"slices"

	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// Threshold is the paper's ε times its h, for every move. As a product it has no units.
	Threshold = 0.05
	// MaxDoublings is the most that any move may have.
	MaxDoublings = 4
)

// Kind is a kind of move.
type Kind int

const (
	// Independence is independence Metropolis–Hastings.
	Independence Kind = iota
	// Line is an orbit on a straight line along an axis of the linear map.
	Line
	// Arc is an orbit on the image of an ellipse about the map's centre.
	Arc
	kinds
)

// String returns the name that results and checkpoints use.
func (k Kind) String() string {
	return [...]string{Independence: "fresh", Line: "line", Arc: "arc"}[k]
}

// Move is one kind of transition and its settings.
type Move struct {
	Kind  Kind
	Share float64 // of all moves
	// Spacing is h: in standard deviations for Line, and in radians for Arc.
	Spacing float64
	// Jitter multiplies each move's h by a log-uniform factor up to exp(±Jitter). That
	// frees a chain from any one lattice without the cost of a shift.
	Jitter    float64
	Doublings int
	Shift     bool               // whether the paper's Metropolis shift comes first
	Axes      int                // for Arc, how many axes it turns
	Among     int                // for Arc, how many of the first axes those are among, or 0 for all
	Base      transport.StudentT // for Arc, the distribution that its ellipses preserve
}

// MostEvals returns the most evaluations that the move can make.
func (m *Move) MostEvals() int {
	if m.Shift {
		return 1 << m.Doublings
	}
	return 1<<m.Doublings - 1
}

// among returns how many of the d axes an Arc turns in the end.
func (m *Move) among(d int) int { return cmp.Or(m.Among, d) }

func (m *Move) valid(d int) bool {
	usable := m.Kind >= 0 && m.Kind < kinds && m.Doublings >= 1 && m.Doublings <= MaxDoublings &&
		vec.Finite(m.Share, m.Spacing, m.Jitter, m.Base.Nu, m.Base.Scale)
	return usable && (m.Kind != Arc || min(m.Base.Nu, m.Base.Scale) > 0 && m.Axes >= 1 && m.Axes <= m.among(d) && m.Among <= d)
}

// Kernel is a complete sampler. It never changes while chains follow it.
type Kernel struct {
	Proposal  *proposal.Mixture // whose maps the local moves use too
	AxisScale []float64         // multiplies the spacing of Line, by axis
	Region    *transform.TrustRegion
	Moves     []Move
}

// At returns the index of the move that is made n-th. The golden-ratio sequence spreads
// each move evenly, and fixing the order in advance makes the most that any stretch of
// moves can cost known before it is spent.
func (k *Kernel) At(n int64) int {
	u := unitInterval(uint64(n) * goldenRatio)
	last := 0
	for i := range k.Moves {
		share := k.Moves[i].Share
		if share == 0 {
			continue
		}
		last = i
		u -= share
		if u < 0 {
			break
		}
	}
	return last
}

// MostEvals returns the most that so many moves, from the n-th on, can cost.
func (k *Kernel) MostEvals(n, moves int64) (evals int64) {
	for i := range moves {
		evals += int64(k.Moves[k.At(n+i)].MostEvals())
	}
	return evals
}

// Afford returns how many of the moves from the n-th on, up to most, are sure to cost no
// more than evals.
func (k *Kernel) Afford(n, most, evals int64) int64 {
	if evals>>MaxDoublings >= most {
		return most
	}
	for i := range most {
		evals -= int64(k.Moves[k.At(n+i)].MostEvals())
		if evals < 0 {
			return i
		}
	}
	return most
}

// Valid reports whether chains can follow k in d dimensions.
func (k *Kernel) Valid(d int) bool {
	invalid := func(m Move) bool { return !m.valid(d) }
	return k.Proposal != nil && k.Proposal.Valid(d) && len(k.AxisScale) == d &&
		k.Region != nil && len(k.Region.Lo) == d && len(k.Moves) > 0 && !slices.ContainsFunc(k.Moves, invalid)
}

// Stop is why an orbit stopped growing.
type Stop int

// The reasons, in the order in which checkpoints store them.
const (
	StopNoUnderrun Stop = iota
	StopSubOrbit
	StopMaxDoublings
	stops
)

// Tally counts what one move did.
type Tally struct {
	Count, Evals int64
	Moved        int64 // moves that changed the state
	Doublings    int64 // summed over the selected orbits
	Stops        [stops]int64
}

// Add adds other to t.
func (t *Tally) Add(other Tally) {
	t.Count += other.Count
	t.Evals += other.Evals
	t.Moved += other.Moved
	t.Doublings += other.Doublings
	for i, n := range other.Stops {
		t.Stops[i] += n
	}
}
