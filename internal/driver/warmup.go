package driver

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/chain"
	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/climb"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/search"
	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/start"
	"github.com/nurs/nurs/internal/warmup"
)

// stream returns a random stream for a decision that belongs to no one chain.
func (r *run) stream(purpose int64) *rand.Rand {
	return chain.Stream{Seed: r.record.Model.Seed, Owner: -1, Number: 8*r.chains[0].Until + purpose}.Rand()
}

func (r *run) goal() warmup.Goal {
	l := r.Limits
	return warmup.Goal{Spent: r.spent() - r.Inherited, Budget: min(l.Warmup, l.Evals-r.Inherited), ESS: l.Worth, Evidence: r.Priors != nil}
}

// starts returns the points from which warm-up begins, and whether there is only
// one, to scatter about.
func (r *run) starts() (xs []checkpoint.Vector, scatter bool) {
	if r.chains[0].At.X == nil {
		return r.record.Model.Starts, r.record.Model.Scatter
	}
	for _, c := range r.chains {
		xs = append(xs, c.At.X)
	}
	return xs, false
}

// begin checks the starts, gives each chain one, and starts scouting.
func (r *run) begin() error {
	if r.record.Model.Startless && r.chains[0].At.X == nil {
		r.Phase, r.Fence = searching, r.space.TrustRegion(r.space.FromUser(r.record.Model.Starts[0]))
		return nil
	}
	xs, scatter := r.starts()
	ys := make([][]float64, len(xs))
	for c, x := range xs {
		ys[c] = r.space.FromUser(x)
	}
	if r.Fence = r.space.TrustRegion(ys[0]); r.record.Noise > 0 { // It is to be measured afresh.
		r.record.Noise, r.record.Probes = 0, nil
	}
	p := r.play(r.goal().Budget / 20)
	starts, err := p.visit(ys)
	if err != nil {
		return err
	}
	for c, at := range starts {
		if math.IsInf(at.LogP(), -1) {
			r.Tape, r.record.Probes = tape{}, nil // Whatever is mended, the next run must look afresh.
			return eval.InChain(eval.BadStart(xs[c], p.nans[c]), c)
		}
	}
	places := starts
	if scatter {
		places = slices.Repeat(places, len(r.chains))
		o := p.oracle()
		if ys = start.Scatter(o, stage.Point{Y: ys[0], LogP: starts[0].LogP()}, len(r.chains), r.stream(0)); o.Err() != nil {
			return o.Err()
		}
		scattered, err := p.visit(ys)
		if err != nil {
			return err
		}
		for c, at := range scattered {
			if !math.IsInf(at.LogP(), -1) {
				places[c] = at
			}
		}
	}
	p.finish(places)
	for _, at := range starts {
		r.Archive.Witnesses = append(r.Archive.Witnesses, stage.Point{Y: at.Y, LogP: at.LogP()})
		r.Fence.Include(at.Y)
	}
	r.scout()
	return nil
}

// scout has the chains start warm-up from where they are.
func (r *run) scout() {
	r.Tuner = warmup.Scout(slices.Clone(r.chains[0].At.Y), r.space.Periods(), len(r.chains), r.goal())
	r.startRound()
}

// endScouting looks for the modes near the chains and starts the first window.
func (r *run) endScouting() error {
	points := make([]stage.Point, len(r.chains))
	for i, c := range r.chains {
		points[i] = stage.Point{Y: c.At.Y, LogP: c.At.LogP()}
		r.Fence.Include(c.At.Y)
	}
	scale := r.Tuner.Scales(r.logs())
	p := r.play(r.goal().Budget / 5)
	o := p.oracle()
	landing := start.Land(o, points, climb.Terrain{Scale: scale, Periods: r.space.Periods()}, r.stream(1))
	if o.Err() != nil {
		return o.Err()
	}
	places, err := p.visit(landing.Ends)
	if err != nil {
		return err
	}
	for i := range places {
		points[i] = stage.Point{Y: places[i].Y, LogP: places[i].LogP()}
	}
	if r.searches() && !r.Landscape.Searched && r.Priors == nil && len(landing.Peaks) == 1 {
		quantile, closed, _ := r.priorRange()
		p.reach(quantile)
		p.landscape.Bumpy = slices.Max(search.Bumps(o, quantile, landing.Peaks[0].Y, closed)) >= search.Rugged
	}
	if err := p.checkNoise(o, points); err != nil {
		return err
	}
	p.finish(places)
	if r.Landscape.Graph = landing.Graph; r.settled(landing.Peaks, len(landing.Peaks)) {
		return nil
	}
	r.openWindows(cmp.Or(landing.Gaussian, transport.Diagonal(slices.Clone(r.chains[0].At.Y), scale)))
	return nil
}

// openWindows starts the first window, with the given map.
func (r *run) openWindows(first *transport.Linear) {
	var ys [][]float64
	for _, c := range r.chains {
		ys = append(ys, slices.Clone(c.At.Y))
	}
	r.tick()
	r.Tuner.Graph = r.Landscape.Graph
	r.Tuner.Begin(first, ys, r.firstReference(), r.chains[0].Moves, r.goal())
	r.startRound()
}
