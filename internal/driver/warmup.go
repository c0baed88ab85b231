package driver

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/chain"
	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/frame"
	"github.com/nurs/nurs/internal/move"
	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/start"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/warmup"
)

// stream returns a random stream for a decision that belongs to no one chain.
func (r *run) stream(purpose int64) *rand.Rand {
	return chain.Stream{Seed: r.record.Model.Seed, Owner: -1, Number: 3*r.chains[0].Until + purpose}.Rand()
}

func (r *run) goal() warmup.Goal {
	l := r.Limits
	return warmup.Goal{Spent: r.spent() - r.Inherited, Budget: min(l.Warmup, l.Evals-r.Inherited), ESS: l.Worth}
}

// starts returns the points from which warm-up begins, and whether there is only
// one, to scatter about.
func (r *run) starts() (xs []checkpoint.Vector, scatter bool) {
	if r.chains[0].At.X == nil {
		return r.record.Model.Starts, r.record.Model.Scatter
	}
	for _, c := range r.chains {
		xs = append(xs, c.At.X)
	}
	return xs, false
}

// begin checks the starts, gives each chain one, and starts scouting.
func (r *run) begin() error {
	p := r.play(r.goal().Budget / 20)
	xs, scatter := r.starts()
	ys := make([][]float64, len(xs))
	for c, x := range xs {
		ys[c] = r.space.FromUser(x)
	}
	starts, err := p.visit(append(ys, ys[0])) // The first one twice, to detect noise.
	if first := starts[0]; vec.Finite(first.LogProb) {
		r.record.Probes = []checkpoint.Point{{X: first.X, LogProb: checkpoint.Number(first.LogProb)}}
	}
	if err != nil {
		return err
	}
	for c, at := range starts[:len(ys)] {
		if math.IsInf(at.LogP(), -1) {
			r.Tape, r.record.Probes = tape{}, nil // Whatever is mended, the next run must look afresh.
			return eval.InChain(eval.BadStart(xs[c], slices.Equal(at.X, r.team.Counts().NaNAt)), c)
		}
	}
	if a, b := starts[0].LogProb, starts[len(ys)].LogProb; differs(a, b) {
		r.record.Noise = checkpoint.Number(math.Abs(a - b))
	}
	places := starts[:len(ys)]
	if scatter {
		places = slices.Repeat(places, len(r.chains))
		o := p.oracle()
		if ys = start.Scatter(o, stage.Point{Y: ys[0], LogP: starts[0].LogP()}, len(r.chains), r.stream(0)); o.Err() != nil {
			return o.Err()
		}
		scattered, err := p.visit(ys)
		if err != nil {
			return err
		}
		for c, at := range scattered {
			if !math.IsInf(at.LogP(), -1) {
				places[c] = at
			}
		}
	}
	p.finish(places)
	r.Tuner = warmup.Scout(starts[0].Y, r.space.Periods(), len(r.chains), r.goal())
	r.startRound()
	return nil
}

// differs reports whether two values of a log density differ by more than
// rounding explains.
func differs(a, b float64) bool { return !(math.Abs(a-b) <= 1e-7+1e-13*math.Abs(a)) }

// endScouting looks for the modes near the chains and starts the first window.
func (r *run) endScouting() error {
	points := make([]stage.Point, len(r.chains))
	for i, c := range r.chains {
		points[i] = stage.Point{Y: c.At.Y, LogP: c.At.LogP()}
	}
	scale := r.Tuner.Scales(r.logs())
	p := r.play(r.goal().Budget / 5)
	o := p.oracle()
	ys, first := start.Land(o, points, scale, r.space.Periods(), r.stream(1))
	if o.Err() != nil {
		return o.Err()
	}
	places, err := p.visit(ys)
	if err != nil {
		return err
	}
	p.finish(places)
	for i, y := range ys {
		ys[i] = slices.Clone(y)
	}
	if first == nil {
		first = frame.Diagonal(ys[0], scale)
	}
	r.tick()
	r.Tuner.Begin(first, ys, r.Model.LinesOnly, r.chains[0].Until, r.goal())
	r.startRound()
	return nil
}

// endWindow learns from a window and starts the next round.
func (r *run) endWindow() error {
	tallies := make([]move.Tally, len(r.Tuner.Plan.Moves))
	for _, c := range r.chains {
		for k, tally := range c.Tallies {
			tallies[k].Add(tally)
		}
	}
	r.tick()
	for stray, leader := range r.Tuner.Update(r.logs(), tallies, r.chains[0].Until, r.goal(), r.stream(2)) {
		r.chains[stray].At.Set(&r.chains[leader].At)
	}
	r.startRound()
	return nil
}

func (r *run) logs() []*warmup.Log {
	logs := make([]*warmup.Log, len(r.chains))
	for i, c := range r.chains {
		logs[i] = c.Log
	}
	return logs
}

// startRound readies the chains for the tuner's new plan.
func (r *run) startRound() {
	t := r.Tuner
	r.From, r.WarmupEvals = r.chains[0].Until, r.spent()-r.Inherited
	for i, c := range r.chains {
		c.Until, c.Tallies, c.Since, c.Log = r.From+t.Moves, make([]move.Tally, len(t.Plan.Moves)), drawInfo{}, nil
		if len(c.Turns) != len(t.Plan.Moves) { // Chains start their sweeps on different axes.
			c.Turns = slices.Repeat([]int64{int64(i * len(c.At.Y) / len(r.chains))}, len(t.Plan.Moves))
		}
		if !t.Frozen() {
			c.Log = t.NewLog()
		}
	}
}
