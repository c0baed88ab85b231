package kernel

import (
	"math"
	"math/rand/v2"
)

// Weights sets dst[i] to the log weight of lattice point first+i.
type Weights func(dst []float64, first int) error

// Orbit is what the engine made of a lattice.
type Orbit struct {
	Pick, Doublings int
	Stop            Stop
}

// Engine is the paper's orbit engine. It grows an orbit about point 0, whose log weight is
// origin, and selects from it. It is not safe for concurrent use.
type Engine func(weights Weights, origin float64, maxDoublings int, rng *rand.Rand) (Orbit, error)

// lattice is evenly spaced points on a curve through the state.
type lattice struct {
	curves         [kinds]curve
	curve          curve
	spacing, shift float64
	weights        Weights // the mover's logWeights, bound once
	shifted        [1]float64
}

// orbit makes a local move. It is the paper's Algorithm 2 along a curve, with biased selection and an
// optional shift. With one doubling it is a Metropolis step.
func (m *Mover) orbit(move *Move) error {
	l := &m.lattice
	l.curve = l.curves[move.Kind]
	l.spacing = move.Spacing * math.Exp(move.Jitter*(2*m.rng.Float64()-1))
	l.shift = 0
	if move.Kind == Line {
		m.out.Axis = int(m.task.Turn % int64(len(m.from.Y)))
	}
	offset, ok := l.curve.through(m.from.Y, &m.task, m.rng)
	if !ok {
		m.out.Tally.Stops[StopSubOrbit] = 1
		return nil
	}
	origin := offset + m.from.LogP()

	if move.Shift {
		l.shift = m.rng.Float64() - 0.5
		if err := m.logWeights(l.shifted[:], 0); err != nil {
			return err
		}
		if m.rng.Float64() < math.Exp(l.shifted[0]-origin) {
			origin = l.shifted[0]
			m.out.To = m.point(0)
		} else {
			l.shift = 0
		}
	}

	o, err := m.engine(l.weights, origin, move.Doublings, m.rng)
	if err != nil {
		return err
	}
	if o.Pick != 0 {
		m.out.To = m.point(o.Pick)
	}
	m.out.Tally.Doublings = int64(o.Doublings)
	m.out.Tally.Stops[o.Stop] = 1
	return nil
}

// logWeights is the lattice that the engine sees: the caller's density, through the bounds,
// along the curve.
func (m *Mover) logWeights(dst []float64, first int) error {
	l := &m.lattice
	m.asked = m.asked[:0]
	for i := range dst {
		p := m.point(first + i)
		dst[i] = l.curve.at(p.Y, l.spacing*(l.shift+float64(first+i)))
		if math.IsInf(dst[i], -1) || !m.ask(p) {
			dst[i] = math.Inf(-1)
		}
	}
	if err := m.evaluate(); err != nil {
		return err
	}
	for i, offset := range dst {
		p := m.point(first + i)
		if math.IsInf(offset, -1) || !m.reachable(p) {
			dst[i] = math.Inf(-1)
			continue
		}
		dst[i] = offset + p.LogP()
	}
	return nil
}
