package replay

import (
	"cmp"
	"errors"
	"iter"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/driver/prefetch"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/transform"
)

// A step tells of work that it is likely to do, and that work runs ahead of it as a coroutine. Its
// points are the step's forecast, and are kept by their keys. Only when the step itself asks for one
// is the value logged and counted.

// leastChance is the least chance of being used at which a point is evaluated. A tree of guesses
// ends there.
const leastChance = 0.01

// errDropped ends a guess that is no longer wanted, or that has met a failure.
var errDropped = errors.New("the guess was dropped")

// guess is a task that runs ahead of the step.
type guess struct {
	chance float64
	task   func(oracle.Density)
	// resume runs it until it has to wait, and end until it has ended. Both are nil before it begins.
	resume  func() ([]*prefetch.Point, bool)
	end     func()
	waiting []*prefetch.Point
}

// forecast is the guesses of one step. It is for one goroutine.
type forecast struct {
	*Source
	guesses []*guess // likeliest first, and then oldest first
	points  map[uint64]*prefetch.Point
}

func newForecast(s *Source) *forecast {
	return &forecast{Source: s, points: map[uint64]*prefetch.Point{}}
}

// pays reports whether there are workers to spare. A density that prefers large batches has none.
func (f *forecast) pays() bool {
	return f.team.CallSize() == 1 && f.team.Prefetches() && f.queue.Guesses()
}

// add is an oracle.Prefetcher.
func (f *forecast) add(chance float64, task func(oracle.Density)) (stop func()) {
	if chance < leastChance || !f.pays() {
		return func() {}
	}
	g := &guess{chance: chance, task: task}
	after, _ := slices.BinarySearchFunc(f.guesses, chance, func(other *guess, chance float64) int {
		return cmp.Or(cmp.Compare(chance, other.chance), -1)
	})
	f.guesses = slices.Insert(f.guesses, after, g)
	return func() {
		f.remove(g)
		if g.end != nil {
			g.end()
		}
	}
}

func (f *forecast) remove(g *guess) {
	if i := slices.Index(f.guesses, g); i >= 0 {
		f.guesses = slices.Delete(f.guesses, i, i+1)
	}
}

// each is Team.Each for a step that may have guesses. Once wanted has formed a point, keys holds its key.
func (f *forecast) each(keys []uint64, wanted func(x []float64, i int) bool, told func(i int, logProb float64, outputs []float64)) (failure error) {
	next, waiting := 0, 0
	more := func() bool { return next < len(keys) && failure == nil }
	await := func(at *prefetch.Point, i int) error {
		waiting++
		at.Arrived = func() error {
			waiting--
			if at.Err == nil {
				told(i, at.LogProb, at.Outputs)
			}
			return at.Err
		}
		if at.Known() {
			return at.Arrived()
		}
		f.queue.Offer(at, 1)
		return nil
	}
	for {
		// Points are formed only as workers come free, since a batch may be very large.
		for ; more() && f.queue.Room(f.team.Share(len(keys))) > 0; next++ {
			x := make([]float64, f.team.Dim)
			if wanted(x, next) {
				failure = f.team.Fail(await(f.take(keys[next], x), next))
			}
		}
		if !more() && waiting == 0 {
			return failure
		}
		f.offerGuesses()
		failure = cmp.Or(failure, f.team.Fail(f.queue.Wait()))
	}
}

// find returns the point with a key, which it adds if it is new.
func (f *forecast) find(key uint64, x []float64) *prefetch.Point {
	if f.points[key] == nil {
		f.points[key] = &prefetch.Point{Job: eval.Job{X: x}}
	}
	return f.points[key]
}

// take returns the evaluation that is to serve the step. A step that asks for a point twice is
// measuring noise, so each evaluation serves it only once.
func (f *forecast) take(key uint64, x []float64) *prefetch.Point {
	at := f.find(key, x)
	if at.Sure {
		at = &prefetch.Point{Job: eval.Job{X: x}}
	}
	at.Sure = true
	f.queue.Use(at)
	return at
}

// offerGuesses gives the idle workers the points of the likeliest guesses.
func (f *forecast) offerGuesses() {
	mayStart := func(g *guess) bool { return f.queue.Room(1) > 0 && f.queue.Affords(g.chance) && f.team.Err() == nil }
	for i := 0; i < len(f.guesses) && mayStart(f.guesses[i]); i++ {
		g := f.guesses[i]
		g.waiting = slices.DeleteFunc(g.waiting, (*prefetch.Point).Known)
		if len(g.waiting) == 0 {
			f.resume(g)
			i = -1 // It may have added guesses and stopped others.
			continue
		}
		for _, at := range g.waiting {
			if f.queue.Room(1) > 0 {
				f.queue.Offer(at, g.chance)
			}
		}
	}
}

// resume runs a guess until it asks for another batch.
func (f *forecast) resume(g *guess) {
	if g.resume == nil {
		g.resume, g.end = iter.Pull(func(yield func([]*prefetch.Point) bool) {
			g.task(func(dst []float64, form func([]float64, int)) error { return f.foresee(dst, form, yield) })
		})
	}
	var more bool
	g.waiting, more = g.resume()
	if !more {
		f.remove(g)
	}
}

// foresee is the density as a guess sees it. await returns once some points are known, or false.
func (f *forecast) foresee(dst []float64, form func(y []float64, i int), await func([]*prefetch.Point) bool) error {
	points := make([]*prefetch.Point, len(dst))
	for i := range dst {
		x, y := make([]float64, f.team.Dim), make([]float64, len(f.space.Free()))
		form(y, i)
		dst[i] = f.space.ToUser(x, y)
		if !f.region.Within(y, transform.Stride) {
			dst[i] = math.Inf(-1)
		}
		if !math.IsInf(dst[i], -1) {
			points[i] = f.find(key(y), x)
		}
	}
	if !await(slices.DeleteFunc(slices.Clone(points), func(at *prefetch.Point) bool { return at == nil })) {
		return errDropped
	}
	for i, at := range points {
		switch {
		case at == nil:
		case at.Err != nil:
			return errDropped
		case math.IsNaN(at.LogProb):
			dst[i] = math.Inf(-1)
		default:
			dst[i] += at.LogProb
		}
	}
	return nil
}
