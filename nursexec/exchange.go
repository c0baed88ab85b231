package nursexec

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"time"

	"github.com/nurs/nurs/internal/call"
)

var errEndedEarly = call.Fatal(errors.New("the program exited with no reply; a Pipe's program must go on reading lines until its input ends"))

// worker is one copy of a Pipe's program.
type worker struct {
	*process
	stdout *capture
	lines  chan string // for its input; closing this closes the input
	// strays gets, for each line, any line that the program had printed before it could read that.
	strays  chan string
	relayed bool // whether a launcher stands between it and the pipes
}

func (p *Pipe) startWorker() (*worker, error) {
	stdout := newCapture()
	started, err := startProcess(p.Command, p.Dir, p.Env, stdout)
	if err != nil {
		return nil, err
	}
	w := &worker{process: started, stdout: stdout, lines: make(chan string, 1), strays: make(chan string, 1)}
	w.relayed = slices.ContainsFunc(p.Command, isLauncher)
	go w.feed()
	return w, nil
}

// isLauncher reports whether a word of a command names a program that passes input on over a
// network. Its reading says nothing of the model's, and TCP can hold a line's second part for 40 ms.
func isLauncher(word string) bool {
	return slices.Contains([]string{"srun", "ssh", "mpirun", "mpiexec", "aprun", "jsrun", "kubectl"}, filepath.Base(word))
}

// feed writes the input apart from the caller, who must not hang on a program that does not read.
func (w *worker) feed() {
	defer w.stdin.Close()
	for {
		select {
		case line, open := <-w.lines:
			if !open {
				return
			}
			w.send(line)
		case <-w.ended:
			return
		}
	}
}

// send writes a line in two parts. Once the program has taken the first character it has finished
// with the last point, and cannot yet know this one. So whatever it has printed by then is no reply.
// A failure to write is ignored, since a program that has gone is reported by its exit.
func (w *worker) send(line string) {
	stray := ""
	if !w.relayed {
		io.WriteString(w.stdin, line[:1])
		line = line[1:]
		if w.awaitReading() {
			stray = w.stdout.takeLine()
		}
	}
	select {
	case w.strays <- stray:
		io.WriteString(w.stdin, line)
	case <-w.ended:
	}
}

// exchange is one line sent to a copy, and what came of it.
type exchange struct {
	worker      *worker
	reply       string
	patience    time.Duration // the silence after which the input is closed
	inputClosed bool
	took        time.Duration // until the program replied or ended; 0 if it did neither
}

// exchange sends r to w, or to a new copy if w is nil. After an error, the copy has been stopped.
func (p *Pipe) exchange(ctx context.Context, w *worker, r request, patience time.Duration) (exchange, error) {
	if w == nil {
		var err error
		if w, err = p.startWorker(); err != nil {
			return exchange{}, err
		}
	} else if err := w.checkInStep(r, ""); err != nil {
		return exchange{}, err
	}
	e := exchange{worker: w, patience: patience}
	select {
	case w.lines <- r.line():
	default:
		return e, w.failure(r.x, call.Fatal(errors.New("the program replies without reading its input")))
	}
	if err := p.awaitReply(ctx, &e, r); err != nil {
		return e, err
	}
	if !e.heldBack() {
		p.noteReplyTime(e.took)
	}
	return e, w.checkInStep(r, e.reply)
}

// checkInStep stops a copy that has printed more than its replies, since the next
// point would get a value that is not its own. reply is the line just read, if any.
func (w *worker) checkInStep(r request, reply string) error {
	extra := w.stdout.takeLine()
	if extra == "" {
		return nil
	}
	if _, err := parseReply(reply); err != nil { // A banner is the likelier cause.
		extra = reply
	}
	return w.outOfStep(r, extra)
}

func (w *worker) outOfStep(r request, extra string) error {
	return w.failure(r.x, call.Fatal(fmt.Errorf("the program printed the extra line %s, or one before it; "+
		"it must print one line for each that it reads, and messages to its error output", quote(extra))))
}

// awaitReply fills in e.
func (p *Pipe) awaitReply(ctx context.Context, e *exchange, r request) error {
	w := e.worker
	start := time.Now()
	late := time.NewTimer(e.patience)
	defer late.Stop()
	timeout := time.NewTimer(p.model.timeLimit())
	defer timeout.Stop()
	var grew chan struct{} // nil until the program can have read the line
	for e.reply == "" {
		select {
		case stray := <-w.strays:
			if stray != "" {
				return w.outOfStep(r, stray)
			}
			grew = w.stdout.grew
		case <-grew:
			e.reply = w.stdout.takeLine()
		case <-late.C:
			close(w.lines)
			e.inputClosed = true
		case <-w.ended:
			e.took = time.Since(start)
			return e.takeLastWords(r)
		case <-w.stdout.overflow:
			return w.failure(r.x, errTooLong)
		case <-timeout.C:
			return w.timeoutFailure(r.x, fmt.Errorf("no reply came within the Timeout of %v: "+
				"the program is slow or stuck, or does not flush its output", p.model.timeLimit()))
		case <-ctx.Done():
			w.stop(0)
			return ctx.Err()
		case <-p.model.closed():
			w.stop(0)
			return errClosed
		}
	}
	e.took = time.Since(start)
	return nil
}

// takeLastWords looks for a reply from a program that has ended. Part of a line
// counts only after a clean exit, since a crash may have cut a number short.
func (e *exchange) takeLastWords(r request) error {
	w := e.worker
	if isClosed(w.stdout.overflow) {
		return w.failure(r.x, errTooLong)
	}
	e.reply = w.stdout.takeLine()
	if e.reply == "" && w.cmd.ProcessState.Success() {
		e.reply = w.stdout.takeAll()
	}
	if e.reply == "" {
		return w.exitFailure(r.x, errEndedEarly)
	}
	return nil
}
