package nurs

import (
	"context"
	"math"
	"sync/atomic"
	"time"

	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/pool"
)

const (
	maxWorkers = 4096
	// chunkFloats bounds the points formed at once for a plain density, so
	// that they are still in the first-level cache when it reads them.
	chunkFloats = 1024
	// worthSharing is the least work for which goroutines repay their start.
	worthSharing = 100 * time.Microsecond
)

// points forms the points of one request on demand. Densities may overwrite
// what they are given, so a point that is needed again is formed again.
type points interface {
	// form fills rows with the request's points from the i-th on. It is safe
	// for concurrent use.
	form(rows []float64, i int)
}

// pointList is a request for points that are already formed.
type pointList struct {
	dim  int
	rows []float64
}

func (p *pointList) form(rows []float64, i int) { copy(rows, p.rows[i*p.dim:]) }

// counts are the totals of an evaluator.
type counts struct {
	Evals int64
	NaNs  int64
	NaNAt []float64 // the first point that gave NaN
}

func (c *counts) add(other counts) {
	c.Evals += other.Evals
	if c.NaNs += other.NaNs; c.NaNAt == nil {
		c.NaNAt = other.NaNAt
	}
}

// evaluator is the one path by which densities are called. It picks the form of
// the call, counts evaluations, and deals with NaN, +Inf and panics.
type evaluator struct {
	ctx     context.Context
	done    <-chan struct{} // ctx.Done()
	target  LogDensity
	batch   BatchLogDensity // nil for a plain density
	dim     int
	workers int

	counts

	cost   time.Duration // of a thousand evaluations, lately; 0 if unknown
	calls  int
	rows   []float64
	matrix mat.Dense
}

func (e *evaluator) use(ctx context.Context, target LogDensity, dim, workers int) {
	e.ctx, e.done, e.target, e.dim, e.workers = ctx, ctx.Done(), target, dim, workers
	e.batch, _ = target.(BatchLogDensity)
}

// eval sets dst to the log densities at the first len(dst) points of p, with
// -Inf in place of NaN.
func (e *evaluator) eval(dst []float64, p points) error {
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
	return e.screen(dst, p, at, err)
}

// evalLine is eval for a LineLogDensity's function and p's displacements.
func (e *evaluator) evalLine(dst []float64, p points, along func(dst, t []float64), t []float64) error {
	e.Evals += int64(len(dst))
	e.rows = append(e.rows[:0], t...)
	return e.screen(dst, p, 0, protect(func() { along(dst, e.rows) }))
}

func (e *evaluator) cancelled() bool {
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

// screen turns a failure at point at, or a +Inf in dst, into a DensityError,
// and NaN into -Inf.
func (e *evaluator) screen(dst []float64, p points, at int, err error) error {
	if err != nil {
		if e.cancelled() {
			return e.ctx.Err()
		}
		return &DensityError{Chain: -1, Point: e.point(p, at), Err: err}
	}
	for i, v := range dst {
		if v <= math.MaxFloat64 {
			continue
		}
		if !math.IsNaN(v) {
			return &DensityError{Chain: -1, Point: e.point(p, i), Err: ErrInfinite}
		}
		dst[i] = math.Inf(-1)
		if e.NaNs++; e.NaNAt == nil {
			e.NaNAt = e.point(p, i)
		}
	}
	return nil
}

func (e *evaluator) point(p points, i int) []float64 {
	x := make([]float64, e.dim)
	p.form(x, i)
	return x
}

func (e *evaluator) callBatch(dst []float64, p points) (err error) {
	defer catch(&err)
	e.rows = resize(e.rows, len(dst)*e.dim)
	p.form(e.rows, 0)
	e.matrix.SetRawMatrix(blas64.General{Rows: len(dst), Cols: e.dim, Stride: e.dim, Data: e.rows})
	for i := range dst {
		dst[i] = math.NaN() // A value left unset is reported, not taken from an earlier batch.
	}
	e.Evals += int64(len(dst))
	return e.batch.LogProbs(e.ctx, dst, &e.matrix)
}

// callSerial evaluates on this goroutine and returns how far it got.
func (e *evaluator) callSerial(dst []float64, p points) (int, error) {
	e.rows = resize(e.rows, min(len(dst), max(1, chunkFloats/e.dim))*e.dim)
	at, calls, err := e.callEach(dst, p, 0, e.rows)
	e.Evals += int64(calls)
	return at, err
}

// callEach sets dst to the log densities at p's points from first on, which it
// forms in rows. On an error, at is the point that it had reached.
func (e *evaluator) callEach(dst []float64, p points, first int, rows []float64) (at, calls int, err error) {
	defer catch(&err)
	target, d, watch := e.target, e.dim, e.done != nil
	for len(dst) > 0 {
		n := min(len(dst), len(rows)/d)
		p.form(rows[:n*d], first+calls)
		for i := range dst[:n] {
			if at = first + calls; watch && e.cancelled() {
				return at, calls, e.ctx.Err()
			}
			calls++
			dst[i] = target.LogProb(rows[i*d : (i+1)*d : (i+1)*d])
		}
		dst = dst[n:]
	}
	return at, calls, nil
}

// callShared spreads the points over goroutines, unless the density has proved
// so cheap that starting them would cost more than it saves.
func (e *evaluator) callShared(dst []float64, p points) (at int, err error) {
	n := time.Duration(len(dst))
	cheap := e.cost > 0 && e.cost*n < 1000*worthSharing
	if e.calls++; cheap && e.calls%16 != 0 {
		return e.callSerial(dst, p) // Even reading the clock would show.
	}
	start := time.Now()
	if cheap {
		at, err = e.callSerial(dst, p)
		e.cost = 1 + 1000*time.Since(start)/n
		return at, err
	}

	workers := min(e.workers, len(dst))
	stride := e.dim + 16 // Keeps the workers' rows on separate cache lines.
	e.rows = resize(e.rows, workers*stride)
	var calls atomic.Int64
	at, err = pool.Each(workers, len(dst), func(worker, i int) error {
		_, made, err := e.callEach(dst[i:i+1], p, i, e.rows[worker*stride:][:e.dim])
		calls.Add(int64(made))
		return err
	})
	e.Evals += calls.Load()
	e.cost = 1 + 1000*time.Since(start)*time.Duration(workers)/n
	if n < 16 && e.cost*n < 2000*worthSharing {
		e.cost /= time.Duration(workers) // Mostly start-up time, so let a serial call decide.
	}
	return at, err
}

// protect calls f, which runs the caller's code.
func protect(f func()) (err error) {
	defer catch(&err)
	f()
	return nil
}
