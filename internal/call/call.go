// Package call is what a run and a model's adapter tell each other about one evaluation,
// beyond its arguments and results. It travels in the context and in errors, so it passes
// through any function that the user has put between the two.
package call

import (
	"context"
	"errors"
	"sync/atomic"
)

// Info describes the evaluation that one worker has in hand.
type Info struct {
	// Names and Point are the run's. The adapter may have been given other parameters.
	Names []string
	Point []float64
	// Searching is whether the chains have yet to move. Until then, points crowd about the peaks.
	Searching bool

	excuse atomic.Pointer[error]
}

type infoKey struct{}

// With returns a context that carries info.
func With(ctx context.Context, info *Info) context.Context {
	return context.WithValue(ctx, infoKey{}, info)
}

// From returns the Info that ctx carries. Outside a run that is an empty one.
func From(ctx context.Context) *Info {
	if info, ok := ctx.Value(infoKey{}).(*Info); ok {
		return info
	}
	return new(Info)
}

// Excuse says that the model failed, and that the user chose to return zero density for that.
func (i *Info) Excuse(failure error) { i.excuse.Store(&failure) }

// TakeExcuse returns the failure that was excused since its last call, or nil.
func (i *Info) TakeExcuse() error {
	if i.excuse.Load() == nil {
		return nil
	}
	return *i.excuse.Swap(nil)
}

type fatal struct{ error }

func (f fatal) Unwrap() error { return f.error }

// Fatal marks an error that is not the fault of its point, such as a bad setting or a lost
// connection. It ends a run wherever the point lies. Fatal(nil) is nil.
func Fatal(err error) error {
	if err == nil {
		return nil
	}
	return fatal{err}
}

// IsFatal reports whether err wraps one that [Fatal] marked.
func IsFatal(err error) bool { return errors.As(err, new(fatal)) }

// Scratch returns n zeros at an address that is a multiple of 16. gonum's sums round by the
// alignment of a slice, so the user's code must get the same one in every call.
func Scratch(n int) []float64 {
	return make([]float64, n+n%2)[:n:n] // Go aligns a block whose size is a multiple of 16.
}

// Aligned returns a copy of x in [Scratch].
func Aligned(x []float64) []float64 {
	aligned := Scratch(len(x))
	copy(aligned, x)
	return aligned
}
