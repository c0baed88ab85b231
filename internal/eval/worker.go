package eval

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/nurs/nurs/internal/call"
	"github.com/nurs/nurs/internal/vec"
)

// Totals is what a team has seen of the target.
type Totals struct {
	Counts
	Values Values
}

// Values says whether the target's values look computed in single precision.
type Values struct {
	Last   float64 // a finite value, or 0
	Varied bool    // whether there was another
	Fine   bool    // whether any needs more than a float32
}

func (v *Values) merge(other Values) {
	v.Varied = v.Varied || other.Varied || v.Last != 0 && other.Last != 0 && v.Last != other.Last
	v.Last = cmp.Or(other.Last, v.Last)
	v.Fine = v.Fine || other.Fine
}

// Worker evaluates points for one goroutine of a Team.
type Worker struct {
	team    *Team
	density Evaluator
	list    List
	ctx     context.Context // the team's, with info
	info    call.Info
	given   []float64 // the outputs that the simulator is given
	toBeat  float64   // the log density from which a point is offered as the team's control

	rows                         []float64 // the points in hand
	asked                        []int     // the points that the priors allow
	inside, raw, values, outputs []float64
	calls                        int // to the simulator, for the points in hand
	requests                     int

	mu     sync.Mutex
	totals Totals // as of the last call
}

func (w *Worker) join(t *Team) {
	w.team = t
	w.list.Dim = t.Dim - t.Latent
	w.density.keepNaN = true
	w.info.Names = t.Names
	w.ctx = call.With(t.ctx, &w.info)
	w.given = call.Scratch(t.Outputs)
	w.toBeat = math.Inf(1)
	target := t.Target
	if t.canFail() {
		target, w.toBeat = batches{t.Target, w}, math.Inf(-1)
	}
	if t.Simulate != nil {
		target = (*simulation)(w)
	}
	w.density.Use(t.ctx, target, w.list.Dim, 1)
}

// askedPoint returns the k-th point that the priors allow.
func (w *Worker) askedPoint(k int) []float64 { return w.rows[w.asked[k]*w.team.Dim:][:w.team.Dim] }

// publish brings the worker's totals up to date.
func (w *Worker) publish() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.totals.Counts = w.density.Counts
}

// Eval returns the log density at each point in rows, which it leaves as they are,
// and all their outputs. NaN is left for the caller to treat as -Inf. The results
// are valid until the next call.
func (w *Worker) Eval(rows []float64) (values, outputs []float64, err error) {
	t := w.team
	n := len(rows) / t.Dim
	w.rows = rows
	w.values = vec.Resize(w.values, n)
	w.outputs = vec.Resize(w.outputs, n*t.Outputs)
	for i := range w.outputs {
		w.outputs[i] = math.NaN()
	}
	w.asked, w.inside, w.calls = w.asked[:0], w.inside[:0], 0
	for i := range n {
		x := rows[i*t.Dim:][:t.Dim]
		w.values[i] = 0
		if t.Vet != nil {
			if err := t.Vet(x); err != nil {
				return nil, nil, &Failure{-1, slices.Clone(x), err}
			}
		}
		if t.LogPrior != nil {
			if err := Protect(func() { w.values[i] = t.LogPrior(x) }); err != nil {
				return nil, nil, &Failure{-1, slices.Clone(x), fmt.Errorf("a prior failed: %w", err)}
			}
		}
		if !math.IsInf(w.values[i], -1) {
			w.asked = append(w.asked, i)
			w.inside = append(w.inside, x[:w.list.Dim]...)
		}
	}
	if len(w.asked) == 0 {
		return w.values, w.outputs, nil
	}
	w.raw = vec.Resize(w.raw, len(w.asked))
	w.list.Rows = w.inside
	err = w.timed()

	w.mu.Lock()
	defer w.mu.Unlock()
	w.totals.Counts = w.density.Counts
	if err != nil {
		return nil, nil, err
	}
	for k, v := range w.raw {
		w.values[w.asked[k]] += v
		if total := w.values[w.asked[k]]; total > w.toBeat {
			w.toBeat = t.control.offer(w.askedPoint(k), total)
		}
		if !w.totals.Values.Fine && vec.Finite(v) {
			w.totals.Values.merge(Values{Last: v, Fine: float64(float32(v)) != v})
		}
	}
	return w.values, w.outputs, nil
}

// timed evaluates the points in hand, and tells the team how long that took if it needs to know.
func (w *Worker) timed() error {
	t := w.team
	w.requests++
	if t.Size() == 1 || w.requests%timeEvery != 0 && t.pace.cheap() {
		return w.density.Eval(w.raw, &w.list)
	}
	start := time.Now()
	err := w.density.Eval(w.raw, &w.list)
	t.pace.add(time.Since(start), len(w.raw))
	return err
}
