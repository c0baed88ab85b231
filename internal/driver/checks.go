package driver

import (
	"errors"
	"slices"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/grow"
	"github.com/nurs/nurs/internal/probe"
	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/verdict"
	"github.com/nurs/nurs/internal/warmup"
)

// errHopeless ends a run that no more evaluations could help. Its record says why.
var errHopeless = errors.New("hopeless")

// checkNoise measures the density's noise at some of the points, and gives up if
// there is too much. A run that counts its draws gets them regardless.
func (p *player) checkNoise(o *stage.Oracle, points []stage.Point) error {
	noise := float64(p.record.Noise)
	noise = max(noise, probe.Noise(o, points, p.stream(5)))
	if o.Err() != nil {
		return o.Err()
	}
	if p.record.Noise = checkpoint.Number(noise); noise < verdict.HopelessNoise || p.Limits.Counted {
		return nil
	}
	p.finish(nil)
	p.record.Doubts, p.record.Cut = []checkpoint.Doubt{{Kind: checkpoint.TooNoisy}}, &checkpoint.Cut{Search: p.Limits.Search}
	p.Replace = false
	return errHopeless
}

// checkWalls finds out whether any NaN was a harmless one in a far tail, and goes
// on to the trial, or to sampling if there is none.
func (r *run) checkWalls() error {
	if r.StageNaN || slices.ContainsFunc(r.chains, func(c *walker) bool { return c.SawNaN }) {
		p := r.play(r.auditBudget() / 2)
		o := p.oracle()
		ys := probe.Beside(r.Tuner.Last.Draws, int(min(200, o.Left())), r.stream(6))
		if o.List(ys); o.Err() != nil {
			return o.Err()
		}
		var hits [][]float64
		for i, nan := range p.nans {
			if nan {
				hits = append(hits, ys[i])
			}
		}
		if p.finish(nil); len(hits) >= 3 {
			r.NaNAt = r.toUser(hits[0])
		}
	}
	if r.grows() || !r.Model.LinesOnly && !r.rehearses() { // Without an audit, only a trial that can be kept pays.
		r.enter(trying)
		return nil
	}
	r.conclude(nil, r.Tuner.Cut)
	r.enter(sampling)
	return nil
}

// conclude records how warm-up ended: with what doubts of the audit's, and whether
// for want of budget.
func (r *run) conclude(doubts []checkpoint.Doubt, cut bool) {
	r.record.Doubts, r.record.Cut, r.record.Modes = slices.Concat(r.Landscape.Doubts, doubts), nil, nil
	if r.Pressing != nil {
		r.record.Doubts = append(r.record.Doubts, checkpoint.Doubt{Kind: checkpoint.Spreading, Params: r.Pressing})
	}
	if cut || len(r.record.Doubts) > 0 {
		r.record.Cut = &checkpoint.Cut{Budget: r.goal().Budget, Search: r.Limits.Search}
	}
	if r.NaNAt != nil {
		r.record.Doubts = append(r.record.Doubts, checkpoint.Doubt{Kind: checkpoint.NaNWall, At: r.NaNAt})
	}
	for i := 0; r.Replace && i < len(r.chains); i++ {
		r.chains[i].trace, r.replaced = r.newTrace(), true
	}
	r.Archive, r.Tuner.Last, r.Replace = grow.Archive{}, warmup.Sample{}, false
}
