package kernel

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/vec"
)

// independence holds a mover's copy of the proposal, and its log density at the last state
// and the last draw. The next move usually starts from one of those.
type independence struct {
	q           *proposal.Density
	state, draw weighed
}

// weighed is a point and the proposal's log density there.
type weighed struct {
	y    []float64
	logQ float64
}

func (w *weighed) set(q *proposal.Density, y []float64) {
	w.y = append(w.y[:0], y...)
	w.logQ = q.LogProb(y)
}

// startAt readies a move from y under a mixture.
func (in *independence) startAt(y []float64, mixture *proposal.Mixture) {
	if in.q == nil || in.q.Mixture != mixture {
		*in = independence{q: mixture.Density()}
	}
	if slices.Equal(y, in.draw.y) {
		in.state, in.draw = in.draw, in.state
	} else if !slices.Equal(y, in.state.y) {
		in.state.set(in.q, y)
	}
}

// propose makes a step of independence Metropolis–Hastings. The point does not depend on
// the state, so it can be evaluated before the state is known.
//
// It is tallied as the orbit of two points that it is.
func (m *Mover) propose() error {
	in, p := &m.independence, m.point(1)
	in.startAt(m.from.Y, m.task.Kernel.Proposal)
	m.out.Tally.Doublings = 1
	m.out.Tally.Stops[StopMaxDoublings] = 1
	if !in.q.Draw(p.Y, m.rng) {
		return nil
	}
	in.draw.set(in.q, p.Y)
	m.asked = m.asked[:0]
	if !vec.Finite(in.draw.logQ) || !m.ask(p) {
		return nil
	}
	if err := m.evaluate(); err != nil {
		return err
	}
	m.out.Proposed = p
	m.out.LogWeight = p.LogP() - in.draw.logQ
	stateWeight := m.from.LogP() - in.state.logQ
	if m.rng.Float64() < math.Exp(m.out.LogWeight-stateWeight) && m.reachable(p) {
		m.out.To = p
	}
	return nil
}
