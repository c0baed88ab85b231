package nurs

import (
	"context"

	"github.com/nurs/nurs/internal/progress"
)

// ReportWait lets a density say why a call is held up, as in "the server cannot be
// reached". ctx is the one that the call was given. [Run] shows the cause in its
// progress until end is called, which may be done more than once and from any
// goroutine. Outside Run it does nothing.
func ReportWait(ctx context.Context, cause string) (end func()) { return progress.Wait(ctx, cause) }
