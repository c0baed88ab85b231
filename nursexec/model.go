package nursexec

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/call"
)

// defaultTimeout is longer than any model that MCMC can afford.
const defaultTimeout = time.Hour

// settings holds the fields that Pipe and Executable have in common.
type settings struct {
	command       []string
	env           []string
	timeout       time.Duration
	logDensity    func(x, predictions []float64) float64
	predictions   int
	impossible    func(*Error) bool
	allowRounding bool
}

func (s settings) check() error {
	switch {
	case len(s.command) == 0 || s.command[0] == "":
		return &nurs.FieldError{Field: "Command", Reason: "it names no program"}
	case s.logDensity != nil && s.predictions < 1 || s.predictions < 0:
		return &nurs.FieldError{Field: "Predictions", Reason: "with LogDensity, it must say how many numbers a reply holds"}
	}
	for _, variable := range s.env {
		if !strings.Contains(variable, "=") {
			return &nurs.FieldError{Field: "Env", Reason: quote(variable) + " is not of the form NAME=value"}
		}
	}
	return nil
}

// timeLimit returns the longest that an evaluation may take.
func (s settings) timeLimit() time.Duration {
	if s.timeout < 0 {
		return math.MaxInt64
	}
	return cmp.Or(s.timeout, defaultTimeout)
}

// model is what Pipe and Executable both do: admit calls until Close, and turn a
// reply or a failure into a log density.
type model struct {
	settings
	prepared sync.Once
	invalid  error // what is wrong with the settings
	rounding roundingCheck
	coarse   predictionCheck

	mu      sync.Mutex
	closing chan struct{} // closed by Close
	calls   sync.WaitGroup
}

// closed returns a channel that Close closes.
func (m *model) closed() chan struct{} {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.closing == nil {
		m.closing = make(chan struct{})
	}
	return m.closing
}

// admit checks a call, after running prepare if it is the first. If it returns nil, the
// caller must call m.calls.Done.
func (m *model) admit(ctx context.Context, r request, prepare func() error) error {
	m.prepared.Do(func() { m.invalid = prepare() })
	if err := cmp.Or(call.Fatal(m.invalid), ctx.Err(), r.check(), call.Fatal(m.checkLength(r))); err != nil {
		return err
	}
	closing := m.closed()
	m.mu.Lock()
	defer m.mu.Unlock()
	if isClosed(closing) {
		return errClosed
	}
	m.calls.Add(1)
	return nil
}

// checkLength checks a call's outputs against the settings.
func (m *model) checkLength(r request) error {
	switch {
	case r.predicts && len(r.outputs) == 0:
		return errors.New("nursexec: Predict was given no room for predictions")
	case !r.predicts && m.logDensity == nil && m.predictions != 0:
		return &nurs.FieldError{Field: "LogDensity", Reason: "it is nil, but Predictions is set"}
	case m.predictions != 0 && len(r.outputs) != 0 && len(r.outputs) != m.predictions:
		return fmt.Errorf("nursexec: %d outputs are asked for, but Predictions is %d", len(r.outputs), m.predictions)
	}
	return nil
}

// close interrupts the calls in progress, and waits for them to return.
func (m *model) close() {
	closing := m.closed()
	m.mu.Lock()
	if !isClosed(closing) {
		close(closing)
	}
	m.mu.Unlock()
	m.calls.Wait()
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// replyLength returns how many numbers the reply to r has, and what they are.
func (m *model) replyLength(r request) (count int, meaning string) {
	switch {
	case r.predicts:
		return len(r.outputs), "one for each prediction"
	case m.logDensity != nil:
		return m.predictions, "Predictions is " + strconv.Itoa(m.predictions)
	}
	return 1 + len(r.outputs), "the log density and one for each of Options.Outputs"
}

// parse reads a reply to r that is all numbers.
func (m *model) parse(r request, reply string) ([]number, error) {
	numbers, err := parseReply(reply)
	if err != nil {
		return nil, err
	}
	count, meaning := m.replyLength(r)
	loneZeroDensity := !r.predicts && m.logDensity == nil && len(numbers) == 1 && !finite(numbers[0].value)
	if len(numbers) != count && !loneZeroDensity {
		return nil, fmt.Errorf("the reply %s has %d numbers, not %d: %s", quote(reply), len(numbers), count, meaning)
	}
	return numbers, nil
}

// interpret returns the log density that a reply gives, and sets r's outputs.
func (m *model) interpret(r request, reply []number) (float64, error) {
	values := valuesOf(reply)
	if !r.predicts && m.logDensity == nil {
		copy(r.outputs, values[1:])
		if m.allowRounding {
			return values[0], nil
		}
		return values[0], call.Fatal(m.rounding.observe(r.x, reply[0]))
	}
	copy(r.outputs, values)
	if r.predicts {
		return 0, nil
	}
	// LogDensity may overwrite its arguments, and the check needs them again.
	likelihood := func(predictions []float64) float64 { return m.logDensity(call.Aligned(r.x), predictions) }
	value := likelihood(values)
	if m.allowRounding {
		return value, nil
	}
	return value, call.Fatal(m.coarse.observe(r, reply, value, likelihood))
}

func valuesOf(numbers []number) []float64 {
	values := call.Scratch(len(numbers))
	for i, n := range numbers {
		values[i] = n.value
	}
	return values
}

// excuses reports whether the caller chose to read err as zero density. If so it tells the run,
// which counts it as a failure, and leaves r's outputs as NaN.
func (m *model) excuses(ctx context.Context, r request, err error) bool {
	var failure *Error
	if m.impossible == nil || !errors.As(err, &failure) || !failure.noReply || !m.impossible(failure) {
		return false
	}
	excused := *failure
	excused.Dir = "" // It is about to be removed.
	call.From(ctx).Excuse(&excused)
	for i := range r.outputs {
		r.outputs[i] = math.NaN()
	}
	return true
}
