// Package chain makes single moves of a Markov chain. It lays a move's curve
// through a position and shows the orbit engine the weights along it.
package chain

import (
	"math"
	"math/rand/v2"

	"github.com/nurs/nurs/internal/move"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// Position is a point in both sets of coordinates.
type Position struct {
	X, Y    []float64 // the user's, and the free ones
	LogProb float64   // the user's log density
	LogJac  float64
	Outputs []float64 // a simulator's
}

// LogP returns the log density of Y.
func (p *Position) LogP() float64 { return p.LogProb + p.LogJac }

// Set makes p a copy of from, in its own memory.
func (p *Position) Set(from *Position) {
	p.X, p.Y = append(p.X[:0], from.X...), append(p.Y[:0], from.Y...)
	p.LogProb, p.LogJac, p.Outputs = from.LogProb, from.LogJac, append(p.Outputs[:0], from.Outputs...)
}

// Weights sets dst[i] to the log weight of lattice point first+i.
type Weights func(dst []float64, first int) error

// Orbit is what the engine made of a lattice.
type Orbit struct {
	Pick, Doublings int
	Stop            int // an index of move.Tally.Stops
}

// Engine grows an orbit about point 0, whose log weight is origin, and selects
// from it. It is not safe for concurrent use.
type Engine func(weights Weights, origin float64, maxDoublings int, rng *rand.Rand) (Orbit, error)

// Values sets the LogProb, which may be NaN, and the Outputs of each position from its X.
type Values func(at []*Position) error

// Mover makes moves, one at a time. It remembers nothing from one to the next.
type Mover struct {
	source rand.PCG
	rng    *rand.Rand
	engine Engine
	space  *transform.Map
	curve  *move.Curve

	weights    Weights // logWeights, bound once
	task       *Task
	from       *Position
	values     Values
	nan        bool
	evals      int64
	shift      float64
	visited    []Position // lattice point k is at k modulo the length
	asked      []*Position
	shifted    [1]float64
	lastWeight float64 // of the last point evaluated
}

// NewMover returns a mover for the given space.
func NewMover(space *transform.Map, engine Engine) *Mover {
	m := &Mover{engine: engine, space: space, curve: move.NewCurve(len(space.Free())), visited: make([]Position, 1<<move.MaxDoublings)}
	m.rng, m.weights = rand.New(&m.source), m.logWeights
	return m
}

// Task is all that decides a move, apart from where it starts.
type Task struct {
	Plan      *move.Plan
	Move      *move.Move
	AxisScale []float64
	Turn      int64 // how often the chain has made this move
	Stream    Stream
	Fence     *transform.TrustRegion
}

// Outcome is a finished move.
type Outcome struct {
	To         *Position // the start itself, or valid until the mover's next move
	Pick, Axis int
	Tally      move.Tally
	NaN        bool // whether any point gave NaN
	// Fresh is the point that a Fresh move drew, if it was within the bounds, and
	// LogWeight the log ratio of the target to the reference there.
	Fresh     *Position
	LogWeight float64
}

// Move makes a move from a position, which it does not change. It is the
// paper's Algorithm 2 along a curve.
func (m *Mover) Move(t *Task, from *Position, values Values) (Outcome, error) {
	t.Stream.start(&m.source)
	m.task, m.from, m.values, m.evals, m.nan = t, from, values, 0, false
	offset, ok := m.curve.Start(t.Plan, t.Move, from.Y, t.AxisScale, t.Turn, m.rng)
	out := Outcome{To: from, Axis: m.curve.Axis(), Tally: move.Tally{Count: 1}}
	if !ok {
		out.Tally.Stops[move.StopSubOrbit] = 1
		return out, nil
	}
	origin := offset + from.LogJac + from.LogProb

	if m.shift = 0; t.Move.Shift {
		m.shift = m.rng.Float64() - 0.5
		if err := m.logWeights(m.shifted[:], 0); err != nil {
			return out, err
		}
		if m.rng.Float64() < math.Exp(m.shifted[0]-origin) {
			origin, out.To = m.shifted[0], m.point(0)
		} else {
			m.shift = 0
		}
	}

	o, err := m.engine(m.weights, origin, t.Move.Doublings, m.rng)
	if err != nil {
		return out, err
	}
	if out.Pick = o.Pick; o.Pick != 0 {
		out.To = m.point(o.Pick)
	}
	if t.Move.Kind == move.Fresh && m.evals > 0 {
		out.Fresh, out.LogWeight = m.asked[0], m.lastWeight
	}
	if out.NaN = m.nan; out.To != from {
		out.Tally.Moved = 1
	}
	out.Tally.Evals, out.Tally.Doublings, out.Tally.Stops[o.Stop] = m.evals, int64(o.Doublings), 1
	return out, nil
}

func (m *Mover) point(k int) *Position {
	p := &m.visited[k&(len(m.visited)-1)]
	p.X, p.Y = vec.Resize(p.X, m.space.Dim()), vec.Resize(p.Y, len(m.space.Free()))
	return p
}

// logWeights is the lattice that the engine sees: the user's density, through
// the bounds, along the curve.
func (m *Mover) logWeights(dst []float64, first int) error {
	m.asked = m.asked[:0]
	for i := range dst {
		p := m.point(first + i)
		if dst[i] = m.curve.At(p.Y, m.shift+float64(first+i)); !math.IsInf(dst[i], -1) {
			p.LogJac = m.space.ToUser(p.X, p.Y)
			dst[i] += p.LogJac
		}
		if !math.IsInf(dst[i], -1) && !m.allows(p.Y, 1) {
			dst[i] = math.Inf(-1)
		}
		if !math.IsInf(dst[i], -1) {
			m.asked = append(m.asked, p)
		}
	}
	if len(m.asked) == 0 {
		return nil
	}
	m.evals += int64(len(m.asked))
	if err := m.values(m.asked); err != nil {
		return err
	}
	for i := range dst {
		if p := m.point(first + i); !math.IsInf(dst[i], -1) {
			if math.IsNaN(p.LogProb) {
				p.LogProb, m.nan = math.Inf(-1), true
			}
			dst[i] += p.LogProb
			if m.lastWeight = dst[i]; !m.allows(p.Y, -1) {
				dst[i] = math.Inf(-1)
			}
		}
	}
	return nil
}

// allows reports whether y is near enough to the move's start, outwards if side
// is 1 and inwards if it is -1.
//
// A hard fence would cut the target. So each move draws, for each coordinate, a
// band one stride wide at a uniform offset about how far the start is past the
// fence, and keeps to it. Every point in a band is as likely to draw it, so that is
// a Gibbs step and leaves the target as it is. Inside the fence it forbids nothing.
//
// Only a step outwards is spared its evaluation. Then a fresh point inside the
// fence is sure to be evaluated, wherever the chain is.
func (m *Mover) allows(y []float64, side float64) bool {
	fence, further, nearer := m.task.Fence, y, m.from.Y
	if side < 0 {
		further, nearer = nearer, further
	}
	for j, v := range further {
		if v == nearer[j] { // Lines among many parameters change few of them.
			continue
		}
		past := fence.Past(j, v)
		if past == 0 {
			continue
		}
		room := m.task.Stream.uniform(j)
		if side < 0 {
			room = 1 - room
		}
		if !(past-fence.Past(j, nearer[j]) <= room*transform.Stride) {
			return false
		}
	}
	return true
}
