package eval

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/nurs/nurs/internal/pool"
	"github.com/nurs/nurs/internal/vec"
)

// Team is the workers of one run. The first failure among them stops them all.
type Team struct {
	ctx     context.Context
	stop    context.CancelCauseFunc
	dim     int
	workers []Worker

	user sync.Mutex // serialises callbacks
}

// Worker evaluates points for one goroutine of a Team.
type Worker struct {
	density Evaluator
	list    List

	logPrior               func(x []float64) float64 // nil if there is none
	priors, inside, values []float64

	mu     sync.Mutex
	counts Counts // the density's, as of its last call
}

// NewTeam returns a team whose counts go on from before. It must be closed.
// If logPrior is not nil it is added to the target, which is then called only
// where that is finite.
func NewTeam(ctx context.Context, target Density, logPrior func(x []float64) float64, dim, workers int, before Counts) *Team {
	t := &Team{dim: dim, workers: make([]Worker, max(1, workers))}
	t.ctx, t.stop = context.WithCancelCause(ctx)
	for i := range t.workers {
		t.workers[i].density.Use(t.ctx, target, dim, 1)
		t.workers[i].list.Dim, t.workers[i].logPrior = dim, logPrior
	}
	t.workers[0].density.Counts, t.workers[0].counts = before, before
	return t
}

// Close releases the team's context.
func (t *Team) Close() { t.stop(nil) }

// Err is not nil once the team is stopped, by its context or by a failure.
func (t *Team) Err() error { return t.ctx.Err() }

// ownFailure marks a cause of cancellation that arose within the run.
type ownFailure struct{ error }

// Fail stops every worker because of err, if that is not nil, and returns it.
func (t *Team) Fail(err error) error {
	if err != nil {
		t.stop(ownFailure{err})
	}
	return err
}

// Cause returns the first failure in place of the cancellation that it led to.
func (t *Team) Cause(err error) error {
	var own ownFailure
	if err != nil && errors.Is(err, t.ctx.Err()) && errors.As(context.Cause(t.ctx), &own) {
		return own.error
	}
	return err
}

// Counts returns the totals so far. It may be called at any time.
func (t *Team) Counts() (total Counts) {
	for i := range t.workers {
		w := &t.workers[i]
		w.mu.Lock()
		total.Add(w.counts)
		w.mu.Unlock()
	}
	return total
}

// Eval sets dst to the log densities at the points in rows, which it leaves as
// they are.
func (w *Worker) Eval(dst, rows []float64) error {
	if w.logPrior == nil {
		return w.call(dst, rows)
	}
	d := w.list.Dim
	w.priors, w.inside = vec.Resize(w.priors, len(dst)), w.inside[:0]
	for i := range dst {
		x := rows[i*d:][:d]
		if err := Protect(func() { w.priors[i] = w.logPrior(x) }); err != nil {
			return &Failure{-1, slices.Clone(x), fmt.Errorf("a prior failed: %w", err)}
		}
		if !math.IsInf(w.priors[i], -1) {
			w.inside = append(w.inside, x...)
		}
	}
	w.values = vec.Resize(w.values, len(w.inside)/d)
	err, values := w.call(w.values, w.inside), w.values
	for i, prior := range w.priors {
		if dst[i] = prior; !math.IsInf(prior, -1) {
			dst[i], values = prior+values[0], values[1:]
		}
	}
	return err
}

func (w *Worker) call(dst, rows []float64) error {
	if len(dst) == 0 {
		return nil
	}
	w.list.Rows = rows
	err := w.density.Eval(dst, &w.list)
	w.mu.Lock()
	w.counts = w.density.Counts
	w.mu.Unlock()
	return err
}

// Spread runs n jobs, in order, on the workers. The caller is one of them.
func (t *Team) Spread(n int, job func(w *Worker, i int) error) error {
	_, err := pool.Each(len(t.workers), n, func(worker, i int) (err error) {
		err = errGoexit // Stands if the job never returns.
		defer func() { t.Fail(err) }()
		return job(&t.workers[worker], i)
	})
	return err
}

var errGoexit = fmt.Errorf("nurs: %w", pool.ErrGoexit)

// Each evaluates n points on all the workers. form sets x to point i, or
// reports that it is not wanted, and told gets each value as it arrives. Both
// are called concurrently.
func (t *Team) Each(n int, form func(x []float64, i int) bool, told func(i int, logProb float64)) error {
	size := 1
	if t.workers[0].density.Batched() {
		size = max(1, min(16, (n+len(t.workers)-1)/len(t.workers)))
	}
	return t.Spread((n+size-1)/size, func(w *Worker, job int) error {
		rows, asked := vec.Resize(nil, size*t.dim), make([]int, 0, size)
		for i := job * size; i < min(n, (job+1)*size); i++ {
			if form(rows[len(asked)*t.dim:][:t.dim], i) {
				asked = append(asked, i)
			}
		}
		if len(asked) == 0 {
			return nil
		}
		values := make([]float64, len(asked))
		if err := w.Eval(values, rows); err != nil {
			return err
		}
		for k, i := range asked {
			told(i, values[k])
		}
		return nil
	})
}

// Call runs one of the user's callbacks, unless the team is stopped. Calls never
// overlap, and a failure stops the team.
func (t *Team) Call(f func() error) error {
	t.user.Lock()
	defer t.user.Unlock()
	if err := t.ctx.Err(); err != nil {
		return err
	}
	return t.Fail(f())
}
