package driver

import (
	"slices"

	"github.com/nurs/nurs/internal/chain"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/move"
)

// A chain's moves depend on each other only through its state, since each has its
// own random stream. So moves can be tried ahead, from the state that the chain
// will be in if those still unknown are rejected. A fresh point does not depend on
// the state at all, and once one is accepted the state does not depend on the past,
// so most guesses come true. Only a move tried from the true state is ever made.

// leastChance is the least chance of being used at which a point is evaluated.
const leastChance = 0.2

// point is a point that some try of a move asked for.
type point struct {
	job eval.Job
	at  chain.Position
	// sure is whether the run will ask for it whatever happens, and guessed whether
	// it was started before that was so.
	sure, guessed, started, known bool
	// alone is whether a call that held it with others failed.
	alone bool
}

// slot is one move ahead of a chain.
type slot struct {
	number, turn int64
	kind         int
	points       []*point
	from         *chain.Position // of the last try
	out          chain.Outcome   // of that try, unless it is waiting or failed
	waiting      []*point
	next         int // how many of those it needs at once; the rest may follow
	err          error
}

// lookout is the moves ahead of one chain.
type lookout struct {
	*walker
	at    *chain.Position // the true state
	slots []*slot
	turns []int64
	wants []want
	stale bool // whether wants is out of date
}

// want is a point that is not yet started.
type want struct {
	*point
	owner *lookout
	rank  float64 // lower is sooner
}

// look makes the chain's moves as far as values are known, tries those after
// them, and lists the points that they want.
func (s *scheduler) look(l *lookout) error {
	if !l.stale {
		return nil
	}
	l.stale, l.wants = false, l.wants[:0]
	plan, from, chance := s.Tuner.Plan, l.at, 1.0
	horizon := min(4096, 8+3*max(1, s.Workers)*s.team.CallSize()/len(s.chains))
	for i := 0; i < horizon && l.Moves+int64(i) < l.Until; i++ {
		if i == len(l.slots) {
			k := plan.At(l.Moves + int64(i))
			l.slots = append(l.slots, &slot{number: l.Moves + int64(i), kind: k, turn: l.turns[k]})
			l.turns[k]++
		}
		m := l.slots[i]
		fresh := plan.Moves[m.kind].Kind == move.Fresh
		if !fresh && (chance < leastChance || i > 0 && s.Limits.Capped) {
			chance *= 0.5
			continue
		}
		if m.stale(from, fresh && i > 0) || i == 0 && s.Phase == scouting { // There a move's spacing depends on those before it.
			s.try(l, m, from)
		}
		if m.err == nil && m.waiting == nil {
			if from != m.out.To && fresh {
				chance = max(chance, 0.8)
			}
			if from = m.out.To; i == 0 {
				if err := s.make(l, m); err != nil {
					return err
				}
				i--
			}
			continue
		}
		if i == 0 && m.err != nil {
			return m.err
		}
		for n, p := range m.waiting {
			p.sure = p.sure || i == 0 && n < m.next || fresh && s.Fence.Within(p.at.Y, 0)
			if rank := float64(i + n); p.sure {
				l.wants = append(l.wants, want{p, l, rank})
			} else if !s.Limits.Capped {
				l.wants = append(l.wants, want{p, l, (rank + 2) / (chance * chance)})
			}
		}
		tally := l.Tallies[m.kind]
		chance *= 1 - (float64(tally.Moved)+1)/(float64(tally.Count)+2)
	}
	return nil
}

// stale reports whether another try from the given state could end otherwise. If
// only is set, the move wants the same points from any state.
func (m *slot) stale(from *chain.Position, only bool) bool {
	if m.waiting != nil && !slices.ContainsFunc(m.waiting[:m.next], func(p *point) bool { return !p.known }) {
		return true
	}
	return m.from != from && !(only && m.waiting != nil)
}

// try makes the move from a state, as far as values are known. Beyond that it
// pretends that the density is flat, to learn which points are likely to follow.
func (s *scheduler) try(l *lookout, m *slot, from *chain.Position) {
	m.from, m.waiting = from, nil
	find := func(at *chain.Position) *point {
		for _, p := range m.points {
			if slices.Equal(p.at.Y, at.Y) {
				return p
			}
		}
		p := new(point)
		p.at.Set(at)
		p.job.X, m.points = p.at.X, append(m.points, p)
		return p
	}
	task := s.task(l.walker, m.number, m.kind, m.turn)
	m.out, m.err = l.mover.Move(&task, from, func(ats []*chain.Position) error {
		first := m.waiting == nil
		for _, at := range ats {
			switch p := find(at); {
			case !p.known:
				at.LogProb, m.waiting = from.LogProb, append(m.waiting, p)
			case p.job.Err != nil && first:
				return p.job.Err
			default:
				at.LogProb = p.job.LogProb
			}
		}
		if first {
			m.next = len(m.waiting)
		}
		return nil
	})
	if m.err != nil {
		m.waiting = nil
	} else if m.waiting == nil { // The mover reuses its positions, so take the points' own.
		if m.out.To != from {
			m.out.To = &find(m.out.To).at
		}
		if m.out.Fresh != nil {
			m.out.Fresh = &find(m.out.Fresh).at
		}
	}
}

// make takes the chain through its next move, which has been tried from its true state.
func (s *scheduler) make(l *lookout, m *slot) error {
	if err := s.team.Err(); err != nil {
		return err
	}
	s.guessed -= m.out.Tally.Evals
	for _, p := range m.points {
		if p.started && !p.guessed {
			s.guessed++
		}
	}
	l.at, l.slots = m.out.To, l.slots[1:]
	return s.commit(l.walker, m.kind, &m.out)
}
