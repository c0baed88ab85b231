package driver

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/search"
)

// startTries is how often a start is tried for an estimate that is not zero. An estimator that fails
// so often is of no use there.
const startTries = 100

// findPeaks is step 2. It searches, puts the chains among the peaks, and starts the first epoch.
func (r *run) findPeaks() (change, error) {
	model, space := &r.recorder.record.Model, r.chains.Space
	rng := r.stream()
	r.source.Limit(r.left() - r.roughReserve())
	starts, err := r.visitStarts(rng)
	if err != nil {
		return nil, err
	}
	task := r.searchTask(starts)
	region := space.TrustRegion(space.FromUser(model.Starts[0])).Including(oracle.Positions(starts)...)
	searcher := search.New(task, r.search, rng)

	var found search.Result
	searched := region.Including(slices.Concat(task.Corners(), task.Modes)...)
	err = r.source.Run(searched, func(o *oracle.Oracle) { found = searcher.Run(o) })
	var positions []kernel.Position
	if err == nil {
		positions, err = r.visit(found.Starts, rng)
	}
	best := r.source.Best()
	switch {
	case err != nil && err != errEnd:
		return nil, err
	case best.Impossible() && r.source.Used() > 0:
		return nil, r.noStartAmongPriors()
	case err == errEnd && !best.Impossible():
		return nil, cmp.Or(r.sampleRoughly(searcher, best, region), errEnd)
	case err == errEnd:
		return nil, errEnd
	case !fillIn(positions):
		return nil, r.noStart(&eval.Failure{Chain: -1, Point: positions[0].X, Err: fmt.Errorf(
			"%w: the estimate is nearly always zero even at the best point found, so use more particles or simulations", eval.ErrBadStart)})
	}

	if model.Startless {
		region = space.TrustRegion(found.Starts[0])
	}
	if len(found.Peaks) > 1 { // The proposal goes all over the ranges.
		region = region.Including(task.Corners()...)
	}
	epoch := r.learner.Begin(found, starts, region)
	return func() phase {
		r.chains.Place(positions)
		r.recorder.noteNoise(epoch)
		r.ledger.Record(found.Check)
		r.ledger.Doubt(found.Doubts...)
		return r.startEpoch(epoch, false)
	}, nil
}

// searchTask describes the search from some starts.
func (r *run) searchTask(starts []oracle.Point) search.Task {
	model, space := &r.recorder.record.Model, r.chains.Space
	task := search.NewTask(space, r.cfg.Priors, model.Search.Evals)
	task.Starts, task.Scatter, task.Chains = starts, model.Scatter, model.Chains
	task.Trust = r.source.Trust
	task.Regime = regime.Regime{Dim: r.dim(), LinesOnly: model.LinesOnly, Stochastic: model.Stochastic}
	for _, x := range model.Search.Modes {
		task.Modes = append(task.Modes, space.FromUser(x))
	}
	return task
}

// noStartAmongPriors is noStart for a search in which no point had any density.
func (r *run) noStartAmongPriors() error {
	model, space := &r.recorder.record.Model, r.chains.Space
	centre, advice := model.Starts[0], "give a start"
	if model.Transformed() {
		centre, advice = space.User(space.FromUser(centre)), "narrow PriorTransform to where it is finite"
	}
	return r.noStart(&eval.Failure{Chain: -1, Point: centre, Err: fmt.Errorf(
		"%w: the log likelihood is -Inf or NaN at every one of the %d points tried from the priors, so %s", eval.ErrBadStart, r.source.Used(), advice)})
}

// visitStarts returns the points from which the search begins. They are where the chains are,
// if a run has gone before, and otherwise the caller's, of which there may be none.
func (r *run) visitStarts(rng *rand.Rand) (starts []oracle.Point, err error) {
	model := &r.recorder.record.Model
	xs := r.chains.Positions()
	if xs == nil && !model.Startless {
		for _, x := range model.Starts {
			xs = append(xs, x)
		}
	}
	var ys [][]float64
	for _, x := range xs {
		ys = append(ys, r.chains.Space.FromUser(x))
	}
	positions, err := r.visit(ys, rng)
	if err != nil {
		return nil, err
	}
	for c, at := range positions {
		if math.IsInf(at.LogP(), -1) && !model.Stochastic && r.source.GaveNaN(c) {
			return nil, r.failedStart(xs[c], c)
		}
		if math.IsInf(at.LogP(), -1) {
			return nil, r.noStart(eval.InChain(eval.BadStart(xs[c], false), c))
		}
		starts = append(starts, oracle.Point{Y: at.Y, LogP: at.LogP()})
	}
	return starts, nil
}

// visit returns a position at each of ys. With a stochastic density each has an estimate of its
// own, which owes nothing to the luck that chose the point, and is not zero if some tries can help it.
func (r *run) visit(ys [][]float64, rng *rand.Rand) ([]kernel.Position, error) {
	if !r.cfg.Model.Stochastic {
		return r.source.Visit(ys)
	}
	positions := slices.Repeat([]kernel.Position{{LogProb: math.Inf(-1)}}, len(ys))
	for range startTries {
		var waiting []int
		var nudged [][]float64
		for c, at := range positions {
			if math.IsInf(at.LogP(), -1) {
				waiting, nudged = append(waiting, c), append(nudged, oracle.Nudged(ys[c], rng))
			}
		}
		if waiting == nil {
			break
		}
		tried, err := r.source.Visit(nudged)
		if err != nil {
			return nil, err
		}
		for i, c := range waiting {
			positions[c] = tried[i]
		}
	}
	return positions, nil
}

// fillIn puts each chain whose estimate is zero where another is, and reports whether it could.
func fillIn(positions []kernel.Position) bool {
	possible := func(p kernel.Position) bool { return !math.IsInf(p.LogP(), -1) }
	first := slices.IndexFunc(positions, possible)
	for c, p := range positions {
		if first >= 0 && !possible(p) {
			positions[c] = positions[first]
		}
	}
	return first >= 0
}

// noStart ends a run that has nowhere to start. Whatever is mended, the next must look afresh.
func (r *run) noStart(err error) error {
	r.badStart = true
	r.source.End()
	return err
}
