//go:build !linux

package nursexec

import (
	"io"
	"os"
)

// outlet is the end of a pipe that a program's output is read from.
type outlet struct{ file *os.File }

// copyTo copies the output to w until either end is closed.
func (o *outlet) copyTo(w io.Writer) { io.Copy(w, o.file) }

// awaitReading returns false, since only Linux tells a pipe's writer what is still unread.
func (p *process) awaitReading() bool { return false }
