package nursexec

import (
	"context"
	"errors"
	"time"

	"github.com/nurs/nurs/internal/call"
)

// A program that forgets to flush looks like one that is slow, but for one thing: when
// its input is closed it exits, and the reply comes out at once. So the input of a copy
// that is unusually late is closed. That costs a slow program only a restart. If the
// reply follows promptly, and does so again after a longer wait, it was held back.
const (
	// leastPatience is the wait before the input is closed. Most interpreters start sooner.
	leastPatience = 2 * time.Second
	// A reply is unusually late at lateFactor times the slowest so far.
	lateFactor = 4
	// The second wait is confirmFactor times what the first reply took.
	confirmFactor = 2
	// A reply is prompt if it comes within 1/promptDivisor of the wait before it.
	promptDivisor = 2
)

var (
	errNotFlushed = errors.New("the program replied only when its input was closed: it must read one line at a time, " +
		"end each reply with a newline, and flush it (Python: print(v, flush=True); R: flush(stdout()); " +
		"C: fflush(stdout); Fortran: flush(output_unit))")
	errNeverReplied = errors.New("the program waited for more input and never replied: " +
		"it must print a line to its standard output, and flush it, for each line that it reads")
)

// converse gets the reply to r from w, or from a new copy if w is nil. After an error, no copy is left running.
func (p *Pipe) converse(ctx context.Context, w *worker, r request) (exchange, error) {
	first, err := p.exchange(ctx, w, r, p.patience())
	if !first.heldBack() {
		return first, err
	}
	first.worker.stop(0)
	second, err := p.exchange(ctx, nil, r, confirmFactor*first.took)
	if !second.heldBack() {
		return second, err
	}
	if second.reply == "" {
		return second, second.worker.failure(r.x, call.Fatal(errNeverReplied))
	}
	return second, second.worker.failure(r.x, call.Fatal(errNotFlushed))
}

// patience returns how long a copy may be silent before its input is closed. Under a
// short Timeout it is shorter, to leave room for both waits.
func (p *Pipe) patience() time.Duration {
	least := min(leastPatience, p.model.timeLimit()/lateFactor)
	return max(least, lateFactor*time.Duration(p.slowest.Load()))
}

// noteReplyTime keeps the longest time that a reply has taken.
func (p *Pipe) noteReplyTime(took time.Duration) {
	for {
		slowest := p.slowest.Load()
		if int64(took) <= slowest || p.slowest.CompareAndSwap(slowest, int64(took)) {
			return
		}
	}
}

// heldBack reports whether the program replied or ended promptly once its input was closed.
func (e exchange) heldBack() bool {
	return e.inputClosed && e.took > 0 && e.took-e.patience < e.patience/promptDivisor
}
