package nurs

import (
	"fmt"
	"time"

	"github.com/nurs/nurs/internal/pool"
)

// slice is about how long a worker stays with one chain when others wait.
const slice = 2 * time.Millisecond

// advance brings every chain to the end of the round.
func (r *run) advance() error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	waiting := make(chan *chain, len(r.chains))
	for _, c := range r.chains {
		if c.Moves < r.Until {
			waiting <- c
		}
		if r.sampling() {
			c.trace.reserve((r.Until - r.From) / r.movesPerDraw())
		}
	}
	workers := max(1, min(r.opts.Workers, len(waiting)))
	return r.spread(workers, workers, func(int, int) error {
		for {
			select {
			case c := <-waiting:
				if err := r.takeTurn(c); err != nil {
					return err
				}
				if c.Moves < r.Until {
					waiting <- c
				}
			default:
				return nil // Each unfinished chain has a worker.
			}
		}
	})
}

func (r *run) takeTurn(c *chain) error {
	c.busy.Store(true)
	defer c.busy.Store(false)
	start := time.Now()
	for n := 1; c.Moves < r.Until; n++ {
		if err := c.step(r); err != nil {
			return err
		}
		if (n&(n-1) == 0 || n%64 == 0) && time.Since(start) > slice { // The clock is not free.
			break
		}
	}
	return r.ctx.Err()
}

// spread runs n jobs that call the density, with r.mu released.
func (r *run) spread(workers, n int, job func(worker, i int) error) error {
	r.mu.Unlock()
	defer r.mu.Lock()
	_, err := pool.Each(workers, n, func(worker, i int) (err error) {
		err = fmt.Errorf("nurs: %w", pool.ErrGoexit) // Stands if the job never returns.
		defer func() { r.fail(err) }()
		return job(worker, i)
	})
	return err
}
