package eval

import (
	"errors"
	"fmt"
)

// The causes of a Failure, which the root package exports.
var (
	ErrBadStart = errors.New("the start has no density")
	ErrInfinite = errors.New("the log density is +Inf")
	ErrPanic    = errors.New("panic")
)

// Failure is a failure of the density at a point.
type Failure struct {
	Chain int // or -1
	Point []float64
	Err   error
}

func (f *Failure) Error() string { return f.Err.Error() }

func (f *Failure) Unwrap() error { return f.Err }

// failureAt returns the failure of a call whose first point was x. An error that knows which
// point of a batch failed is believed.
func failureAt(x []float64, err error) *Failure {
	var located interface{ FailedPoint() []float64 }
	if errors.As(err, &located) && len(located.FailedPoint()) == len(x) {
		x = located.FailedPoint()
	}
	return &Failure{Chain: -1, Point: x, Err: err}
}

// InChain records in err, if it is a Failure, the chain that met it.
func InChain(err error, chain int) error {
	if failure := (*Failure)(nil); errors.As(err, &failure) {
		failure.Chain = chain
	}
	return err
}

// BadStart is the error for a start x whose log density was NaN or -Inf.
func BadStart(x []float64, nan bool) *Failure {
	value := "-Inf"
	if nan {
		value = "NaN"
	}
	return &Failure{Chain: -1, Point: x, Err: fmt.Errorf("%w: the log density is %s", ErrBadStart, value)}
}

// catch, when deferred, turns a panic into an error.
func catch(err *error) {
	switch v := recover().(type) {
	case nil:
	case failed:
		*err = v.error
	case error:
		*err = fmt.Errorf("%w: %w", ErrPanic, v)
	default:
		*err = fmt.Errorf("%w: %v", ErrPanic, v)
	}
}

// Protect calls f, which runs the caller's code.
func Protect(f func()) (err error) {
	defer catch(&err)
	f()
	return nil
}
