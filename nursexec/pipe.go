package nursexec

import (
	"context"
	"errors"
	"math"
	"sync/atomic"
	"time"
)

// Pipe keeps copies of a program running. Each is sent a line of parameters, and
// answers with a line: the log density, and then any outputs. It must flush that
// line, print nothing else to its standard output, and end when its input does. A line
// may reach it in parts.
//
// A copy starts whenever a call finds none idle, so there are at most as many as
// nurs.Options.Workers. A Pipe is safe for concurrent use. Do not copy it or change
// its fields after the first call.
type Pipe struct {
	// Command is the program and its arguments.
	Command []string
	// Dir is the directory that all copies run in. "" means the caller's.
	Dir string
	// Env holds NAME=value pairs to add to the caller's environment.
	Env []string
	// Timeout limits an evaluation, with the start of the program if it is the copy's first.
	// 0 means an hour, and a negative duration means no limit.
	Timeout time.Duration

	// LogDensity, if not nil, says that a reply holds predictions, and gives the log
	// density for them. The predictions are then the outputs. Calls may overlap, and some
	// have predictions that are shifted by half their last digit, to see whether that matters.
	LogDensity func(x, predictions []float64) float64
	// Predictions is how many numbers a reply holds. It goes with LogDensity.
	Predictions int

	// Impossible is asked about each crash, exit, timeout or reply of "fail", and returns true
	// if that means zero density. A run counts those as failures all the same, and does not
	// converge if they cut into its draws. Calls may overlap. nil means that each is an error.
	//
	// A copy may crash because of an earlier point, so with Impossible set the point is
	// first tried again in a new copy.
	Impossible func(*Error) bool
	// AllowRounding accepts a log density or predictions that are printed with few digits.
	AllowRounding bool

	model   model
	idle    idlePool
	slowest atomic.Int64 // the longest time.Duration that a reply has taken
}

// Simulate is the program as a [github.com/nurs/nurs.SimulatorFunc]. The
// program's failure is an [*Error]. If ctx ends, the copy at work is stopped at once,
// and idle copies a second later unless another call takes them.
func (p *Pipe) Simulate(ctx context.Context, x, outputs []float64) (float64, error) {
	return p.evaluate(ctx, request{x: x, outputs: outputs})
}

// SimulateSeeded is Simulate for a random program, whose line starts with a seed.
func (p *Pipe) SimulateSeeded(ctx context.Context, seed uint64, x, outputs []float64) (float64, error) {
	return p.evaluate(ctx, request{x: x, outputs: outputs, seed: formatSeed(seed)})
}

// Predict sets predictions to the program's reply at x. It needs neither LogDensity nor
// Predictions. A failure that Impossible accepts makes them all NaN.
func (p *Pipe) Predict(ctx context.Context, x, predictions []float64) error {
	_, err := p.evaluate(ctx, request{x: x, outputs: predictions, predicts: true})
	return err
}

// Close ends every copy, and returns when all are gone. An idle copy has its input
// closed, and two seconds to finish. Calls in progress and later calls fail. The error
// is nil: how a copy exits has no bearing on the replies that it gave.
func (p *Pipe) Close() error {
	p.model.close()
	p.idle.close()
	return nil
}

func (p *Pipe) prepare() error {
	p.model.settings = settings{
		command: p.Command, env: p.Env, timeout: p.Timeout, logDensity: p.LogDensity,
		predictions: p.Predictions, impossible: p.Impossible, allowRounding: p.AllowRounding,
	}
	return p.model.check()
}

func (p *Pipe) evaluate(ctx context.Context, r request) (float64, error) {
	if err := p.model.admit(ctx, r, p.prepare); err != nil {
		return 0, err
	}
	defer p.model.calls.Done()

	used := p.idle.take()
	value, err := p.evaluateIn(ctx, used, r)
	if used != nil && p.Impossible != nil && isExit(err) {
		value, err = p.evaluateIn(ctx, nil, r)
	}
	if err != nil && p.model.excuses(ctx, r, err) {
		return math.Inf(-1), nil
	}
	return value, err
}

// isExit reports whether err says that a program ended in place of replying.
func isExit(err error) bool {
	var failure *Error
	return errors.As(err, &failure) && failure.noReply && !failure.TimedOut && !errors.Is(err, errFailed)
}

// evaluateIn evaluates r in w, or in a new copy if w is nil. The copy ends up idle or stopped.
func (p *Pipe) evaluateIn(ctx context.Context, w *worker, r request) (float64, error) {
	e, err := p.converse(ctx, w, r)
	if err != nil {
		return 0, err
	}
	reusable := false
	defer func() { // The caller's LogDensity may panic.
		if reusable {
			p.idle.put(ctx, e.worker)
		} else {
			e.worker.stop(grace)
		}
	}()
	value, err := p.interpret(r, e.reply)
	if err != nil {
		return 0, e.worker.failure(r.x, err)
	}
	reusable = !e.inputClosed
	return value, nil
}

func (p *Pipe) interpret(r request, line string) (float64, error) {
	if err := checkNotFailed(line); err != nil {
		return 0, err
	}
	reply, err := p.model.parse(r, line)
	if err != nil {
		return 0, err
	}
	return p.model.interpret(r, reply)
}
