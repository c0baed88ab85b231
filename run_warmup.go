package nurs

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/frame"
	"github.com/nurs/nurs/internal/mode"
	"github.com/nurs/nurs/internal/move"
	"github.com/nurs/nurs/internal/warmup"
)

// stream returns a random stream for a decision that belongs to no one chain.
func (r *run) stream(purpose int64) *rand.Rand {
	source := new(rand.PCG)
	seedStream(source, r.Model.Seed, -1, 3*r.Until+purpose)
	return rand.New(source)
}

func (r *run) goal() warmup.Goal {
	return warmup.Goal{Spent: r.spent(), Budget: r.limits.warmup, ESS: r.limits.worth}
}

// begin checks the starts, gives each chain one, and starts scouting.
func (r *run) begin() error {
	s := r.newSearcher(r.limits.warmup / 20)
	ys := make([][]float64, len(r.Model.Starts))
	for c, x := range r.Model.Starts {
		ys[c] = r.space.FromUser(x)
	}
	starts, err := s.visit(append(ys, ys[0])) // The first one twice, to detect noise.
	if err != nil {
		return err
	}
	for c, at := range starts[:len(ys)] {
		if math.IsInf(at.logP(), -1) {
			r.Search = search{} // Whatever is mended, the next run must look afresh.
			return r.Model.locate(badStart(r.Model.Starts[c], slices.Equal(at.X, r.Counts.NaNAt)), c)
		}
	}
	if a, b := starts[0].LogProb, starts[len(ys)].LogProb; differs(a, b) {
		r.Noise = math.Abs(a - b)
	}
	places := starts[:len(ys)]
	if r.Model.Scatter {
		places = slices.Repeat(places, len(r.chains))
		if ys, err = mode.Scatter(s.logP, r.Search.Budget, mode.Point{Y: ys[0], LogP: starts[0].logP()}, len(r.chains), r.stream(0)); err != nil {
			return err
		}
		scattered, err := s.visit(ys)
		if err != nil {
			return err
		}
		for c, at := range scattered {
			if !math.IsInf(at.logP(), -1) {
				places[c] = at
			}
		}
	}
	s.finish(places)
	r.Tuner = warmup.Scout(starts[0].Y, r.space.Periods(), len(r.chains), r.goal())
	r.startRound()
	return nil
}

// differs reports whether two values of a log density differ by more than
// rounding explains.
func differs(a, b float64) bool { return !(math.Abs(a-b) <= 1e-7+1e-13*math.Abs(a)) }

// endScouting looks for the modes near the chains and starts the first window.
func (r *run) endScouting() error {
	points := make([]mode.Point, len(r.chains))
	for i, c := range r.chains {
		points[i] = mode.Point{Y: c.At.Y, LogP: c.At.logP()}
	}
	scale := r.Tuner.Scales(r.logs())
	s := r.newSearcher(r.limits.warmup / 5)
	ys, first, err := mode.Land(s.logP, r.Search.Budget, points, scale, r.space.Periods(), r.stream(1))
	if err != nil {
		return err
	}
	places, err := s.visit(ys)
	if err != nil {
		return err
	}
	s.finish(places)
	for i, y := range ys {
		ys[i] = slices.Clone(y)
	}
	if first == nil {
		first = frame.Diagonal(ys[0], scale)
	}
	r.tick()
	r.Tuner.Begin(first, ys, r.Model.LinesOnly, r.Until, r.goal())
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
	for stray, leader := range r.Tuner.Update(r.logs(), tallies, r.Until, r.goal(), r.stream(2)) {
		r.chains[stray].At.set(&r.chains[leader].At)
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
	r.From, r.Until, r.WarmupEvals = r.Until, r.Until+t.Moves, r.spent()
	for i, c := range r.chains {
		c.Tallies, c.Since, c.Log = make([]move.Tally, len(t.Plan.Moves)), drawInfo{}, nil
		if len(c.Turns) != len(t.Plan.Moves) { // Chains start their sweeps on different axes.
			c.Turns = slices.Repeat([]int64{int64(i * len(c.At.Y) / len(r.chains))}, len(t.Plan.Moves))
		}
		if !t.Frozen() {
			c.Log = t.NewLog()
		}
	}
}
