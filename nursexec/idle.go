package nursexec

import (
	"context"
	"slices"
	"sync"
	"time"
)

// linger is how long an idle copy outlives the context of its last call. Without it, a
// caller with a context for each call would restart the program every time.
const linger = time.Second

// idlePool holds the copies that are waiting for a point.
type idlePool struct {
	mu       sync.Mutex
	waiting  []*idleWorker
	retiring sync.WaitGroup
}

// idleWorker is one stay of a copy in the pool.
type idleWorker struct {
	*worker
	unwatch func() bool // stops watching the context of its last call
}

// take returns the copy that was used last, or nil if none is idle.
func (p *idlePool) take() *worker {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.waiting) == 0 {
		return nil
	}
	last := p.waiting[len(p.waiting)-1]
	p.waiting = p.waiting[:len(p.waiting)-1]
	last.unwatch()
	return last.worker
}

// put keeps w for the next call, or until a little after ctx ends.
func (p *idlePool) put(ctx context.Context, w *worker) {
	p.mu.Lock()
	defer p.mu.Unlock()
	stay := &idleWorker{worker: w}
	stay.unwatch = context.AfterFunc(ctx, func() {
		time.AfterFunc(linger, func() { p.expire(stay) })
	})
	p.waiting = append(p.waiting, stay)
}

// expire stops a copy, unless a call has taken it meanwhile.
func (p *idlePool) expire(stay *idleWorker) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if i := slices.Index(p.waiting, stay); i >= 0 {
		p.waiting = slices.Delete(p.waiting, i, i+1)
		p.retire(stay)
	}
}

// retire starts to stop a copy that has left the pool. The caller holds p.mu.
func (p *idlePool) retire(stay *idleWorker) {
	stay.unwatch()
	p.retiring.Add(1)
	go func() {
		defer p.retiring.Done()
		stay.stop(grace)
	}()
}

// close stops all copies together, and waits for them.
func (p *idlePool) close() {
	p.mu.Lock()
	for _, stay := range p.waiting {
		p.retire(stay)
	}
	p.waiting = nil
	p.mu.Unlock()
	p.retiring.Wait()
}
