package eval

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/call"
	"github.com/nurs/nurs/internal/vec"
)

// A run keeps one account of failed evaluations. NaN, an error from the target and a failure that
// its adapter excused are all NaN to the rest of the library: they are counted, they have zero
// density, and the closing audit looks for them beside the draws.
//
// That is sound only for a failure that belongs to its point. An outage would otherwise be saved
// as a part of the density. So after an error or an excuse the best point so far must still work,
// and an error must come again. If not, the run ends, and can be resumed to the same draws.

// blindErrors is how many errors end a run in which no two points have worked. Draws from priors
// get past that even if only one in twenty works.
const blindErrors = 200

// excuse is a failure that the user chose to read as zero density.
type excuse struct{ error }

func (e excuse) Unwrap() error { return e.error }

// IsExcused reports whether err wraps a failure that the user chose to read as zero density.
func IsExcused(err error) bool { return errors.As(err, new(excuse)) }

// control is the point by which a team tells whether its target still works. It is the highest so
// far, since a low value may be a penalty for which the model was never run.
type control struct {
	mu      sync.Mutex
	point   []float64 // nil until one has worked
	value   float64
	several bool // whether another point has worked too
	errors  int  // those before then
}

// offer takes a point that gave a finite value. It returns the value that a later one must exceed
// to be of interest.
func (c *control) offer(point []float64, value float64) float64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.several = c.several || c.point != nil && !slices.Equal(c.point, point)
	if c.point == nil || value > c.value {
		c.point, c.value = slices.Clone(point), value
	}
	if !c.several {
		return math.Inf(-1)
	}
	return c.value
}

// after returns the control point, if there is one, and whether to go on after a failure.
func (c *control) after(failure error, startless bool) (point []float64, goOn bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if IsExcused(failure) || c.several {
		return c.point, true
	}
	c.errors++
	return c.point, c.errors < blindErrors && (c.point != nil || startless)
}

// simulation is a worker as the Density of a simulator.
type simulation Worker

// failed carries a simulator's error out of LogProb, to catch.
type failed struct{ error }

func (s *simulation) LogProb(x []float64) float64 {
	w, k := (*Worker)(s), s.calls
	w.calls++
	v, err := w.simulate(w.askedPoint(k), x)
	n := w.team.Outputs
	copy(w.outputs[w.asked[k]*n:][:n], w.given)
	if err == nil {
		return v
	}
	if err := w.tolerate(w.raw[k:k+1], k, err); err != nil {
		panic(failed{err})
	}
	return math.NaN()
}

// batches is a worker as the Density of a target that is a Batch.
type batches struct {
	Density
	worker *Worker
}

func (b batches) LogProbs(ctx context.Context, dst []float64, x *mat.Dense) error {
	if err := b.Density.(Batch).LogProbs(ctx, dst, x); err != nil {
		return b.worker.tolerate(dst, 0, err)
	}
	return nil
}

// simulate calls the simulator at x, which is a copy of the point. Its outputs are left in w.given.
func (w *Worker) simulate(point, x []float64) (float64, error) {
	t := w.team
	for i := range w.given {
		w.given[i] = math.NaN()
	}
	w.info.Point, w.info.Searching = point[:len(x)], !t.Sampling.Load()
	v, err := t.Simulate(w.ctx, vec.Hash(t.Seed, point), x, w.given)
	if failure := w.info.TakeExcuse(); failure != nil && err == nil && !vec.Finite(v) {
		return v, excuse{failure}
	}
	return v, err
}

// alone makes one more call of the target, for one point.
func (w *Worker) alone(point []float64) (float64, error) {
	w.density.Evals++
	x := call.Aligned(point[:w.list.Dim])
	if w.team.Simulate != nil {
		return w.simulate(point, x)
	}
	value := []float64{math.NaN()}
	err := w.team.Target.(Batch).LogProbs(w.team.ctx, value, mat.NewDense(1, len(x), x))
	return value[0], err
}

// tolerate deals with the failure of a call for the asked points from first on. It sets dst to
// their values, with NaN for those that are to blame, or returns the error that ends the run.
func (w *Worker) tolerate(dst []float64, first int, failure error) error {
	if err := w.checkControl(failure); err != nil {
		return err
	}
	if IsExcused(failure) {
		w.density.blame(w.askedPoint(first)[:w.list.Dim], failure)
		return nil
	}
	repeated := false
	for i := range dst {
		point := w.askedPoint(first + i)
		var err error
		if dst[i], err = w.alone(point); err == nil {
			continue
		}
		if w.endsRun(err) {
			return err
		}
		dst[i], repeated = math.NaN(), true
		w.density.NaNs++ // This is the second call that failed. The first is counted as any NaN is.
		w.density.blame(point[:w.list.Dim], err)
	}
	if !repeated {
		return failure
	}
	return nil
}

func (w *Worker) endsRun(err error) bool {
	return w.team.Err() != nil || errors.Is(err, ErrPanic) || call.IsFatal(err) && !IsExcused(err)
}

// checkControl returns the error that ends the run, unless the target still works after a failure.
func (w *Worker) checkControl(failure error) error {
	point, goOn := w.team.control.after(failure, w.team.Startless)
	if !goOn || w.endsRun(failure) {
		return failure
	}
	if point == nil {
		return nil
	}
	if _, err := w.alone(point); err == nil {
		return nil
	}
	if IsExcused(failure) {
		return fmt.Errorf("the model now fails at a point that worked before, so this failure is not taken for zero density: %w", failure)
	}
	return failure
}

// Diagnose evaluates again a point that gave NaN. If that stood for an error or an excuse it
// returns the Failure. Otherwise it reports whether the point now works.
func (t *Team) Diagnose(point []float64) (works bool, err error) {
	if !t.canFail() {
		return false, nil
	}
	w := <-t.idle
	defer func() { t.idle <- w }()
	value := math.NaN()
	if panicked := Protect(func() { value, err = w.alone(point) }); panicked != nil {
		err = panicked
	}
	works = err == nil && !math.IsNaN(value)
	if !works {
		w.density.NaNs++
	}
	w.publish()
	if err != nil {
		return false, cmp.Or(t.Err(), error(failureAt(slices.Clone(point), err)))
	}
	return works, nil
}

// canFail reports whether the target has a way to return an error.
func (t *Team) canFail() bool {
	_, batched := t.Target.(Batch)
	return t.Simulate != nil || batched
}
