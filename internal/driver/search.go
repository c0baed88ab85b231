package driver

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/climb"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/grow"
	"github.com/nurs/nurs/internal/mixture"
	"github.com/nurs/nurs/internal/modes"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/search"
	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/start"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// landscape is what is known of the target's peaks.
type landscape struct {
	Peaks    []*climb.Peak
	Graph    transport.Graph
	Searched bool
	Spent    int64 // on warm-up, up to the end of the search
	// Apart is the number of separate places in which chains settled.
	Apart  int
	Bumpy  bool // whether the density is rugged along some bounded coordinate
	Doubts []checkpoint.Doubt
	Modes  *modes.Map // nil for one mode
}

// settled notes that the chains settled in so many separate places, with the given
// peaks if those are known, and reports whether a search must now follow.
//
// Chains that settled apart show a rugged landscape, in which the best of their
// places is often not the best there is. Just moving them there would lose that sign.
func (r *run) settled(peaks []*climb.Peak, places int) bool {
	l := &r.Landscape
	if l.Apart = max(l.Apart, places); l.Peaks == nil {
		l.Peaks = peaks
	}
	if l.Apart > 1 && r.Limits.Search < 0 && r.record.Model.Scatter {
		l.Doubts = []checkpoint.Doubt{{Kind: checkpoint.Unsearched}}
	}
	if !l.Searched && r.searches() && (l.Apart > 1 || l.Bumpy || r.Priors != nil || r.Limits.Search > 0) {
		r.Phase = searching
	}
	return r.Phase == searching
}

// searches reports whether a search is allowed and has any power.
func (r *run) searches() bool {
	return r.Limits.Search > 0 || r.Limits.Search == 0 && len(r.space.Free()) <= mixture.MaxDim
}

// priorRange returns where a search looks, and which coordinates have a range of
// their own. The others are searched about the known mass.
func (r *run) priorRange() (quantile search.Range, closed, open []int) {
	free, ranges := r.space.Free(), r.space.Ranges()
	each := make([]func(p float64) float64, len(free))
	for i, b := range ranges {
		closed = append(closed, i)
		switch j := free[i]; {
		case r.Priors != nil && r.Priors[j] != nil:
			each[i] = func(p float64) float64 { return b.FromUser(r.Priors[j].Quantile(p)) }
		case b.Wide():
			each[i] = func(p float64) float64 { return b.FromUser(b.Lo * math.Pow(b.Hi/b.Lo, p)) }
		case b.Kind == transform.Between || b.Kind == transform.Periodic:
			each[i] = func(p float64) float64 { return b.FromUser(b.Lo + p*(b.Hi-b.Lo)) }
		default:
			centre, lo, hi := r.chains[0].At.Y[i], math.Inf(1), math.Inf(-1)
			for _, y := range r.Tuner.Last.Draws {
				lo, hi = min(lo, y[i]), max(hi, y[i])
			}
			for _, p := range r.Landscape.Peaks {
				lo, hi = min(lo, p.Y[i]-3*p.Gaussian.SD(i)), max(hi, p.Y[i]+3*p.Gaussian.SD(i))
			}
			closed, open = closed[:len(closed)-1], append(open, i)
			each[i] = distuv.Normal{Mu: centre, Sigma: cmp.Or(max(0, hi-lo), 1)}.Quantile
		}
	}
	return func(i int, p float64) float64 { return each[i](vec.Clip(p, 1e-6, 1-1e-6)) }, closed, open
}

// search looks for modes, puts the chains on the best, and starts warm-up again from there.
func (r *run) search() error {
	quantile, _, open := r.priorRange()
	d, room := len(r.space.Free()), max(0, r.goal().Room())
	p, rng := r.play(r.searchBudget()), r.stream(4)
	o := p.oracle()
	found := p.searchOn(o, quantile, rng)
	if o.Err() != nil {
		return o.Err()
	}
	ys := start.Among(found.Peaks, len(r.chains))
	if ys == nil && r.chains[0].At.X == nil {
		o = stage.NewOracle(p.density, max(int64(len(r.chains)), room/4))
		if ys = start.FromRange(o, quantile, d, len(r.chains), rng); o.Err() != nil {
			return o.Err()
		} else if ys == nil {
			r.Tape = tape{} // Whatever is mended, the next run must look afresh.
			return &eval.Failure{Chain: -1, Point: r.record.Model.Starts[0], Err: fmt.Errorf(
				"%w: the log likelihood is -Inf or NaN at every one of the %d points tried from the priors, so give a start", eval.ErrBadStart, p.next)}
		}
	}
	if r.Landscape.Apart > 2 && r.record.Model.Scatter && ys != nil {
		// Peaks along a coordinate without a range may go on for ever.
		bumps := search.Bumps(stage.NewOracle(p.density, room/10), quantile, ys[0], open)
		if slices.Max(bumps) > 1 {
			p.landscape.Doubts = []checkpoint.Doubt{{Kind: checkpoint.Rangeless}}
		}
	}
	places, err := p.visit(ys)
	if err != nil {
		return err
	}
	p.finish(places)
	r.Landscape.Spent = r.goal().Spent
	if r.scout(); len(found.Peaks) > 0 {
		r.openWindows(found.Peaks[0].Gaussian)
	}
	return nil
}

// firstReference returns a reference with a blob on each peak, or nil for lines only.
func (r *run) firstReference() *mixture.Mixture {
	if r.Model.LinesOnly {
		return nil
	}
	var blobs []*mixture.Blob
	for i := 0; i < len(r.Landscape.Peaks) && len(r.Landscape.Peaks) > 1 && r.grows(); i++ {
		if b := mixture.Space(r.space.Ranges()).Tangent(r.Landscape.Peaks[i].Gaussian); b != nil {
			blobs = append(blobs, b)
		}
	}
	return mixture.New(r.space.Ranges(), blobs...)
}

func (r *run) searchBudget() int64 {
	if !r.searches() {
		return 0
	}
	return min(max(0, r.goal().Room())*6/10, cmp.Or(r.Limits.Search, int64(20_000+10_000*len(r.space.Free()))))
}

// searchOn runs a search, and notes what it found in the stage's landscape.
func (p *player) searchOn(o *stage.Oracle, quantile search.Range, rng *rand.Rand) search.Result {
	d, l, budget := len(p.space.Free()), &p.landscape, o.Left()
	p.reach(quantile)
	found := search.Run(o, search.Task{Range: quantile, Dim: d, Periods: p.space.Periods(), Known: l.Peaks, Exhaust: p.Limits.Search > 0, Brief: p.Priors == nil && (l.Bumpy || l.Apart == 2)}, rng)
	if l.Peaks, l.Searched = found.Peaks, true; found.Unfinished {
		l.Doubts = []checkpoint.Doubt{{Kind: checkpoint.Unfinished, Evals: budget}}
	}
	return found
}

// lookFurther gives a target that has proved hard a search, once that is cheap
// beside what has been spent. The peaks are left to the reference as witnesses.
func (p *player) lookFurther(o *stage.Oracle, archive *grow.Archive) {
	least := search.Least(len(p.space.Free()))
	if p.landscape.Searched || !p.searches() || p.goal().Spent < 6*least || o.Left() < 4*least {
		return
	}
	quantile, _, _ := p.priorRange()
	p.searchOn(o.Part(p.searchBudget()), quantile, p.stream(4))
	archive.Witnesses = append(archive.Witnesses, p.landscape.points()...)
}

func (l *landscape) points() (points []stage.Point) {
	for _, p := range l.Peaks {
		points = append(points, p.Point)
	}
	return points
}

// reach lets the stage go as far as the range of a search does.
func (p *player) reach(quantile search.Range) {
	for _, end := range [...]float64{0.001, 0.999} {
		y := make([]float64, len(p.space.Free()))
		for j := range y {
			y[j] = quantile(j, end)
		}
		p.fence.Include(y)
	}
}
