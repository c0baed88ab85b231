package nursexec

import (
	"errors"
	"fmt"
	"strings"

	"github.com/nurs/nurs/internal/call"
)

var (
	errClosed  = call.Fatal(errors.New("nursexec: the model is closed"))
	errNoReply = errors.New("the program exited with no reply")
)

// Error is a program's failure at a point, or a reply that cannot be used.
type Error struct {
	Point []float64
	// Err is the cause.
	Err error
	// ExitCode is the program's exit status. It is -1 if a signal ended the program, or if
	// it did not end by itself.
	ExitCode int
	// TimedOut says that the evaluation ran past its Timeout.
	TimedOut bool
	// Stderr is the end of the program's error output. For an Executable with a Result file,
	// it includes the standard output.
	Stderr string
	// Dir is an Executable's directory for the evaluation. It is kept, unless Impossible
	// returns true or many more evaluations fail.
	Dir string

	noReply bool // whether the program crashed, exited or timed out in place of replying
}

func (e *Error) Error() string {
	const shownParameters = 20 // More would bury the message.
	var text strings.Builder
	fmt.Fprintf(&text, "nursexec: at %v", e.Point[:min(len(e.Point), shownParameters)])
	if len(e.Point) > shownParameters {
		fmt.Fprintf(&text, " and %d more", len(e.Point)-shownParameters)
	}
	fmt.Fprintf(&text, ": %v", e.Err)
	if e.Dir != "" {
		fmt.Fprintf(&text, "; its files are kept in %s", e.Dir)
	}
	if e.Stderr != "" {
		fmt.Fprintf(&text, "; its error output ends:\n%s", e.Stderr)
	}
	return text.String()
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }
