package driver

import (
	"time"

	"github.com/nurs/nurs/internal/chain"
	"github.com/nurs/nurs/internal/eval"
)

// slice is about how long a worker stays with one chain when others wait.
const slice = 2 * time.Millisecond

// advance brings every chain to the end of the round. If there are no spare workers
// or batches to fill, or the density is too cheap for that to pay, each worker takes
// a chain and makes its moves one by one.
func (r *run) advance() error {
	if err := r.team.Err(); err != nil {
		return err
	}
	waiting := make(chan *walker, len(r.chains))
	for _, c := range r.chains {
		if c.mover == nil {
			c.mover = chain.NewMover(r.space, r.Engine())
		}
		if c.Moves < c.Until {
			waiting <- c
		}
	}
	if len(waiting) == 0 {
		return nil
	}
	if r.team.CallSize() > 1 || r.Workers > 1 && !r.team.Cheap() {
		return r.unlocked(r.workAhead)
	}
	return r.unlocked(func() error {
		return r.team.Spread(min(max(1, r.Workers), len(waiting)), func(w *eval.Worker, _ int) error {
			values := valuesBy(w)
			for {
				select {
				case c := <-waiting:
					if err := r.takeTurn(c, values); err != nil {
						return err
					}
					if c.Moves < c.Until {
						waiting <- c
					}
				default:
					return nil // Each unfinished chain has a worker.
				}
			}
		})
	})
}

// valuesBy evaluates a move's points on the worker's own goroutine.
func valuesBy(w *eval.Worker) chain.Values {
	var rows []float64
	return func(at []*chain.Position) error {
		rows = rows[:0]
		for _, p := range at {
			rows = append(rows, p.X...)
		}
		values, outputs, err := w.Eval(rows)
		for i, v := range values {
			n := len(outputs) / len(at)
			at[i].LogProb, at[i].Outputs = v, append(at[i].Outputs[:0], outputs[i*n:][:n]...)
		}
		return err
	}
}

func (r *run) takeTurn(c *walker, values chain.Values) error {
	c.busy.Store(true)
	defer c.busy.Store(false)
	start := time.Now()
	for n := 1; c.Moves < c.Until; n++ {
		if err := r.step(c, values); err != nil {
			return err
		}
		if (n&(n-1) == 0 || n%64 == 0) && time.Since(start) > slice { // The clock is not free.
			break
		}
	}
	return r.team.Err()
}
