package umbridge

import (
	"context"
	"fmt"
	"sync"
	"time"
)

// overtakingAllowance multiplies the number of requests that can be ahead of one in
// the server's queue, since they do not arrive in just the order that they were sent.
const overtakingAllowance = 2

// queueClock times requests without the time that they spend in the server's queue.
// The protocol does not say when an evaluation starts. But while the server answers
// others, a request may be waiting its turn, so its time counts from the last answer.
type queueClock struct {
	timeout time.Duration // negative means no limit
	// mostAhead is the number of answers to others after which a request is not in a queue, but stuck.
	mostAhead int

	mu         sync.Mutex
	answers    int
	lastAnswer time.Time
}

func (c *queueClock) noteAnswer() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.answers++
	c.lastAnswer = time.Now()
}

func (c *queueClock) read() (answers int, lastAnswer time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.answers, c.lastAnswer
}

// limit returns a context that ends, with a *timeoutError, when a request that is sent now has had its time.
func (c *queueClock) limit(ctx context.Context) (context.Context, context.CancelFunc) {
	if c.timeout < 0 {
		return context.WithCancel(ctx)
	}
	ctx, cancel := context.WithCancelCause(ctx)
	answersBefore, _ := c.read()
	go func() {
		for left := c.timeout; left > 0; left = c.timeLeft(answersBefore) {
			if sleep(ctx, left) != nil {
				return
			}
		}
		cancel(&timeoutError{c.timeout})
	}()
	return ctx, func() { cancel(nil) }
}

// timeLeft returns how much longer an overdue request may wait.
func (c *queueClock) timeLeft(answersBefore int) time.Duration {
	answers, lastAnswer := c.read()
	ahead := answers - answersBefore
	if ahead == 0 || ahead > c.mostAhead {
		return 0
	}
	return c.timeout - time.Since(lastAnswer)
}

type timeoutError struct{ timeout time.Duration }

func (e *timeoutError) Error() string {
	return fmt.Sprintf("no reply came within the Timeout of %v", e.timeout)
}

// sleep returns ctx's error if ctx ends first.
func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
