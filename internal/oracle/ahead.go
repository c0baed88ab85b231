package oracle

import (
	"math"
	"math/rand/v2"

	"github.com/nurs/nurs/internal/vec"
)

// Prefetcher runs a task beside a step, on workers that would otherwise be idle, and keeps the
// values for when the step asks for the same points. The step does so with the given chance.
//
// The task and the step take turns, and never run at once. The task may begin at any time
// before stop is called, or never.
type Prefetcher func(chance float64, task func(Density)) (stop func())

// ahead gives p a task that has an oracle of its own, and may tell of further work.
func (p Prefetcher) ahead(chance float64, task func(*Oracle)) (stop func()) {
	nested := func(share float64, inner func(Density)) func() { return p(chance*share, inner) }
	return p(chance, func(density Density) {
		_ = Run(density, nested, task) // If a guess fails, the step meets that failure itself or never.
	})
}

// Ahead tells of work that the step is likely to do before it calls stop, so that spare workers
// can evaluate its points in advance. Nothing that the step sees depends on it. stop must be deferred,
// since any request can abandon the step.
//
// So task must change nothing that it shares with the step, and that includes a random stream.
// It may begin late or never, and what it finds is dropped. Its oracle has counted as many values as o has now.
// TestWorkAheadChangesNoStep runs the search and the audit with every such task made at once, to check that.
func (o *Oracle) Ahead(chance float64, task func(o *Oracle)) (stop func()) {
	if o.ahead == nil {
		return func() {}
	}
	used := o.used
	return o.ahead(chance, func(spare *Oracle) {
		spare.used = used
		task(spare)
	})
}

// Apart returns the results of n tasks that change nothing that they share.
//
// It is Together, except that each task is also run Ahead at its own pace. A slow point then
// holds up only the task that asked for it.
func Apart[T any](o *Oracle, n int, task func(o *Oracle, i int) T) []T {
	for i := range n {
		stop := o.Ahead(1, func(spare *Oracle) {
			spare.used = 0 // Each task of Together counts its own values.
			task(spare, i)
		})
		defer stop()
	}
	results := make([]T, n)
	o.Together(n, func(o *Oracle, i int) {
		o.ahead = nil // The task's other run is never behind this one.
		results[i] = task(o, i)
	})
	return results
}

// Stream returns random numbers of its own for task i of Apart. Both runs of the task get the same.
func Stream(seed uint64, i int) *rand.Rand { return rand.New(rand.NewPCG(seed, vec.Mix(uint64(i)))) }

// Until evaluates up to n points one after another, until done returns true.
// Each is needed with about the given chance if the one before was, and is evaluated Ahead.
func (o *Oracle) Until(n int, form func(y []float64, i int), chance float64, done func(i int, logP float64) bool) {
	value := func(o *Oracle, i int) float64 { return o.Eval(1, func(y []float64, _ int) { form(y, i) })[0] }
	for i := 1; i < n; i++ {
		stop := o.Ahead(math.Pow(chance, float64(i)), func(spare *Oracle) { value(spare, i) })
		defer stop()
	}
	for i := range n {
		if done(i, value(o, i)) {
			return
		}
	}
}
