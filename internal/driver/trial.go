package driver

import (
	"cmp"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/grow"
	"github.com/nurs/nurs/internal/modes"
	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/verdict"
	"github.com/nurs/nurs/internal/warmup"
)

// A trial samples under a frozen plan but holds its draws back. If they reach the
// trial's ESS and pass the audit they are the run's first draws, so a check that
// passes wastes nothing. If not they were one more window of warm-up.

// rehearses reports whether the trial is never kept. So it is for a run that counts its
// draws, which then do not depend on their number, and a longer run repeats a shorter one.
// So it is too for a run that thins, where a failure would waste too much.
func (r *run) rehearses() bool { return r.Limits.Counted || r.Model.Thin > 1 }

// held returns the draws of the trial.
func (r *run) held() (tables []draws.Table) {
	for _, c := range r.chains {
		c.mu.Lock()
		tables = append(tables, draws.Table{Width: r.Model.Width(), Data: c.Held})
		c.mu.Unlock()
	}
	return tables
}

// continueTrial plans the trial's next round, or ends the trial.
func (r *run) continueTrial() error {
	s, goal := verdict.Sample{Chains: r.held(), Bounds: r.Model.Ranges()}, r.goal()
	have, ess := int64(s.Chains[0].Rows()), min(DefaultESS, cmp.Or(r.Limits.ESS, DefaultESS))
	cost := float64(goal.Spent - r.WarmupEvals)
	repairable := !r.Tuner.Cut && float64(goal.Room()) > r.Tuner.Size/2

	want := r.firstDraws(ess)
	if have > 0 {
		if len(s.Faults()) > 0 {
			return r.endTrial(true, false)
		}
		factor, _, passed := s.Shortfall(ess, 0)
		if passed != nil {
			return r.endTrial(true, repairable)
		}
		if hopeless := !((factor-1)*cost < 0.5*float64(goal.Spent-r.Landscape.Spent)); hopeless && repairable || cost > 2*float64(r.WarmupEvals)+20*ess {
			return r.endTrial(false, repairable)
		}
		want = have + furtherDraws(have, factor)
	}
	left := r.Limits.Evals - r.spent() - r.auditBudget()
	if r.Rehearsal {
		left = goal.Room()
	} else {
		want = min(want, r.Limits.Draws-r.lasting())
	}
	more := r.Tuner.Plan.Afford(r.chains[0].Until, (want-have)*r.MovesPerDraw, left/int64(len(r.chains))) / r.MovesPerDraw
	if more <= 0 {
		return r.endTrial(false, false)
	}
	for _, c := range r.chains {
		c.Until += more * r.MovesPerDraw
	}
	return nil
}

// lasting returns the most draws that a chain has and will keep.
func (r *run) lasting() int64 {
	if r.Replace {
		return 0
	}
	return r.mostDraws()
}

// auditBudget returns what is left of warm-up's share, up to what an audit can use.
func (r *run) auditBudget() int64 {
	goal := r.goal()
	if !r.Rehearsal {
		goal.Spent = r.WarmupEvals
	}
	return max(0, min(goal.Budget*2/5-goal.Spent, goal.Budget/20))
}

// endTrial audits the trial. If it mixed well and missed no mass, or if there is
// no budget to repair it, sampling goes on from it.
func (r *run) endTrial(mixed, repairable bool) error {
	budget := min(r.auditBudget(), r.Limits.Evals-r.spent())
	if repairable {
		budget = r.goal().Room()
	}
	p, archive, plan := r.play(budget), r.archive(), r.Tuner.Plan
	o := p.oracle()
	var points []stage.Point
	for _, c := range r.chains {
		points = append(points, stage.Points(c.Log.Draws, c.Log.LogP)...)
	}
	pressing := r.pressing(points)
	if repairable = repairable && len(points) >= 4*len(r.chains); (!mixed || pressing != nil) && repairable {
		return r.learn(p, o, archive, grow.Found{})
	}

	if len(points) < 4*len(r.chains) { // There was no room for a trial, so the last window stands in.
		points = stage.Points(r.Tuner.Last.Draws, r.Tuner.Last.LogP)
	}
	found, missed := p.audit(o, archive, points)
	if o.Err() != nil {
		return o.Err()
	}
	if missed != nil && repairable {
		return r.learn(p, o, archive, found)
	}
	var layout *modes.Map
	if len(points) > 1 && r.grows() && (len(plan.Mixture.Blobs) > 0 || len(p.landscape.Peaks) > 1) {
		if layout = modes.Find(o, append(vec.Thin(points, 60), p.landscape.points()...), r.space.Periods()); o.Err() != nil {
			return o.Err()
		}
	}
	before := r.Spent
	p.finish(nil)
	r.tick()
	r.Landscape.Modes, r.Pressing = layout, pressing
	r.conclude(missed, !mixed)
	if r.Rehearsal || r.Limits.Counted {
		r.enter(sampling)
		return nil
	}
	r.Phase, r.WarmupEvals, r.Planned = sampling, r.WarmupEvals+r.Spent-before, r.Limits
	for _, c := range r.chains {
		c.Log = nil
	}
	return nil
}

// audit looks beyond the points at which the target most exceeds the reference. It
// returns what it found, and a doubt if the draws lack that.
func (p *player) audit(o *stage.Oracle, archive *grow.Archive, draws []stage.Point) (grow.Found, []checkpoint.Doubt) {
	if !p.grows() {
		return grow.Found{}, nil
	}
	if len(draws) < 2 {
		return grow.Found{}, []checkpoint.Doubt{{Kind: checkpoint.Unaudited}}
	}
	p.lookFurther(o, archive)
	reference := p.Tuner.Plan.Mixture
	found := archive.Audit(o, reference, draws, p.stream(3))
	w := verdict.Weights{Fresh: float64(p.tallies()[warmup.FreshMove].Count)}
	if p.Rehearsal { // The draws to come are what counts.
		w.Fresh = max(w.Fresh, DefaultESS)
	}
	w.Mass, w.Excess, w.DrawExcess = archive.Weights(reference, draws)
	share, i := w.Missed()
	if i < 0 {
		return found, nil
	}
	return found, []checkpoint.Doubt{{Kind: checkpoint.MissedMass, At: p.toUser(archive.Samples[i].Y), Share: checkpoint.Number(share)}}
}

func (r *run) toUser(y []float64) []float64 {
	x := make([]float64, r.space.Dim())
	r.space.ToUser(x, y)
	return x
}

// release hands out the draws that were held back.
func (r *run) release(deliver func(c *walker, row []float64) error) error {
	return r.unlocked(func() error {
		for more, width := true, r.Model.Width(); more; {
			more = false
			for _, c := range r.chains {
				if len(c.Held) == 0 {
					continue
				}
				c.row = append(c.row[:0], c.Held[:width]...)
				if err := deliver(c, c.row); err != nil {
					return err
				}
				c.mu.Lock()
				c.trace.Keep(c.row)
				if c.Held, more = c.Held[width:], true; len(c.Held) == 0 {
					c.Held = nil
				}
				c.mu.Unlock()
			}
		}
		return nil
	})
}

// salvage keeps the draws of a trial that was interrupted and can never be
// resumed. They are exact, but nothing vouches for them.
func (r *run) salvage() {
	if r.Phase != trying || r.Rehearsal {
		return
	}
	r.Phase, r.record.Doubts = sampling, []checkpoint.Doubt{{Kind: checkpoint.Unaudited}}
	_ = r.release(r.handOut) // The run has its error already.
}
