package nurs

import (
	"errors"
	"math"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"github.com/nurs/nurs/internal/bounds"
	"github.com/nurs/nurs/internal/move"
	"github.com/nurs/nurs/internal/warmup"
)

// position is a point in both sets of coordinates.
type position struct {
	X, Y    []float64 // the user's, and the free ones
	LogProb float64   // the user's log density
	LogJac  float64
}

// logP returns the log density of Y.
func (p *position) logP() float64 { return p.LogProb + p.LogJac }

func (p *position) set(from *position) {
	p.X, p.Y = append(p.X[:0], from.X...), append(p.Y[:0], from.Y...)
	p.LogProb, p.LogJac = from.LogProb, from.LogJac
}

// chainState is all of a chain that a checkpoint holds, apart from its draws.
// There is no generator in it: each move has a stream of its own.
type chainState struct {
	At      position
	Moves   int64        // made since the run began
	Spent   int64        // evaluations of those moves
	Counts  counts       // which also covers moves that were cut short
	Tallies []move.Tally // for the current plan
	Turns   []int64      // for each move, how far it has swept the axes
	Log     *warmup.Log  // nil after warm-up
	Since   drawInfo     // of the moves since the last kept draw
	Draws   int64
}

// chain makes the moves of one Markov chain. It is the lattice that the engine
// sees: the user's density, through the bounds, along the move's curve.
type chain struct {
	// mu guards the state and the trace, which change only between moves, so
	// that they can be read while the density is running.
	mu sync.Mutex
	chainState
	trace trace
	busy  atomic.Bool // whether a worker has the chain

	index   int
	source  rand.PCG
	rng     generator
	density evaluator
	engine  engine
	space   *bounds.Map
	curve   *move.Curve
	shift   float64
	visited []position // lattice point k is at k modulo the length
	request pointList
	values  []float64
	asked   []int
}

// ready gives the chain what it needs to make moves in run r.
func (c *chain) ready(r *run) {
	c.space, c.curve, c.request.dim = r.space, move.NewCurve(len(r.space.Free())), len(r.Model.Names)
	c.rng = generator{rand.New(&c.source)}
	c.engine.biased, c.engine.rule.logCut = true, math.Log(move.Cut)
	c.visited = make([]position, 1<<move.MaxDoublings)
	c.density.use(r.ctx, r.target, c.request.dim, r.opts.Workers/len(r.chains))
	c.density.counts = c.Counts
}

// seedStream starts the stream with the given number for one owner in a run.
func seedStream(source *rand.PCG, seed uint64, owner int, number int64) {
	mix := func(v uint64) uint64 { // The finaliser of SplitMix64.
		v = (v ^ v>>30) * 0xbf58476d1ce4e5b9
		v = (v ^ v>>27) * 0x94d049bb133111eb
		return v ^ v>>31
	}
	hi := mix(mix(seed) + uint64(owner+1)*0x9e3779b97f4a7c15)
	lo := mix(hi + uint64(number)*0x9e3779b97f4a7c15)
	source.Seed(mix(hi^lo), lo)
}

func (c *chain) point(k int) *position {
	p := &c.visited[k&(len(c.visited)-1)]
	if p.X == nil {
		p.X, p.Y = make([]float64, len(c.At.X)), make([]float64, len(c.At.Y))
	}
	return p
}

func (c *chain) logWeights(dst []float64, first int) error {
	c.request.rows, c.asked = c.request.rows[:0], c.asked[:0]
	for i := range dst {
		p := c.point(first + i)
		if dst[i] = c.curve.At(p.Y, c.shift+float64(first+i)); !math.IsInf(dst[i], -1) {
			p.LogJac = c.space.ToUser(p.X, p.Y)
			dst[i] += p.LogJac
		}
		if !math.IsInf(dst[i], -1) {
			c.request.rows, c.asked = append(c.request.rows, p.X...), append(c.asked, i)
		}
	}
	if len(c.asked) == 0 {
		return nil
	}
	c.values = resize(c.values, len(c.asked))
	if err := c.density.eval(c.values, &c.request); err != nil {
		return err
	}
	for n, i := range c.asked {
		c.point(first + i).LogProb = c.values[n]
		dst[i] += c.values[n]
	}
	return nil
}

// outcome is a finished move that the chain's state does not yet reflect.
type outcome struct {
	to    *position
	pick  int
	tally move.Tally
}

// transition makes move m of the plan from the chain's state, which it does not
// change. It is Algorithm 2 along a curve.
func (c *chain) transition(plan *move.Plan, m *move.Move, axisScale []float64, turn int64) (outcome, error) {
	out := outcome{to: &c.At, tally: move.Tally{Count: 1}}
	offset, ok := c.curve.Start(plan, m, c.At.Y, axisScale, turn, c.rng.Rand)
	if !ok {
		return out, nil
	}
	before, origin := c.density.Evals, offset+c.At.LogJac+c.At.LogProb

	if c.shift = 0; m.Shift {
		c.shift = c.rng.Float64() - 0.5
		var shifted [1]float64
		if err := c.logWeights(shifted[:], 0); err != nil {
			return out, err
		}
		if c.rng.accept(origin, shifted[0]) {
			origin, out.to = shifted[0], c.point(0)
		} else {
			c.shift = 0
		}
	}

	c.engine.maxDoublings = m.Doublings
	o, err := c.engine.grow(c, origin, c.rng.Uint64(), c.rng)
	if err != nil {
		return out, err
	}
	if out.pick = o.pick; o.pick != 0 {
		out.to = c.point(o.pick)
	}
	if out.to != &c.At {
		out.tally.Moved = 1
	}
	out.tally.Evals, out.tally.Doublings, out.tally.Stops[o.stop-1] = c.density.Evals-before, int64(o.doublings), 1
	return out, nil
}

// step makes the chain's next move in run r. Either all of it takes effect, its
// draw included, or none does.
func (c *chain) step(r *run) error {
	t := r.Tuner
	k, axisScale := t.Plan.At(c.Moves), t.Plan.AxisScale
	if c.Log != nil {
		axisScale = c.Log.AxisScale
	}
	seedStream(&c.source, r.Model.Seed, c.index, c.Moves)
	out, err := c.transition(t.Plan, &t.Plan.Moves[k], axisScale, c.Turns[k])

	since, keep := c.Since.plus(out.tally), t.Frozen() && (c.Moves+1-r.From)%r.movesPerDraw() == 0
	if err == nil && keep {
		err = r.deliver(c, out.to)
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	c.Counts = c.density.counts
	if err != nil {
		return r.Model.locate(err, c.index)
	}
	if c.Log != nil {
		t.Record(c.Log, &warmup.Step{Number: c.Moves - r.From, Move: k, Axis: c.curve.Axis(), Pick: out.pick, From: c.At.Y, To: out.to.Y, LogP: out.to.logP()})
	}
	if out.to != &c.At {
		c.At.set(out.to)
	}
	c.Moves++
	c.Turns[k]++
	c.Spent += out.tally.Evals
	c.Tallies[k].Add(out.tally)
	if c.Since = since; keep {
		c.trace.keep(c.Draws, &c.At, since)
		c.Draws, c.Since = c.Draws+1, drawInfo{}
	}
	return nil
}

// locate adds the chain and the parameters' names to a DensityError.
func (m *model) locate(err error, chain int) error {
	if failure := (*DensityError)(nil); errors.As(err, &failure) {
		failure.Chain, failure.names = chain, m.Names
	}
	return err
}
