package driver

import (
	"math"

	"github.com/nurs/nurs/internal/adapt"
	"github.com/nurs/nurs/internal/driver/chains"
	"github.com/nurs/nurs/internal/verdict"
)

// auditedDraws is how many of the held draws the closing audit looks at. It resolves a tenth
// of the share of the mass that may be missed.
const auditedDraws = 2000

// sample is step 4. It takes the chains through one round of an epoch, under a frozen kernel.
func (r *run) sample() (change, error) {
	p := &r.place
	patience := int64(math.MaxInt64)
	if p.Fate != adapt.WarmingUp && r.ledger.AllowsCatchingUp(p.Epoch.Size) {
		patience = r.learner.Patience(p.Epoch, p.EpochEnd)
	}
	err := r.chains.Advance(chains.Round{
		Kernel: p.Epoch.Kernel, MovesPerDraw: p.Epoch.MovesPerDraw,
		Until: p.RoundEnd, Patience: patience, HandOut: p.HandOut, Guesses: r.ledger.ForGuesses(0),
	})
	return func() phase { return planning }, err
}

// fit is step 3, which comes between any two epochs. It audits the one that has ended, fits the
// proposal again, and settles what becomes of the draws so far.
func (r *run) fit() (change, error) {
	p, logs := &r.place, r.chains.Logs()
	isReleased := p.Fate == adapt.Released
	budget := r.ledger.ForFit(isReleased)
	if p.Fate == adapt.WarmingUp {
		budget = min(budget, r.ledger.ForWarmup())
	}
	o := r.source.Oracle(budget, p.Epoch.Region(logs))
	next, review := r.learner.Learn(o, p.Epoch, logs, p.Fate, r.stream())
	return func() phase {
		r.recorder.noteNoise(next)
		if review.TooNoisy && !isReleased && !r.ledger.Limits.Counted {
			return r.giveUp()
		}
		unsound := review.Doubts != nil || review.Unsettled && !isReleased
		switch {
		case p.Fate == adapt.WarmingUp:
			r.discard(review)
		case unsound && !review.Escaped && r.ledger.AllowsReplacing(isReleased):
			if isReleased {
				r.recall(review.Doubts)
				next = next.Shortened(p.FirstKept)
			}
			r.discard(review)
		default:
			r.ledger.Doubt(review.Doubts...)
		}
		return r.startEpoch(next, review.Ready)
	}, o.Err()
}

// audit makes the closing checks of the held draws, and then releases or discards them.
func (r *run) audit() (change, error) {
	p, logs := &r.place, r.chains.Logs()
	hopeless := r.sampleOf(r.chains.Held()).Faults() != nil
	held := adapt.Held{
		Chains: r.chains.HeldPoints(auditedDraws), Proposals: r.chains.Ratios().Count,
		Replaceable: !hopeless && r.ledger.AllowsReplacing(false),
	}
	if p.NaN {
		held.GaveNaN = r.source.GaveNaN
	}
	o := r.source.Oracle(r.ledger.ForAudit(), p.Epoch.Region(logs))
	next, report := r.learner.Close(o, p.Epoch, logs, held, r.stream())
	return func() phase {
		r.recorder.noteNoise(next)
		p.Epoch, p.EpochEnd = next, 0
		if report.Replace {
			r.discard(adapt.Review{})
			return fitting
		}
		r.release(report)
		return planning
	}, o.Err()
}

// startEpoch readies the chains for a new kernel. Warm-up ends here, once the kernel is ready
// or the ledger allows no more of it.
func (r *run) startEpoch(epoch *adapt.State, ready bool) phase {
	p := &r.place
	if p.Fate != adapt.Released {
		epoch = epoch.Within(r.ledger.ForMoves(false) / int64(r.learner.Chains))
	}
	p.Epoch = epoch
	_, made := r.chains.Made()
	p.EpochEnd = made + epoch.Draws
	r.chains.StartEpoch(r.learner.NewLogs(epoch))
	if p.Fate == adapt.WarmingUp && (ready || !r.ledger.AllowsWarmup(epoch.Size)) {
		p.Fate, p.FirstKept = adapt.Holding, epoch.Size
		r.ledger.Warmup, r.ledger.Hurried = r.ledger.Used(), !ready
	}
	return planning
}

// discard makes the draws so far warm-up, and brings in any outlier chains.
func (r *run) discard(review adapt.Review) {
	r.place.Fate, r.place.HandOut = adapt.WarmingUp, 0
	r.chains.Discard()
	r.chains.Follow(review.Leaders)
}

// release has the held draws handed out, with what the closing audit found.
func (r *run) release(report adapt.Report) {
	p := &r.place
	p.Fate, p.Modes = adapt.Released, report.Modes
	r.ledger.Record(report.Checks...)
	r.ledger.Doubt(report.Doubts...)
	r.ledger.Release()
	if p.Replace {
		_, p.Owed = r.chains.Counts()
		r.chains.Release(r.cfg.newTrace)
	} else {
		r.chains.Release(nil)
	}
	r.recorder.release(p.Replace, r.sampleOf(r.chains.Held()).AgainstPriors(r.cfg.Priors))
	p.Replace = false
}

// recall marks the draws that were handed out as unsound. They keep their doubts until new
// ones replace them.
func (r *run) recall(doubts []verdict.Finding) {
	r.recorder.freeze(r.describe(r.chains.Snapshot(false), nil), doubts)
	r.place.Replace = true
	r.ledger.Replace()
}

// giveUp ends a run whose density is too noisy for chains to move. The next starts again.
func (r *run) giveUp() phase {
	r.place.Replace = false
	r.ledger.Record(verdict.Check{Name: verdict.Noise, Status: verdict.Complete})
	r.recorder.freeze(r.describe(r.chains.Snapshot(false), nil), []verdict.Finding{{Kind: verdict.TooNoisy}})
	return judging
}
