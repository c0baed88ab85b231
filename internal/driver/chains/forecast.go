package chains

import (
	"errors"
	"slices"

	"github.com/nurs/nurs/internal/driver/prefetch"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/kernel"
)

// A chain's moves depend on each other only through its state. So moves can be tried ahead,
// from the state that the chain will be in if those still unknown are rejected. An
// independence proposal does not depend on the state at all, and once one is accepted the
// state does not depend on the past, so most guesses come true. A try only says which points
// to evaluate. The chain makes each move itself, in its turn.

const (
	// leastChance is the least chance of being used at which a point is evaluated.
	leastChance = 0.2
	// renewedChance is the chance that the state is right after an accepted independence
	// proposal, whatever went before.
	renewedChance = 0.8
	// guessDelay, in moves, puts a guess behind the sure points that are as far ahead.
	guessDelay = 2
	// A chain is forecast leastHorizon moves ahead, and horizonPerPoint more for each point of its
	// share of the workers' calls, up to mostHorizon.
	leastHorizon, horizonPerPoint, mostHorizon = 8, 3, 4096
)

// errNotYet ends the turn of a chain that needs a value which is not yet known.
var errNotYet = errors.New("the value is not yet known")

// point is a point that some try of a move asked for.
type point struct {
	prefetch.Point
	y []float64
}

func unknown(p *point) bool { return !p.Known() }

// future is one move ahead of a chain.
type future struct {
	task   kernel.Task
	points []*point

	// These describe its last try.
	from, to kernel.Position
	moved    bool
	waiting  []*point // nil if it got to its end
	needed   int      // how many of those it needs at once; the rest may follow
	failed   bool
}

// find returns the move's point at a position, which it adds if it is new.
func (f *future) find(at *kernel.Position) *point {
	for _, p := range f.points {
		if slices.Equal(p.y, at.Y) {
			return p
		}
	}
	p := &point{y: slices.Clone(at.Y)}
	p.X = slices.Clone(at.X)
	f.points = append(f.points, p)
	return p
}

func (f *future) independent() bool {
	return f.task.Kernel.Moves[f.task.Move].Kind == kernel.Independence
}

// stale reports whether another try from the given state could end otherwise.
func (f *future) stale(from *kernel.Position, next bool) bool {
	if f.waiting != nil && !slices.ContainsFunc(f.waiting[:f.needed], unknown) {
		return true
	}
	sameFromAnywhere := f.waiting != nil && f.independent() && !next
	return !sameFromAnywhere && !slices.Equal(f.from.Y, from.Y)
}

// try makes the move from a state, as far as values are known. Beyond that it pretends that
// the density is flat, to learn which points are likely to follow.
func (f *future) try(mover *kernel.Mover, from *kernel.Position) {
	f.from.Set(from)
	f.waiting = nil
	out, err := mover.Move(f.task, from, func(positions []*kernel.Position) error {
		sound := f.waiting == nil
		for _, at := range positions {
			p := f.find(at)
			if !p.Known() { // A worker may be writing to it.
				at.LogProb = from.LogProb
				f.waiting = append(f.waiting, p)
				continue
			}
			if p.Err != nil && sound {
				return p.Err
			}
			at.LogProb = p.LogProb
		}
		if sound {
			f.needed = len(f.waiting)
		}
		return nil
	})
	f.failed = err != nil
	if f.failed {
		f.waiting = nil
	}
	f.moved = !f.failed && f.waiting == nil && out.To != from
	if f.moved {
		f.to.Set(out.To)
	}
}

// forecast is the moves ahead of one chain.
type forecast struct {
	*chain
	futures []*future
	turns   []int64 // as they will be after the last future
	wants   []want
	stale   bool // whether a value has come since wants was made
}

// want is a point that a chain will or may need.
type want struct {
	*point
	owner  *forecast
	rank   float64 // lower is sooner
	chance float64 // of its being used
}

// arrived notes that the value has come. A failure counts only once the chain gets to the point, unless it is sure to.
func (w want) arrived() error {
	w.owner.stale = true
	if w.Sure && w.Err != nil {
		return eval.InChain(w.Err, w.owner.index)
	}
	return nil
}

// future returns the i-th move ahead. Those before it must have been asked for.
func (f *forecast) future(s *Set, i int) *future {
	if i == len(f.futures) {
		task := s.task(f.chain, f.Moves+int64(i), f.turns)
		f.turns[task.Move]++
		f.futures = append(f.futures, &future{task: task})
	}
	return f.futures[i]
}

// catchUp makes the chain's moves as far as their values are known, and forecasts the next.
func (f *forecast) catchUp(s *Set) error {
	if !f.stale {
		return nil
	}
	f.stale = false
	values := func(at []*kernel.Position) error { return f.values(s, at) }
	for s.movesLeft(f.chain) > 0 && s.Team.Err() == nil {
		f.future(s, 0)
		err := s.step(f.chain, values)
		if errors.Is(err, errNotYet) {
			break
		}
		if err != nil {
			return eval.InChain(err, f.index)
		}
		f.futures = f.futures[1:]
	}
	f.busy.Store(s.movesLeft(f.chain) > 0)
	f.look(s)
	return nil
}

// values gives the chain's next move those of its values that are known.
func (f *forecast) values(s *Set, positions []*kernel.Position) error {
	next := f.futures[0]
	for _, at := range positions {
		if p := next.find(at); p.Known() && p.Err != nil {
			return p.Err
		}
	}
	for _, at := range positions {
		p := next.find(at)
		if !p.Known() {
			return errNotYet
		}
		at.LogProb = p.LogProb
		at.Outputs = append(at.Outputs[:0], p.Outputs...)
		s.Queue.Use(&p.Point)
	}
	return nil
}

// look tries the moves ahead, and lists the points that they want.
func (f *forecast) look(s *Set) {
	share := s.Team.Size() * s.Team.CallSize() / len(s.chains)
	horizon := min(mostHorizon, leastHorizon+horizonPerPoint*share)
	f.wants = f.wants[:0]
	from, chance := &f.At, 1.0
	for i := range int(min(int64(horizon), s.movesLeft(f.chain))) {
		m := f.future(s, i)
		if !m.independent() && i > 0 && (chance < leastChance || !s.Queue.Guesses()) {
			chance /= 2 // The move is not tried, and about half of them change the state.
			continue
		}
		if m.stale(from, i == 0) {
			m.try(f.mover, from)
		}
		if m.moved {
			from = &m.to
			if m.independent() {
				chance = max(chance, renewedChance)
			}
		}
		for n, p := range m.waiting {
			p.Sure = p.Sure || i == 0 && n < m.needed || m.independent() && m.task.Kernel.Region.Within(p.y, 0)
			rank := float64(i + n)
			if !p.Sure { // An unlikely guess waits far behind the likely ones.
				rank = (rank + guessDelay) / (chance * chance)
			}
			f.wants = append(f.wants, want{p, f, rank, chance})
		}
		if m.waiting != nil || m.failed {
			tally := f.Log.Tallies[m.task.Move]
			chance *= 1 - (float64(tally.Moved)+1)/(float64(tally.Count)+2)
		}
	}
}
