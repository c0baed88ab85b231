package nursexec

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"sync"
	"time"

	"github.com/nurs/nurs"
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
	case s.logDensity != nil && s.predictions < 1:
		return &nurs.FieldError{Field: "Predictions", Reason: "with LogDensity, it must say how many numbers a reply holds"}
	case s.logDensity == nil && s.predictions != 0:
		return &nurs.FieldError{Field: "LogDensity", Reason: "it is nil, but Predictions is set"}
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
	if err := cmp.Or(m.invalid, ctx.Err(), r.check()); err != nil {
		return err
	}
	if m.logDensity != nil && len(r.outputs) != 0 && len(r.outputs) != m.predictions {
		return fmt.Errorf("nursexec: %d outputs are named, but Predictions is %d", len(r.outputs), m.predictions)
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

// interpret returns the log density that a reply gives, and sets r's outputs.
func (m *model) interpret(r request, reply string) (float64, error) {
	numbers, err := parseReply(reply)
	if err != nil {
		return 0, err
	}
	if m.logDensity != nil {
		return m.fromPredictions(r, reply, numbers)
	}
	loneZeroDensity := len(numbers) == 1 && !finite(numbers[0].value)
	if len(numbers) != 1+len(r.outputs) && !loneZeroDensity {
		return 0, fmt.Errorf("the reply %s has %d numbers, not %d: the log density and one for each of Options.Outputs",
			quote(reply), len(numbers), 1+len(r.outputs))
	}
	if !m.allowRounding {
		if err := m.rounding.observe(r.x, numbers[0]); err != nil {
			return 0, err
		}
	}
	for i, n := range numbers[1:] {
		r.outputs[i] = n.value
	}
	return numbers[0].value, nil
}

func (m *model) fromPredictions(r request, reply string, numbers []number) (float64, error) {
	if len(numbers) != m.predictions {
		return 0, fmt.Errorf("the reply %s has %d numbers, but Predictions is %d", quote(reply), len(numbers), m.predictions)
	}
	predictions := make([]float64, len(numbers))
	for i, n := range numbers {
		predictions[i] = n.value
	}
	copy(r.outputs, predictions)
	return m.logDensity(r.x, predictions), nil
}

// meansImpossible reports whether the caller chose to read err as zero density.
func (m *model) meansImpossible(err error) bool {
	var failure *Error
	return m.impossible != nil && errors.As(err, &failure) && failure.noReply && m.impossible(failure)
}
