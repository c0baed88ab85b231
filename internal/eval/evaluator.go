// Package eval is the one path to the user's code. It owns the scratch copies,
// batches, workers and counts, and turns NaN, +Inf and panics into what the
// rest of the library expects. It does not know why a point is wanted.
package eval

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/call"
	"github.com/nurs/nurs/internal/pool"
)

const (
	// MaxWorkers is the most concurrent calls that may be asked for.
	MaxWorkers = 4096
	// chunkFloats bounds the points formed at once for a plain density, so
	// that they are still in the first-level cache when it reads them.
	chunkFloats = 1024
	// worthSharing is the least work for which goroutines repay their start.
	worthSharing = 100 * time.Microsecond
	// costUnit is the number of evaluations whose time is kept, since one may take
	// less than a nanosecond.
	costUnit = 1000
	// timeEvery is how seldom calls to a cheap density are timed, since even reading
	// the clock would show.
	timeEvery = 16
	// rowPadding is the number of floats that keeps the workers' rows on separate cache lines.
	rowPadding = 16
	// fewPoints is the size of request below which its time may be mostly the goroutines' start.
	fewPoints = 16
)

// Density is a log density.
type Density interface{ LogProb(x []float64) float64 }

// Batch is a Density that takes many points at once.
type Batch interface {
	LogProbs(ctx context.Context, dst []float64, x *mat.Dense) error
}

// Points forms the points of one request on demand. Densities may overwrite
// what they are given, so a point that is needed again is formed again.
type Points interface {
	// Form fills rows with the request's points from the i-th on. It is safe
	// for concurrent use.
	Form(rows []float64, i int)
}

// List is a request for points that are already formed.
type List struct {
	Dim  int
	Rows []float64
}

// Form implements Points.
func (p *List) Form(rows []float64, i int) { copy(rows, p.Rows[i*p.Dim:]) }

// Counts are the totals of an Evaluator.
type Counts struct {
	Evals int64
	NaNs  int64     // the evaluations that failed
	NaNAt []float64 // the first point that did, or the first with a Cause
	Cause string    // the error there, or "" for NaN
}

// Add adds the counts of other, which came later.
func (c *Counts) Add(other Counts) {
	c.Evals += other.Evals
	c.NaNs += other.NaNs
	if c.NaNAt == nil || c.Cause == "" && other.Cause != "" {
		c.NaNAt, c.Cause = other.NaNAt, other.Cause
	}
}

// blame keeps the first error that was taken for NaN, and its point.
func (c *Counts) blame(x []float64, err error) {
	if c.Cause != "" {
		return
	}
	const kept = 150 // characters at each end, since a traceback's cause comes last
	cause := []rune(cmp.Or(err.Error(), "an error"))
	if len(cause) > 2*kept {
		cause = slices.Concat(cause[:kept], []rune(" … "), cause[len(cause)-kept:])
	}
	c.NaNAt, c.Cause = slices.Clone(x), string(cause)
}

// Evaluator calls a density for one goroutine. It picks the form of
// the call, counts evaluations, and deals with NaN, +Inf and panics.
type Evaluator struct {
	ctx     context.Context
	done    <-chan struct{} // ctx.Done()
	target  Density
	batch   Batch // nil for a plain density
	dim     int
	workers int
	keepNaN bool // whether NaN is counted but left as it is

	Counts

	cost   time.Duration // of costUnit evaluations, lately; 0 if unknown
	calls  int
	rows   []float64
	matrix mat.Dense
}

// Use points e at a target. With workers above 1, Eval shares out its points.
func (e *Evaluator) Use(ctx context.Context, target Density, dim, workers int) {
	e.ctx, e.done = ctx, ctx.Done()
	e.target, e.dim, e.workers = target, dim, workers
	e.batch, _ = target.(Batch)
}

// Eval sets dst to the log densities at the first len(dst) points of p, with
// -Inf in place of NaN.
func (e *Evaluator) Eval(dst []float64, p Points) error {
	if e.cancelled() {
		return e.ctx.Err()
	}
	var at int
	var err error
	switch {
	case e.batch != nil:
		err = e.callBatch(dst, p)
	case e.workers > 1 && len(dst) > 1:
		at, err = e.callShared(dst, p)
	default:
		at, err = e.callSerial(dst, p)
	}
	return e.Screen(dst, p, at, err)
}

// EvalLine is Eval for a LineLogDensity's function and p's displacements.
func (e *Evaluator) EvalLine(dst []float64, p Points, along func(dst, t []float64), t []float64) error {
	e.Evals += int64(len(dst))
	e.makeRoom(len(t))
	copy(e.rows, t)
	return e.Screen(dst, p, 0, Protect(func() { along(dst, e.rows) }))
}

func (e *Evaluator) cancelled() bool {
	if e.done == nil {
		return false
	}
	select {
	case <-e.done:
		return true
	default:
		return false
	}
}

// Screen turns a failure at point at, or a +Inf in dst, into a Failure,
// and NaN into -Inf.
func (e *Evaluator) Screen(dst []float64, p Points, at int, err error) error {
	if err != nil {
		if e.cancelled() {
			return e.ctx.Err()
		}
		return failureAt(e.point(p, at), err)
	}
	for i, v := range dst {
		if v <= math.MaxFloat64 {
			continue
		}
		if !math.IsNaN(v) {
			return &Failure{Chain: -1, Point: e.point(p, i), Err: ErrInfinite}
		}
		if !e.keepNaN {
			dst[i] = math.Inf(-1)
		}
		e.NaNs++
		if e.NaNAt == nil {
			e.NaNAt = e.point(p, i)
		}
	}
	return nil
}

func (e *Evaluator) point(p Points, i int) []float64 {
	x := make([]float64, e.dim)
	p.Form(x, i)
	return x
}

// makeRoom makes e.rows n floats long, and aligned as a density expects.
func (e *Evaluator) makeRoom(n int) {
	if cap(e.rows) < n {
		e.rows = call.Scratch(n)
	}
	e.rows = e.rows[:n]
}

func (e *Evaluator) callBatch(dst []float64, p Points) (err error) {
	defer catch(&err)
	e.makeRoom(len(dst) * e.dim)
	p.Form(e.rows, 0)
	e.matrix.SetRawMatrix(blas64.General{Rows: len(dst), Cols: e.dim, Stride: e.dim, Data: e.rows})
	for i := range dst {
		dst[i] = math.NaN() // A value left unset is reported, not taken from an earlier batch.
	}
	e.Evals += int64(len(dst))
	return e.batch.LogProbs(e.ctx, dst, &e.matrix)
}

// callSerial evaluates on this goroutine and returns how far it got.
func (e *Evaluator) callSerial(dst []float64, p Points) (int, error) {
	e.makeRoom(min(len(dst), max(1, chunkFloats/e.dim)) * e.dim)
	at, calls, err := e.callEach(dst, p, 0, e.rows)
	e.Evals += int64(calls)
	return at, err
}

// callEach sets dst to the log densities at p's points from first on, which it
// forms in rows. On an error, at is the point that it had reached.
func (e *Evaluator) callEach(dst []float64, p Points, first int, rows []float64) (at, calls int, err error) {
	defer catch(&err)
	target, d, watch := e.target, e.dim, e.done != nil
	for len(dst) > 0 {
		n := min(len(dst), len(rows)/d)
		p.Form(rows[:n*d], first+calls)
		for i := range dst[:n] {
			at = first + calls
			if watch && e.cancelled() {
				return at, calls, e.ctx.Err()
			}
			calls++
			x := rows[i*d : (i+1)*d : (i+1)*d]
			if i*d%2 != 0 { // The first row is aligned, and has been used.
				copy(rows, x)
				x = rows[:d:d]
			}
			dst[i] = target.LogProb(x)
		}
		dst = dst[n:]
	}
	return at, calls, nil
}

// callShared spreads the points over goroutines, unless the density has proved
// so cheap that starting them would cost more than it saves.
func (e *Evaluator) callShared(dst []float64, p Points) (at int, err error) {
	n := time.Duration(len(dst))
	cheap := e.cost > 0 && e.cost*n < costUnit*worthSharing
	e.calls++
	if cheap && e.calls%timeEvery != 0 {
		return e.callSerial(dst, p)
	}
	start := time.Now()
	if cheap {
		at, err = e.callSerial(dst, p)
		e.cost = 1 + costUnit*time.Since(start)/n
		return at, err
	}

	workers := min(e.workers, len(dst))
	stride := e.dim + e.dim%2 + rowPadding
	e.makeRoom(workers * stride)
	var calls atomic.Int64
	at, err = pool.Each(workers, len(dst), func(worker, i int) error {
		_, made, err := e.callEach(dst[i:i+1], p, i, e.rows[worker*stride:][:e.dim])
		calls.Add(int64(made))
		return err
	})
	e.Evals += calls.Load()
	e.cost = 1 + costUnit*time.Since(start)*time.Duration(workers)/n
	if n < fewPoints && e.cost*n < 2*costUnit*worthSharing {
		e.cost /= time.Duration(workers) // Mostly start-up time, so let a serial call decide.
	}
	return at, err
}

// Batched reports whether the target takes many points at once.
func (e *Evaluator) Batched() bool { return e.batch != nil }
