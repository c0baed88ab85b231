package eval

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/nurs/nurs/internal/pool"
)

const (
	// usualBatch is the points in a call to a batched density that has one worker. It is also
	// how many of a cheap density's are worth another goroutine.
	usualBatch = 64
	// sharedBatch is the most in a call where several workers share a large request.
	sharedBatch = 16
)

// Model is the user's side of a run.
type Model struct {
	Target Density
	// Simulate, if not nil, is called in place of Target, and has Outputs outputs. Its seed is a hash
	// of Seed and the point. So no two points share their noise, and a point's estimate depends neither
	// on the order of the calls nor on how often a run was interrupted.
	Seed     uint64
	Simulate func(ctx context.Context, seed uint64, x, outputs []float64) (float64, error)
	// LogPrior, if not nil, is added to the target, which is then called only where
	// that is finite.
	LogPrior func(x []float64) float64
	// Vet, if not nil, says why a point must not be evaluated, which is a failure.
	Vet func(x []float64) error
	// A point has Dim values. The last Latent of them are kept from the target.
	Dim, Latent, Outputs int
	Names                []string // of the others
	// Startless is whether the first points are guesses, so that an error there need not end the run.
	Startless bool
}

// Team is the workers of one run. The first failure among them that is not tolerated stops them all.
type Team struct {
	Model
	ctx     context.Context
	stop    context.CancelCauseFunc
	workers []Worker
	idle    chan *Worker
	batch   int // the most points in a call, as the user set it

	finished chan func()
	running  int // calls that Start began and Wait has not yet told of
	pace     pace
	// Sampling is set once the chains move.
	Sampling atomic.Bool
	control  control

	user sync.Mutex // serialises callbacks
}

// NewTeam returns a team whose totals go on from before. It must be closed.
func NewTeam(ctx context.Context, m Model, workers, batch int, before Totals) *Team {
	workers = max(1, workers)
	t := &Team{Model: m, workers: make([]Worker, workers), idle: make(chan *Worker, workers), finished: make(chan func(), workers), batch: batch}
	t.ctx, t.stop = context.WithCancelCause(ctx)
	for i := range t.workers {
		t.workers[i].join(t)
		t.idle <- &t.workers[i]
	}
	t.workers[0].density.Counts, t.workers[0].totals = before.Counts, before
	return t
}

// Close cancels whatever calls are still running, and waits for them.
func (t *Team) Close() {
	t.stop(nil)
	for ; t.running > 0; t.running-- {
		<-t.finished
	}
}

// Totals returns the totals so far. It may be called at any time.
func (t *Team) Totals() (all Totals) {
	for i := range t.workers {
		w := &t.workers[i]
		w.mu.Lock()
		all.Add(w.totals.Counts)
		all.Values.merge(w.totals.Values)
		w.mu.Unlock()
	}
	return all
}

// Size returns the number of workers.
func (t *Team) Size() int { return len(t.workers) }

// Prefetches reports whether it pays to evaluate points ahead of the chains: there are batches
// to fill, or workers and a density that is not cheap.
func (t *Team) Prefetches() bool { return t.CallSize() > 1 || t.Size() > 1 && !t.pace.cheap() }

// CallSize returns how many points a call should hold if there is no lack of them.
func (t *Team) CallSize() int {
	switch {
	case !t.workers[0].density.Batched():
		return 1
	case t.batch == 0 && len(t.workers) == 1:
		return usualBatch
	}
	return max(1, t.batch)
}

// largestCall returns the most points that a call may hold.
func (t *Team) largestCall() int {
	if t.CallSize() == 1 && t.batch == 0 && t.workers[0].density.Batched() {
		return sharedBatch
	}
	return t.CallSize()
}

// Share returns how many points a call should hold, for the workers to share a request for n.
func (t *Team) Share(n int) int {
	return max(1, min(t.largestCall(), (n+len(t.workers)-1)/len(t.workers)))
}

var errGoexit = fmt.Errorf("nurs: %w", pool.ErrGoexit)

// Spread runs n jobs, in order, on the workers. The caller is one of them.
func (t *Team) Spread(n int, job func(w *Worker, i int) error) error {
	_, err := pool.Each(len(t.workers), n, func(_, i int) (err error) {
		w := <-t.idle
		err = errGoexit // Stands if the job never returns.
		defer func() {
			t.idle <- w
			t.Fail(err)
		}()
		return job(w, i)
	})
	return err
}

// Each evaluates n points on all the workers. form sets x to point i, or reports
// that it is not wanted, and told gets each value as it arrives, with outputs that
// it must not keep. Both are called concurrently.
func (t *Team) Each(n int, form func(x []float64, i int) bool, told func(i int, logProb float64, outputs []float64)) error {
	most, size := t.largestCall(), t.Share(n)
	if most == 1 && (t.Size() == 1 || t.pace.cheap()) {
		size = usualBatch // So a small request stays on this goroutine.
	}
	return t.Spread((n+size-1)/size, func(w *Worker, job int) error {
		rows, asked := make([]float64, min(most, size)*t.Dim), make([]int, 0, most)
		for i, end := job*size, min(n, (job+1)*size); i < end; i++ {
			if form(rows[len(asked)*t.Dim:][:t.Dim], i) {
				asked = append(asked, i)
			}
			if len(asked) == 0 || len(asked) < most && i < end-1 {
				continue
			}
			values, outputs, err := w.Eval(rows[:len(asked)*t.Dim])
			if err != nil {
				return err
			}
			for k, i := range asked {
				told(i, values[k], outputs[k*t.Outputs:][:t.Outputs])
			}
			asked = asked[:0]
		}
		return nil
	})
}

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
