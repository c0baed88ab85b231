package driver

import (
	"slices"

	"github.com/nurs/nurs/internal/adapt"
	"github.com/nurs/nurs/internal/driver/chains"
	"github.com/nurs/nurs/internal/oracle"
)

// auditedDraws is how many of the held draws the closing audit looks at. It resolves a tenth
// of the share of the mass that may be missed.
const auditedDraws = 2000

// sample is step 4. It takes the chains towards the end of a round, under a frozen kernel. They go
// only as far as they are sure to get within the limits, so they always stop at one length.
func (r *run) sample() (change, error) {
	p := &r.place
	made, _ := r.chains.Made()
	want := min(p.RoundEnd, made+r.drawsLeft())
	round := chains.Round{Kernel: p.Epoch.Kernel, MovesPerDraw: p.Epoch.MovesPerDraw, HandOut: r.toHandOut()}
	round.Until = r.chains.Afford(round, want, r.left())
	if err := r.chains.Advance(round); err != nil {
		return nil, err
	}
	switch round.Until {
	case p.RoundEnd:
		return func() phase { return planning }, nil
	case made:
		return nil, errEnd
	}
	return func() phase { return sampling }, nil
}

// fit is step 3, which comes between any two epochs. It audits the one that has ended, fits the
// proposal again, and settles what becomes of the draws so far.
func (r *run) fit() (change, error) {
	p, logs := &r.place, r.chains.Logs()
	var next *adapt.State
	var review adapt.Review
	r.source.Limit(r.left())
	err := r.source.Run(p.Epoch.Region(logs), func(o *oracle.Oracle) {
		next, review = r.learner.Learn(o, p.Epoch, logs, p.Fate, r.stream())
	})
	return func() phase {
		r.recorder.noteNoise(next)
		unsound := review.Doubts != nil && !review.Hopeless
		switch {
		case p.Fate == adapt.Released && unsound:
			r.recall(review)
			next = next.Shortened(p.FirstKept)
		case p.Fate == adapt.WarmingUp, p.Fate == adapt.Holding && (unsound || review.Unsettled):
			r.discard(review)
		default:
			r.ledger.Doubt(review.Doubts...)
			p.Pending = review.Suspicions
		}
		return r.startEpoch(next, review.Ready)
	}, err
}

// audit makes the closing checks of the held draws, and then releases or discards them. It ends their
// epoch either way, so that a fit comes before any more draws.
func (r *run) audit() (change, error) {
	p, logs := &r.place, r.chains.Logs()
	held := adapt.Held{
		Chains: r.chains.HeldPoints(auditedDraws), Proposals: r.chains.Ratios().Count,
		Hopeless: r.sampleOf(r.chains.Held()).Faults() != nil,
	}
	if p.NaN {
		held.GaveNaN = r.source.GaveNaN
	}
	var next *adapt.State
	var report adapt.Report
	r.source.Limit(r.left())
	err := r.source.Run(p.Epoch.Region(logs), func(o *oracle.Oracle) {
		next, report = r.learner.Close(o, p.Epoch, logs, held, r.stream())
	})
	if err == nil {
		err = r.failedInMass(&report)
	}
	return func() phase {
		r.recorder.noteNoise(next)
		p.Epoch, p.EpochEnd = next, 0
		if report.Replace {
			r.discard(adapt.Review{Doubts: report.Doubts})
			return fitting
		}
		r.release(report)
		return planning
	}, err
}

// startEpoch readies the chains for a new kernel. Warm-up ends here, once the kernel is ready.
func (r *run) startEpoch(epoch *adapt.State, ready bool) phase {
	p := &r.place
	p.Epoch = epoch
	made, _ := r.chains.Made()
	p.EpochEnd = made + epoch.Draws
	r.chains.StartEpoch(r.learner.NewLogs(epoch))
	if p.Fate == adapt.WarmingUp && ready {
		p.Fate, p.FirstKept = adapt.Holding, epoch.Size
		r.ledger.Warmup = r.ledger.Spent
	}
	return planning
}

// discard makes the draws so far warm-up, and brings in any outlier chains.
func (r *run) discard(review adapt.Review) {
	r.place.Fate, r.place.Pending = adapt.WarmingUp, slices.Concat(review.Doubts, review.Suspicions)
	r.chains.Discard(r.leastHeld())
	r.chains.Follow(review.Leaders)
}

// release has the held draws handed out, with what the closing audit found.
func (r *run) release(report adapt.Report) {
	p := &r.place
	p.Fate, p.Modes, p.Pending = adapt.Released, report.Modes, nil
	r.ledger.Record(report.Checks...)
	r.ledger.Doubt(report.Doubts...)
	if r.recorder.replacing() {
		r.replaceDraws(r.cfg.newTraces())
	}
	r.recorder.release(r.sampleOf(r.chains.Held()).AgainstPriors(r.cfg.Priors))
}

// recall marks the draws that were handed out as unsound. They keep their doubts until new
// ones replace them.
func (r *run) recall(review adapt.Review) {
	r.recorder.recall(r.describe(r.chains.Snapshot(false), nil), review.Doubts)
	r.ledger.Replace()
	_, r.place.Owed = r.chains.Counts()
	r.discard(review)
}
