package nurs

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"

	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/words"
)

var (
	// ErrBadStart is the cause when the log density at a start is -Inf or NaN.
	ErrBadStart = eval.ErrBadStart
	// ErrInfinite is the cause when the log density is +Inf.
	ErrInfinite = eval.ErrInfinite
	// ErrPanic is the cause when the caller's code panics. If the panic's value
	// is an error, that is wrapped too.
	ErrPanic = eval.ErrPanic
)

// FieldError reports an invalid field or argument.
type FieldError struct {
	Field  string // such as "Spacing" or "Bounds[2]"
	Reason string
}

func (e *FieldError) Error() string { return "nurs: invalid " + e.Field + ": " + e.Reason }

// DensityError reports a failure of the density at a point.
type DensityError struct {
	// Chain is the index of the chain in a Run, or -1 if the evaluation
	// belonged to no one chain.
	Chain int
	// Point is where the density failed. If LogProbs fails, it is the first
	// point of the batch, unless the error has a method FailedPoint() []float64.
	Point []float64
	// Err is the cause: ErrBadStart, ErrInfinite, ErrPanic or the error from
	// LogProbs, a SimulatorFunc or a StochasticFunc, to be tested with errors.Is.
	Err error

	names []string
}

func (e *DensityError) Error() string {
	where := "at " + words.Point(e.Point, e.names)
	if e.Chain >= 0 {
		where = "chain " + strconv.Itoa(e.Chain) + " " + where
	}
	return "nurs: " + where + ": " + e.Err.Error()
}

// Unwrap returns the cause.
func (e *DensityError) Unwrap() error { return e.Err }

func checkTarget(field string, target LogDensity, dim int) error {
	v := reflect.ValueOf(target)
	if target == nil || (v.Kind() == reflect.Func || v.Kind() == reflect.Pointer) && v.IsNil() {
		return &FieldError{field, "it is nil"}
	}
	known, _ := target.(dimensioned)
	return checkDim(field, known, dim)
}

func checkDim(field string, v dimensioned, dim int) error {
	if v != nil && v.Dim() != dim {
		return &FieldError{field, fmt.Sprintf("it has dimension %d, but the start has %d", v.Dim(), dim)}
	}
	return nil
}

func checkPoint(field string, x []float64) error {
	if len(x) == 0 {
		return &FieldError{field, "the start is empty"}
	}
	for j, v := range x {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return &FieldError{field, fmt.Sprintf("element %d of the start is %v", j, v)}
		}
	}
	return nil
}

func checkPositive(field string, v float64) error {
	if !(v > 0) || math.IsInf(v, 1) {
		return &FieldError{field, fmt.Sprintf("%v is not positive and finite", v)}
	}
	return nil
}

func checkCount(field string, v, most int) error {
	if v < 0 || v > most {
		return &FieldError{field, fmt.Sprintf("%d is not between 0 and %d", v, most)}
	}
	return nil
}

// public returns err, as a DensityError if it is a failure of the density.
func public(err error, names []string) error {
	f, ok := err.(*eval.Failure)
	if !ok {
		return err
	}
	point := f.Point
	if names != nil { // A run's points end in columns that are not the caller's.
		point = slices.Clip(point[:min(len(point), len(names))])
	}
	return &DensityError{f.Chain, point, f.Err, names}
}
