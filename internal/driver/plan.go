package driver

import (
	"math"

	"github.com/nurs/nurs/internal/adapt"
	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/verdict"
)

const (
	// mostHeld is the most draws that are held back, over all chains, for memory's sake.
	mostHeld = 200_000
	// leastToResume is the evaluations for each chain without which a new warm-up is not begun.
	leastToResume = 10
)

// need is how many more draws each chain should make, before thinning.
type need struct {
	draws int64
	// worst and mixing are as in verdict.Progress.
	worst  int
	mixing []diag.Mixing
	// short is whether a limit, and not the goal, is what leaves no more to make.
	short bool
}

// planRound decides how far the chains go before the run next looks at them. That is to the
// goal, to the end of the epoch or to the end of the budget, whichever comes first. Rounds end
// with all chains of one length unless one is stuck, which ends the epoch. Even their most expensive outcome fits
// the budget.
func (r *run) planRound() (change, error) {
	p := &r.place
	if r.handOutWith(0) > p.HandOut { // Draws that are made already come first.
		return func() phase { return r.startRound(0) }, nil
	}
	n := r.need()
	made, _ := r.chains.Made()
	inEpoch := max(0, p.EpochEnd-made)
	if r.chains.Stuck() {
		inEpoch = 0
	}
	want := made + min(n.draws, max(1, inEpoch))
	affordable := r.chains.Afford(p.Epoch.Kernel, p.Epoch.MovesPerDraw, want, r.ledger.ForMoves(p.Fate == adapt.Released)) - made
	return func() phase {
		switch {
		case affordable == 0 && p.Fate == adapt.Released:
			r.mixing = n.mixing
			return judging
		case affordable == 0:
			r.ledger.Starved = r.ledger.Starved || r.ledger.Hurried && (n.short || n.draws > 0)
			return auditing
		}
		p.Worst = n.worst
		if inEpoch == 0 {
			return fitting
		}
		return r.startRound(affordable)
	}, nil
}

// startRound has the chain that is furthest behind make so many more draws, and the others as
// many as bring them level with it.
func (r *run) startRound(draws int64) phase {
	p := &r.place
	made, _ := r.chains.Made()
	p.RoundEnd, p.HandOut, p.Planned = made+draws, r.handOutWith(draws), r.ledger.Limits
	return sampling
}

// handOutWith returns the count up to which chains can hand out draws once they have made so many more.
func (r *run) handOutWith(more int64) int64 {
	if r.place.Fate != adapt.Released {
		return 0
	}
	_, most := r.chains.Counts()
	return min(max(most, r.ledger.Limits.Draws), (r.chains.Available()+more)/r.cfg.Output.Thin)
}

func (r *run) need() need {
	switch r.place.Fate {
	case adapt.WarmingUp:
		return need{draws: math.MaxInt64, worst: r.place.Worst}
	case adapt.Holding:
		return r.needToHold()
	}
	return r.needToFinish()
}

// needToHold returns what the held draws lack before their audit. With no audit, a run that
// counts its draws holds none, since that could cost more than it asked for.
func (r *run) needToHold() need {
	limits := r.ledger.Limits
	if limits.Counted && !r.learner.Audits() {
		return need{short: true, worst: r.place.Worst}
	}
	held := r.chains.Held()
	have, _ := r.chains.Made()
	n := r.towards(limits.HeldESS(), held, have, 1)
	room := max(0, mostHeld/int64(len(held))-have)
	n.short = n.draws > room
	n.draws = min(n.draws, room)
	return n
}

// needToFinish returns what the released draws lack before the run can end.
func (r *run) needToFinish() need {
	limits, thin := r.ledger.Limits, r.cfg.Output.Thin
	have, most := r.chains.Counts()
	n := need{worst: r.place.Worst}
	want := limits.Draws
	switch owed := max(most, min(r.place.Owed, limits.Draws)); {
	case have < owed:
		want = owed
	case have < limits.Draws && limits.ESS > 0:
		n = r.towards(limits.ESS, r.chains.Tables(), have, thin)
		want = min(want, have+n.draws)
	}
	n.draws = max(0, min(want, math.MaxInt64/2/thin)*thin-r.chains.Available())
	return n
}

// towards asks the verdict how far some draws are from an ESS.
func (r *run) towards(ess float64, tables []draws.Table, have, thin int64) need {
	epoch := r.place.Epoch
	goal := verdict.Goal{ESS: ess, DrawsPerESS: epoch.Tau / float64(epoch.MovesPerDraw*thin)}
	if r.cfg.Priors != nil {
		goal.Ratios = r.chains.Ratios()
	}
	progress := r.sampleOf(tables).Towards(goal, have, r.place.Worst)
	return need{draws: progress.More, worst: progress.Worst, mixing: progress.Mixing}
}

// sampleOf returns draws as the verdict takes them. It leaves out what is known of the density's
// precision, since that depends on the guesses that were evaluated.
func (r *run) sampleOf(tables []draws.Table) *verdict.Sample {
	sample := sampleOf(r.recorder.record, tables)
	sample.Single = false
	return sample
}

// start readies a run to go on under its limits. A round that was planned under others ends as
// soon as the chains can be of one length.
func (r *run) start() {
	p := &r.place
	r.recorder.start(r.ledger.Limits.ESS)
	if p.Phase == sampling && p.Planned != r.ledger.Limits {
		_, most := r.chains.Counts()
		_, made := r.chains.Made()
		p.RoundEnd = min(p.RoundEnd, made)
		p.HandOut = min(p.HandOut, most)
	}
}

// nothingToAdd reports whether a run that has only a record to go on is at a limit already, so
// that a new warm-up would be for nothing.
func (r *run) nothingToAdd() bool {
	if r.place.Phase != searching || r.ledger.Inherited == 0 {
		return false
	}
	least, _ := r.chains.Counts()
	enough := !r.place.Replace && r.recorder.record.Tuning != nil && least >= r.ledger.Limits.Draws
	return enough || r.ledger.Left() < int64(leastToResume*r.learner.Chains)
}
