// Package move defines the curves along which Run's orbits lie, and the plan
// that mixes them. It knows nothing of densities or of orbits.
package move

import (
	"math"

	"github.com/nurs/nurs/internal/mixture"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/vec"
)

// Cut is εh for every move. Stated as a product it has no units.
const Cut = 0.05

// MaxDoublings is the most that any move uses.
const MaxDoublings = 4

// Kind is a kind of curve.
type Kind int

const (
	// Line is a straight line along an axis of the linear map.
	Line Kind = iota
	// Ensemble is a straight line along the difference of two stored draws.
	Ensemble
	// MappedLine is the image of a line along an axis of the curved map.
	MappedLine
	// Arc is the image of an ellipse about the origin of z.
	Arc
	// Ray is the straight line from the centre of the linear map, with lattice
	// points at distances in geometric progression.
	Ray
	// Fresh is a sequence of independent draws from the reference, with the state
	// among them.
	Fresh
)

func (k Kind) String() string {
	return [...]string{Line: "line", Ensemble: "ensemble", MappedLine: "mapped line", Arc: "arc", Ray: "ray", Fresh: "fresh"}[k]
}

// Move is one kind of transition and its settings.
type Move struct {
	Kind  Kind
	Share float64 // of all moves
	// Spacing is h: in standard deviations for lines, in differences for
	// Ensemble, in radians for Arc, and in log distance for Ray.
	Spacing float64
	// Jitter multiplies each move's h by a log-uniform factor up to exp(±Jitter).
	// That frees a chain from any one lattice without the cost of a shift.
	Jitter    float64
	Doublings int
	Shift     bool               // whether the paper's Metropolis shift comes first
	Axes      int                // for Arc, how many axes it turns
	Reference transport.StudentT // for Arc
}

// MostEvals returns the most evaluations that the move can make.
func (m *Move) MostEvals() int {
	if m.Shift {
		return 1 << m.Doublings
	}
	return 1<<m.Doublings - 1
}

// Plan is a complete sampler. It never changes while chains follow it.
type Plan struct {
	Linear    *transport.Linear
	Curved    *transport.Curved // nil if Linear fits as well
	Mixture   *mixture.Mixture  // the reference for Fresh; nil if there is no such move
	AxisScale []float64         // multiplies the spacing of Line, by axis
	Archive   [][]float64       // the draws for Ensemble
	Periods   []float64         // nil, or for each coordinate its period or 0
	Moves     []Move
}

// Map returns the map of arcs and mapped lines.
func (p *Plan) Map() transport.Map {
	if p.Curved == nil {
		return p.Linear
	}
	return p.Curved
}

// At returns the index of the move that is made n-th. The golden-ratio sequence
// spreads each move evenly, and fixing the order in advance makes the cost of
// any stretch of moves known before it is spent.
func (p *Plan) At(n int64) int {
	u := float64(uint64(n)*0x9e3779b97f4a7c15>>11) / (1 << 53)
	last := 0
	for i := range p.Moves {
		if share := p.Moves[i].Share; share > 0 {
			if u, last = u-share, i; u < 0 {
				break
			}
		}
	}
	return last
}

// Afford returns how many of the moves from the n-th on, up to most, are sure
// to cost no more than evals.
func (p *Plan) Afford(n, most, evals int64) int64 {
	if evals>>MaxDoublings >= most {
		return most
	}
	for i := range most {
		if evals -= int64(p.Moves[p.At(n+i)].MostEvals()); evals < 0 {
			return i
		}
	}
	return most
}

// Wrap moves each periodic coordinate of y to within half a period of centre.
func Wrap(y, centre, periods []float64) {
	for j, period := range periods {
		if period > 0 {
			y[j] -= period * math.Round((y[j]-centre[j])/period)
		}
	}
}

// Valid reports whether chains can follow p in d dimensions.
func (p *Plan) Valid(d int) bool {
	if !p.Linear.Valid(d) || p.Curved != nil && !p.Curved.Valid(d) ||
		len(p.AxisScale) != d || p.Periods != nil && len(p.Periods) != d || len(p.Moves) == 0 {
		return false
	}
	for _, y := range p.Archive {
		if len(y) != d {
			return false
		}
	}
	for _, m := range p.Moves {
		q := m.Reference
		if m.Kind < Line || m.Kind > Fresh || m.Doublings < 1 || m.Doublings > MaxDoublings ||
			!vec.Finite(m.Share, m.Spacing, m.Jitter, q.Nu, q.Scale) ||
			m.Kind == Arc && min(q.Nu, q.Scale) <= 0 || m.Kind == Arc && (m.Axes < 1 || m.Axes > d) ||
			m.Kind == Fresh && (m.Doublings != 1 || m.Shift || p.Mixture == nil || !p.Mixture.Valid(d)) {
			return false
		}
	}
	return true
}

// Tally counts what one kind of move did.
type Tally struct {
	Count, Evals int64
	Moved        int64    // moves that changed the state
	Doublings    int64    // summed over the selected orbits
	Stops        [3]int64 // by the No-Underrun rule, a sub-orbit and the limit on doublings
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

// StopSubOrbit is the index in Stops for an orbit that kept no extension.
const StopSubOrbit = 1
