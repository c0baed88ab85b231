package replay

import (
	"cmp"
	"errors"
	"iter"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/transform"
)

// A step waits for each batch, and most of its batches are too small for many workers. So it
// tells of work that it is likely to do, and spare workers do that work ahead of it. The values
// are kept by their points. The step still asks for each one itself, in its turn, and only then
// is a value logged and counted.

// leastChance is the least chance of being used at which a point is evaluated. A tree of guesses
// ends there.
const leastChance = 0.01

// errDropped ends a guess that is no longer wanted, or that has met a failure.
var errDropped = errors.New("the guess was dropped")

// point is a point that the step or a guess has asked for.
type point struct {
	job            eval.Job
	started, known bool
	// arrived gives the step the value. It is nil until the step has asked for the point.
	arrived func()
}

// guess is a task that runs ahead of the step.
type guess struct {
	chance float64
	task   func(oracle.Density)
	// resume runs it until it has to wait, and end until it has ended. Both are nil before it begins.
	resume  func() ([]*point, bool)
	end     func()
	waiting []*point
}

// prefetcher shares the workers between a step and its guesses. It is for one goroutine.
type prefetcher struct {
	*Source
	guesses []*guess // likeliest first, and then oldest first
	points  map[uint64]*point
}

func newPrefetcher(s *Source) *prefetcher {
	return &prefetcher{Source: s, points: map[uint64]*point{}}
}

// pays reports whether there are workers to spare. A density that prefers large batches has none.
func (p *prefetcher) pays() bool {
	return p.team.CallSize() == 1 && p.team.Prefetches() && p.allowance(p.used) > 0
}

// add is an oracle.Prefetcher.
func (p *prefetcher) add(chance float64, task func(oracle.Density)) (stop func()) {
	if chance < leastChance || !p.pays() {
		return func() {}
	}
	g := &guess{chance: chance, task: task}
	after, _ := slices.BinarySearchFunc(p.guesses, chance, func(other *guess, chance float64) int {
		return cmp.Or(cmp.Compare(chance, other.chance), -1)
	})
	p.guesses = slices.Insert(p.guesses, after, g)
	return func() {
		p.remove(g)
		if g.end != nil {
			g.end()
		}
	}
}

func (p *prefetcher) remove(g *guess) {
	if i := slices.Index(p.guesses, g); i >= 0 {
		p.guesses = slices.Delete(p.guesses, i, i+1)
	}
}

// each is Team.Each for a step that may have guesses. Once wanted has formed a point, keys holds its key.
func (p *prefetcher) each(keys []uint64, wanted func(x []float64, i int) bool, told func(i int, logProb float64, outputs []float64)) (failure error) {
	next, waiting := 0, 0
	more := func() bool { return next < len(keys) && failure == nil }
	await := func(at *point, i int) {
		waiting++
		at.arrived = func() {
			waiting--
			failure = cmp.Or(failure, p.team.Fail(at.job.Err))
			if at.job.Err == nil {
				told(i, at.job.LogProb, at.job.Outputs)
			}
		}
	}
	for {
		// Points are formed only as workers come free, since a batch may be very large.
		for more() && p.team.Idle() > 0 {
			var call []*point
			for ; more() && len(call) < p.team.Share(len(keys)); next++ {
				x := make([]float64, p.team.Dim)
				if !wanted(x, next) {
					continue
				}
				at := p.take(keys[next], x)
				await(at, next)
				if at.known {
					at.arrived()
				} else if !at.started {
					call = append(call, at)
				}
			}
			p.start(call...)
		}
		if !more() && waiting == 0 {
			return failure
		}
		p.startGuesses()
		p.team.Wait()
	}
}

// find returns the point with a key, which it adds if it is new.
func (p *prefetcher) find(key uint64, x []float64) *point {
	if p.points[key] == nil {
		p.points[key] = &point{job: eval.Job{X: x}}
	}
	return p.points[key]
}

// take returns the evaluation that is to serve the step. A step that asks for a point twice is
// measuring noise, so each evaluation serves it only once.
func (p *prefetcher) take(key uint64, x []float64) *point {
	at := p.find(key, x)
	if at.arrived != nil {
		return &point{job: eval.Job{X: x}}
	}
	if at.started {
		p.team.Wasted--
	}
	return at
}

// start begins a call for some points, if there are any.
func (p *prefetcher) start(call ...*point) {
	if len(call) == 0 {
		return
	}
	jobs := make([]*eval.Job, len(call))
	for i, at := range call {
		at.started = true
		jobs[i] = &at.job
	}
	p.team.Start(jobs, func() {
		for _, at := range call {
			at.known, at.job.X = true, nil
			if at.arrived != nil {
				at.arrived()
			}
		}
	})
}

// startGuesses gives the idle workers the points of the likeliest guesses. The more of the
// allowance has been wasted, the likelier a guess must be, so that some is left for good ones.
func (p *prefetcher) startGuesses() {
	allowance := float64(p.allowance(p.used))
	mayStart := func(g *guess) bool {
		return p.team.Idle() > 0 && float64(p.team.Wasted+1) <= allowance*math.Sqrt(g.chance) && p.team.Err() == nil
	}
	for i := 0; i < len(p.guesses) && mayStart(p.guesses[i]); i++ {
		g := p.guesses[i]
		g.waiting = slices.DeleteFunc(g.waiting, func(at *point) bool { return at.known })
		if len(g.waiting) == 0 {
			p.resume(g)
			i = -1 // It may have added guesses and stopped others.
			continue
		}
		for _, at := range g.waiting {
			if !at.started && mayStart(g) {
				p.team.Wasted++
				p.start(at)
			}
		}
	}
}

// resume runs a guess until it asks for another batch.
func (p *prefetcher) resume(g *guess) {
	if g.resume == nil {
		g.resume, g.end = iter.Pull(func(yield func([]*point) bool) {
			g.task(func(dst []float64, form func([]float64, int)) error { return p.foresee(dst, form, yield) })
		})
	}
	var more bool
	g.waiting, more = g.resume()
	if !more {
		p.remove(g)
	}
}

// foresee is the density as a guess sees it. await returns once some points are known, or false.
func (p *prefetcher) foresee(dst []float64, form func(y []float64, i int), await func([]*point) bool) error {
	points := make([]*point, len(dst))
	for i := range dst {
		x, y := make([]float64, p.team.Dim), make([]float64, len(p.space.Free()))
		form(y, i)
		dst[i] = p.space.ToUser(x, y)
		if !p.region.Within(y, transform.Stride) {
			dst[i] = math.Inf(-1)
		}
		if !math.IsInf(dst[i], -1) {
			points[i] = p.find(key(y), x)
		}
	}
	if !await(slices.DeleteFunc(slices.Clone(points), func(at *point) bool { return at == nil })) {
		return errDropped
	}
	for i, at := range points {
		switch {
		case at == nil:
		case at.job.Err != nil:
			return errDropped
		case math.IsNaN(at.job.LogProb):
			dst[i] = math.Inf(-1)
		default:
			dst[i] += at.job.LogProb
		}
	}
	return nil
}
