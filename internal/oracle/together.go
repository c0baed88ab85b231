package oracle

import (
	"errors"
	"iter"
)

// errAbandoned ends a task of Together once the step itself has been abandoned.
var errAbandoned = errors.New("the step was abandoned")

// request is a batch that one task of Together waits for.
type request struct {
	dst  []float64
	form func(y []float64, i int)
}

// Together runs n tasks in step, so that what they ask for at each step is one batch,
// which workers can share. The tasks take turns in order, and never run at once.
func (o *Oracle) Together(n int, task func(o *Oracle, i int)) {
	var running []func() (request, bool)
	for i := range n {
		next, stop := iter.Pull(func(yield func(request) bool) {
			ask := func(dst []float64, form func([]float64, int)) error {
				if !yield(request{dst, form}) {
					return errAbandoned
				}
				return nil
			}
			_ = attempt(func() { task(&Oracle{density: ask, ahead: o.ahead}, i) }) // The step has the cause.
		})
		defer stop()
		running = append(running, next)
	}
	for len(running) > 0 {
		var requests []request
		var unfinished []func() (request, bool)
		for _, next := range running {
			if r, ok := next(); ok {
				requests = append(requests, r)
				unfinished = append(unfinished, next)
			}
		}
		o.answer(requests)
		running = unfinished
	}
}

// answer evaluates the requests as one batch.
func (o *Oracle) answer(requests []request) {
	type place struct {
		request
		index int
	}
	var places []place
	for _, r := range requests {
		for i := range r.dst {
			places = append(places, place{r, i})
		}
	}
	values := o.Eval(len(places), func(y []float64, k int) { places[k].form(y, places[k].index) })
	for k, p := range places {
		p.dst[p.index] = values[k]
	}
}
