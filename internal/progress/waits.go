package progress

import (
	"context"
	"slices"
	"strings"
	"sync"
	"unicode"
)

// waits holds the causes that a density has given for its calls being held up, oldest first.
type waits struct {
	mu     sync.Mutex
	causes []*string
}

type waitsKey struct{}

// WithWaits returns a context through which a density can say why it is waiting.
func WithWaits(ctx context.Context) context.Context {
	return context.WithValue(ctx, waitsKey{}, new(waits))
}

// Wait notes a cause until end is called. It does nothing unless ctx comes from WithWaits.
func Wait(ctx context.Context, cause string) (end func()) {
	w, ok := ctx.Value(waitsKey{}).(*waits)
	if !ok {
		return func() {}
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.causes = append(w.causes, &cause)
	return func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.causes = slices.DeleteFunc(w.causes, func(other *string) bool { return other == &cause })
	}
}

// Cause returns the cause of the oldest wait as one line of text, or "" if there is none.
func Cause(ctx context.Context) string {
	w, ok := ctx.Value(waitsKey{}).(*waits)
	if !ok {
		return ""
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.causes) == 0 {
		return ""
	}
	return strings.Join(strings.FieldsFunc(*w.causes[0], unicode.IsControl), " ")
}
