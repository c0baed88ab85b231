package driver

import (
	"github.com/nurs/nurs/internal/adapt"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/driver/ledger"
	"github.com/nurs/nurs/internal/verdict"
)

// The draws that are held back, over all chains, are at most mostHeld and have at most
// mostHeldValues numbers in them, for memory's sake.
const mostHeld, mostHeldValues = 200_000, 50_000_000

// planRound decides how far the chains go before the run next looks at them. That is to the
// goal or to the end of the epoch, whichever comes first.
func (r *run) planRound() (change, error) {
	p := &r.place
	if err := r.chains.HandOut(r.toHandOut()); err != nil {
		return nil, err
	}
	need := r.need()
	if p.tooNoisy() || r.drawsLeft() == 0 {
		return nil, errEnd
	}
	if need.More == 0 && p.Fate == adapt.Released {
		r.mixing = need.Mixing
		return nil, errEnd
	}
	made, _ := r.chains.Made()
	return func() phase {
		p.Worst = need.Worst
		switch {
		case need.More == 0:
			return auditing
		case made >= p.EpochEnd:
			return fitting
		}
		p.RoundEnd = min(made+need.More, p.EpochEnd)
		return sampling
	}, nil
}

// need returns how many more draws each chain should make for the goal, before thinning.
func (r *run) need() verdict.Progress {
	switch {
	case r.place.Fate == adapt.Holding:
		return r.needToHold()
	case r.place.Fate == adapt.Released && r.ledger.Limits.ESS > 0:
		return r.needToFinish()
	}
	return verdict.Progress{More: ledger.Unlimited, Worst: r.place.Worst}
}

// leastHeld returns the fewest draws of each chain that are released.
func (r *run) leastHeld() int64 {
	return max(verdict.LeastDraws, int64(r.ledger.Limits.HeldESS())/int64(r.learner.Chains))
}

// needToHold returns what the held draws lack before their audit. Effective draws are waited
// for only where a check for missed mass needs them.
func (r *run) needToHold() verdict.Progress {
	have, _ := r.chains.Made()
	need := verdict.Progress{Worst: r.place.Worst}
	if r.place.Epoch.ChecksNecks() { // Every regime that audits does that too.
		need = r.towards(r.ledger.Limits.HeldESS(), r.chains.Held(), have, 1)
	}
	if r.recorder.hasReleased() {
		need.More = max(need.More, r.place.Owed*r.cfg.Output.Thin-have)
	}
	room := min(mostHeld, mostHeldValues/r.chains.HeldWidth()) / r.learner.Chains
	need.More = min(need.More, int64(room)-have)
	need.More = max(0, need.More, r.leastHeld()-have)
	return need
}

// needToFinish returns what the released draws lack before the run can end.
func (r *run) needToFinish() verdict.Progress {
	have, _ := r.chains.Counts()
	need := r.towards(r.ledger.Limits.ESS, r.chains.Tables(), have, r.cfg.Output.Thin)
	need.More = r.drawsUntil(max(have+need.More, r.place.Owed))
	return need
}

// towards asks the verdict how far some draws are from an ESS. Each chain has have of them, after
// thinning by thin. With priors, the evidence must be as precise too.
func (r *run) towards(ess float64, tables []draws.Table, have, thin int64) verdict.Progress {
	epoch := r.place.Epoch
	goal := verdict.Goal{ESS: ess, DrawsPerESS: epoch.Tau / float64(epoch.MovesPerDraw*thin)}
	if r.cfg.Priors != nil {
		goal.Ratios = r.chains.Ratios()
	}
	return r.sampleOf(tables).Towards(goal, have, r.place.Worst)
}

// sampleOf returns draws as the verdict takes them. It leaves out what is known of the density's
// precision, since that depends on the guesses that were evaluated.
func (r *run) sampleOf(tables []draws.Table) *verdict.Sample {
	sample := sampleOf(r.recorder.record, tables)
	sample.Single = false
	return sample
}

// toHandOut returns the count up to which each chain may hand out draws. The limit on draws
// gives way to those that a caller has been given already, so that none of them is left stale.
func (r *run) toHandOut() int64 {
	if r.place.Fate != adapt.Released {
		return 0
	}
	_, most := r.chains.Counts()
	return max(r.ledger.Limits.Draws, r.place.Owed, most)
}

// drawsLeft returns how many more draws the limits allow each chain, before thinning.
func (r *run) drawsLeft() int64 {
	if r.place.Fate != adapt.Released {
		return ledger.Unlimited
	}
	return r.drawsUntil(r.toHandOut())
}

// drawsUntil returns how many more draws each chain must make, to have so many after thinning.
func (r *run) drawsUntil(count int64) int64 {
	thin := r.cfg.Output.Thin
	return max(0, min(count, ledger.Unlimited/thin)*thin-r.chains.Available())
}

// start readies a run to go on. A round that was planned for another goal ends as soon as the
// chains can be of one length.
func (r *run) start() {
	goal := r.ledger.Limits.ESS
	if r.place.Fate == adapt.Released && goal != float64(r.recorder.record.WantESS) {
		_, r.place.RoundEnd = r.chains.Made()
	}
	r.recorder.start(goal)
}

// nothingToAdd reports whether a run that has only a record to go on has all its draws
// already, so that a new warm-up would be for nothing.
func (r *run) nothingToAdd() bool {
	least, _ := r.chains.Counts()
	return r.place.Phase == searching && !r.recorder.replacing() && least >= r.ledger.Limits.Draws
}
