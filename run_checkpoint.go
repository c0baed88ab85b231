package nurs

import (
	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/driver"
)

// ErrCheckpoint is the cause when a checkpoint directory is damaged, in use,
// from another model, or cannot be written.
var ErrCheckpoint = checkpoint.Err

// Load returns the draws in a checkpoint directory, whether its run is finished,
// stopped or still going. It changes nothing there, and needs no density.
func Load(dir string) (*Result, error) {
	out, err := driver.Load(dir)
	if err != nil {
		return nil, err
	}
	if out.Record.Failed {
		err = errFailed
	} else if !out.Record.Finished {
		err = errUnfinished
	}
	return newResult(out, false, err), nil
}
