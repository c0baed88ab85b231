package driver

import (
	"slices"

	"github.com/nurs/nurs/internal/grow"
	"github.com/nurs/nurs/internal/mixture"
	"github.com/nurs/nurs/internal/move"
	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/verdict"
	"github.com/nurs/nurs/internal/warmup"
)

// endWindow learns from a window and starts the next round.
func (r *run) endWindow() error {
	p := r.play(max(0, r.goal().Room()))
	return r.learn(p, p.oracle(), r.archive(), grow.Found{})
}

// grows reports whether the reference has blobs and an audit.
func (r *run) grows() bool { return !r.Model.LinesOnly && len(r.space.Free()) <= mixture.MaxDim }

// archive returns a copy of the archive with the round's fresh points in it.
func (r *run) archive() *grow.Archive {
	a := r.Archive.Clone()
	if !r.grows() {
		return a
	}
	a.Witnesses = append(a.Witnesses, r.Landscape.points()...)
	var points []stage.Point
	tries := 0
	for _, c := range r.chains {
		points, tries = append(points, c.Log.Fresh...), tries+c.Log.FreshTries
		if c.Log.Heaviest.Y != nil {
			a.Witnesses = append(a.Witnesses, c.Log.Heaviest)
		}
	}
	a.Add(r.Tuner.Plan.Mixture, tries, points)
	return a
}

// learn fits the maps and grows the reference, ends p's stage, and starts the next
// round. found is what an audit of the round turned up.
func (r *run) learn(p *player, o *stage.Oracle, archive *grow.Archive, found grow.Found) error {
	rng := r.stream(2)
	t, lesson := r.Tuner.Learn(r.logs(), r.tallies(), rng)
	pressing := r.pressing(lesson.Draws)
	for _, at := range lesson.Draws {
		p.fence.Include(at.Y)
	}
	if !lesson.Climbing {
		if err := p.checkNoise(o, lesson.Draws); err != nil {
			return err
		}
	}
	if r.grows() {
		p.lookFurther(o, archive)
		draws := grow.Draws{Points: vec.Thin(lesson.Draws, 1000), ESS: lesson.ESS}
		if lesson.Climbing {
			draws.ESS = 0
		}
		m := archive.Fit(t.Plan.Mixture.With(found.Blobs, found.Shares), draws, 2, rng)
		if found.Blobs == nil && !lesson.Climbing {
			found = archive.Explore(o.Part(grow.Allowance(m, t.Size)), m, draws.Points, rng)
			m = m.With(found.Blobs, found.Shares)
		}
		if o.Err() != nil {
			return o.Err()
		}
		t.Plan.Mixture = archive.Fit(m, draws, 4, rng)
	}
	p.finish(nil)
	r.tick()
	for _, at := range lesson.Draws {
		r.Fence.Include(at.Y)
	}
	if r.Archive = *archive; slices.Contains(lesson.Strays, true) && r.settled(nil, 2) {
		return nil
	}
	if r.Tuner, r.Pressing = t, pressing; pressing != nil {
		found.Mass = 1 // Who knows how much lies beyond.
	}
	t.Next(lesson, found.Mass, r.chains[0].Until, r.goal())
	for c := range r.chains {
		leader := c
		for lesson.Strays[leader] {
			leader = rng.IntN(len(r.chains))
		}
		r.chains[c].At.Set(&r.chains[leader].At)
	}
	r.startRound()
	return nil
}

// pressing returns the parameters whose draws often lie past the fence. It slows
// the chains there, so they can seem to agree without having seen what is beyond.
func (r *run) pressing(points []stage.Point) (params []int) {
	for i, j := range r.space.Free() {
		past := 0
		for _, p := range points {
			if r.Fence.Past(i, p.Y[i]) > 0 {
				past++
			}
		}
		if past > len(points)/200 {
			params = append(params, j)
		}
	}
	return params
}

func (r *run) logs() []*warmup.Log {
	logs := make([]*warmup.Log, len(r.chains))
	for i, c := range r.chains {
		logs[i] = c.Log
	}
	return logs
}

func (r *run) tallies() []move.Tally {
	tallies := make([]move.Tally, len(r.Tuner.Plan.Moves))
	for _, c := range r.chains {
		for k, tally := range c.Tallies {
			tallies[k].Add(tally)
		}
	}
	return tallies
}

// startRound readies the chains for the tuner's new plan.
func (r *run) startRound() {
	t := r.Tuner
	switch {
	case t.Scouting():
		r.enter(scouting)
	case !t.Frozen():
		r.enter(adapting)
	default:
		r.enter(checking)
	}
}

// enter starts a phase in which the chains follow the tuner's plan.
func (r *run) enter(next phase) {
	t := r.Tuner
	r.Phase, r.From, r.WarmupEvals = next, r.chains[0].Moves, r.spent()-r.Inherited
	if r.Rehearsal, r.MovesPerDraw = next == trying && r.rehearses(), t.MovesPerDraw; !r.Rehearsal {
		r.MovesPerDraw *= int64(r.Model.Thin)
	}
	for i, c := range r.chains {
		c.Until, c.Tallies, c.Since, c.Log, c.Held = r.From+t.Moves, make([]move.Tally, len(t.Plan.Moves)), drawInfo{}, nil, nil
		c.Ratios = verdict.Ratios{}
		if len(c.Turns) != len(t.Plan.Moves) { // Chains start their sweeps on different axes.
			c.Turns = slices.Repeat([]int64{int64(i * len(c.At.Y) / len(r.chains))}, len(t.Plan.Moves))
		}
		if next != sampling && next != checking {
			c.Log = t.NewLog()
		}
	}
}
