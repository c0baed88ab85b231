package umbridge

import (
	"context"
	"sync"
)

// gate limits the requests that are at the server together, and lets one be there alone.
type gate struct {
	slots chan struct{}
	// turnstile is held while slots are taken, so that others cannot overtake a request that wants them all.
	turnstile chan struct{}
}

func newGate(slots int) gate {
	return gate{slots: make(chan struct{}, slots), turnstile: make(chan struct{}, 1)}
}

// enter waits for a slot, or for all of them if alone is set. It returns the function that frees them.
func (g gate) enter(ctx context.Context, alone bool) (leave func(), err error) {
	select {
	case g.turnstile <- struct{}{}:
		defer func() { <-g.turnstile }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	wanted := 1
	if alone {
		wanted = cap(g.slots)
	}
	for held := range wanted {
		select {
		case g.slots <- struct{}{}:
		case <-ctx.Done():
			g.free(held)
			return nil, ctx.Err()
		}
	}
	return func() { g.free(wanted) }, nil
}

func (g gate) free(slots int) {
	for range slots {
		<-g.slots
	}
}

// traffic counts attempts, to tell whether one had the server to itself.
type traffic struct {
	mu              sync.Mutex
	active, started int
}

// begin records the start of an attempt. The function that it returns records the
// end, and reports whether any other attempt overlapped.
func (t *traffic) begin() (end func() (shared bool)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	joinedOthers := t.active > 0
	t.active++
	t.started++
	ticket := t.started
	return func() bool {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.active--
		return joinedOthers || t.started != ticket
	}
}
