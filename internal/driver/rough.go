package driver

import (
	"errors"

	"github.com/nurs/nurs/internal/adapt"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/driver/chains"
	"github.com/nurs/nurs/internal/driver/replay"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/search"
	"github.com/nurs/nurs/internal/transform"
)

// A run that ends before it can release any draws gives rough ones, which the verdict marks as
// unchecked. They change nothing that a resumed run goes by, and its first release replaces them.

// roughReserve returns the evaluations that the search must leave for rough draws. It is at most the
// first epoch, so a limit that would do for the whole run is never the shorter for it.
func (r *run) roughReserve() int64 { return min(r.left()/2, int64(r.learner.FirstSize())) }

// sampleRoughly spends the reserve on chains of its own, from the best that a search had found when
// a limit stopped it. The run's chains get their draws as if they had discarded them.
func (r *run) sampleRoughly(searcher *search.Searcher, best oracle.Point, region *transform.TrustRegion) error {
	evals := r.roughReserve()
	if r.recorder.hasReleased() || evals <= r.place.RoughEvals {
		return nil
	}
	region = region.Including(best.Y)
	source := replay.NewSource(r.chains.Team, r.chains.Space, replay.Log{}, r.chains.Queue)
	approachEvals := evals / 2 // The other half is for the draws.
	pilotEvals := approachEvals / 2
	source.Limit(approachEvals)
	err := source.Run(region, func(o *oracle.Oracle) { searcher.Approach(o, best, pilotEvals) })
	if err != nil && err != errEnd {
		return err
	}
	if source.Best().LogP > best.LogP {
		best = source.Best()
	}
	found := searcher.Rough(best.Y)
	source.Limit(evals)
	positions, err := source.Visit(found.Starts)
	if err != nil || !fillIn(positions) {
		return err
	}
	used, _ := source.End()

	epoch := r.learner.Begin(found, nil, region)
	rough := chains.New(r.chains.Config, make([]chains.State, len(positions)), r.cfg.newTraces())
	rough.Place(positions)
	rough.StartEpoch(r.learner.NewLogs(epoch))
	var round chains.Round
	round.Kernel, round.MovesPerDraw = epoch.CheapKernel((evals - used) / int64(len(positions)))
	round.Until = rough.Afford(round, r.leastHeld(), evals-used)
	if err := rough.Advance(round); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.chains.Inherit(rough)
	r.place.RoughEvals = evals
	return nil
}

// handOutRough hands out rough draws, unless the run has better. OnDraw gets them only if tell is set.
//
// What OnDraw is told must all be replaced if the run is resumed. So it then gets no more than are
// sure to be released, and no fewer than before.
func (r *run) handOutRough(tell bool) error {
	_, handedOut := r.chains.Counts()
	if handedOut > 0 && (r.place.Fate == adapt.Released || r.recorder.hasReleased()) {
		return nil
	}
	tell = tell && r.cfg.Output.OnDraw != nil
	_, made := r.chains.Made()
	most := max(r.leastHeld(), made/r.cfg.Output.Thin)
	if tell && r.cfg.Dir != "" {
		most = r.leastHeld()
	}
	most = max(min(most, r.ledger.Limits.Draws), r.place.Owed)

	traces := r.cfg.newTraces()
	err := r.chains.Rough(traces, r.place.Owed, most, tell)
	if errors.Is(err, chains.ErrFewer) {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.replaceDraws(traces)
	if tell {
		_, r.place.Owed = r.chains.Counts()
	}
	return err
}

// replaceDraws puts others in place of the draws that were handed out. The caller holds r.mu.
func (r *run) replaceDraws(traces []*draws.Trace) {
	r.chains.Replace(traces)
	r.recorder.rewrite = true
}
