package kernel

import (
	"math"
	"math/rand/v2"

	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// Position is a point in both sets of coordinates.
type Position struct {
	X, Y    []float64 // the caller's, and the unconstrained ones
	LogProb float64   // the caller's log density
	LogJac  float64
	Outputs []float64 // a simulator's
}

// LogP returns the log density of Y.
func (p *Position) LogP() float64 { return p.LogProb + p.LogJac }

// Set makes p a copy of from, in its own memory.
func (p *Position) Set(from *Position) {
	p.X = append(p.X[:0], from.X...)
	p.Y = append(p.Y[:0], from.Y...)
	p.Outputs = append(p.Outputs[:0], from.Outputs...)
	p.LogProb, p.LogJac = from.LogProb, from.LogJac
}

// Values sets the LogProb, which may be NaN, and the Outputs of each position from its X.
type Values func(at []*Position) error

// Task is all that decides a move, apart from where it starts.
type Task struct {
	Kernel *Kernel
	Move   int   // its index in the kernel
	Turn   int64 // how often the chain has made this move
	Stream Stream
}

// Outcome is a finished move. Its positions are valid until the mover's next.
type Outcome struct {
	To    *Position // the start itself, if the chain stays
	Axis  int       // of a Line
	Tally Tally
	NaN   bool // whether any point gave NaN
	// Proposed is the point that an Independence move evaluated, if any. LogWeight is the
	// log ratio of the target to the proposal there, or -Inf if there is none.
	Proposed  *Position
	LogWeight float64
}

// Mover makes moves, one at a time. What it remembers between them only saves time.
type Mover struct {
	space  *transform.Map
	engine Engine
	source rand.PCG
	rng    *rand.Rand

	// These describe the move in hand.
	task   Task
	from   *Position
	values Values
	out    Outcome

	visited []Position // lattice point k is at k modulo the length
	asked   []*Position

	independence independence
	lattice      lattice
}

// NewMover returns a mover for the given space.
func NewMover(space *transform.Map, engine Engine) *Mover {
	m := &Mover{space: space, engine: engine, visited: make([]Position, 1<<MaxDoublings)}
	m.rng = rand.New(&m.source)
	m.lattice.weights = m.logWeights
	m.lattice.curves = newCurves(len(space.Free()))
	return m
}

// Move makes a move from a position, which it does not change.
func (m *Mover) Move(t Task, from *Position, values Values) (*Outcome, error) {
	t.Stream.start(&m.source)
	m.task, m.from, m.values = t, from, values
	m.out = Outcome{To: from, Tally: Tally{Count: 1}, LogWeight: math.Inf(-1)}
	var err error
	if move := &t.Kernel.Moves[t.Move]; move.Kind == Independence {
		err = m.propose()
	} else {
		err = m.orbit(move)
	}
	if m.out.To != from {
		m.out.Tally.Moved = 1
	}
	return &m.out, err
}

// point returns the room for lattice point k.
func (m *Mover) point(k int) *Position {
	p := &m.visited[k&(len(m.visited)-1)]
	p.X = vec.Resize(p.X, m.space.Dim())
	p.Y = vec.Resize(p.Y, len(m.space.Free()))
	return p
}

// ask completes p from its Y and adds it to the points that are asked for, unless it is out
// of bounds or too far beyond the trust region.
func (m *Mover) ask(p *Position) bool {
	p.LogJac = m.space.ToUser(p.X, p.Y)
	if math.IsInf(p.LogJac, -1) || !m.inBand(m.from.Y, p.Y, outwards) {
		return false
	}
	m.asked = append(m.asked, p)
	return true
}

// evaluate gets the values of the points that are asked for.
func (m *Mover) evaluate() error {
	if len(m.asked) == 0 {
		return nil
	}
	m.out.Tally.Evals += int64(len(m.asked))
	err := m.values(m.asked)
	for _, p := range m.asked {
		if math.IsNaN(p.LogProb) {
			p.LogProb = math.Inf(-1)
			m.out.NaN = true
		}
	}
	return err
}

// reachable reports whether the move may end at a point that has been evaluated.
func (m *Mover) reachable(p *Position) bool { return m.inBand(p.Y, m.from.Y, inwards) }

// direction is the way that a step goes, relative to the trust region.
type direction bool

const outwards, inwards direction = true, false

// inBand reports whether a step between two points is short enough, as far as it leads
// away from the trust region on the way from nearer to further.
//
// A hard edge would cut the target. So each move draws, for each coordinate, a band one
// stride wide at a uniform offset about how far the start is past the region, and keeps to
// it. Every point in a band is as likely to draw it, so that is a Gibbs step and leaves the
// target as it is. Inside the region it forbids nothing.
//
// Only a step outwards is spared its evaluation. Then a proposal inside the region is sure
// to be evaluated, wherever the chain is. One that is spared counts as zero in the evidence.
func (m *Mover) inBand(nearer, further []float64, way direction) bool {
	region := m.task.Kernel.Region
	for j, v := range further {
		if v == nearer[j] { // Lines among many parameters change few of them.
			continue
		}
		past := region.Past(j, v)
		if past == 0 {
			continue
		}
		room := m.task.Stream.uniform(j)
		if way == inwards {
			room = 1 - room
		}
		if !(past-region.Past(j, nearer[j]) <= room*transform.Stride) {
			return false
		}
	}
	return true
}
