package nursexec

import (
	"io"
	"os"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// readBytes is what a pipe holds.
	readBytes = 64 << 10
	// A program that is waiting for input takes it within quickLooks looks, as a rule. The pauses
	// between any more double from firstPause up to pollInterval.
	quickLooks, firstPause = 200, 20 * time.Microsecond
)

// outlet is the end of a pipe that a program's output is read from.
type outlet struct {
	file   *os.File
	moving sync.Mutex // held while bytes have left the pipe and not yet reached their writer
}

// copyTo copies the output to w until either end is closed.
func (o *outlet) copyTo(w io.Writer) {
	conn, err := o.file.SyscallConn()
	if err != nil {
		return
	}
	buffer := make([]byte, readBytes)
	for open := true; open; {
		err := conn.Read(func(fd uintptr) (done bool) {
			o.moving.Lock()
			defer o.moving.Unlock()
			n, err := unix.Read(int(fd), buffer)
			w.Write(buffer[:max(0, n)])
			open = n > 0 || err == unix.EINTR
			return err != unix.EAGAIN
		})
		open = open && err == nil
	}
}

// isDrained reports whether all that the program has printed has reached the writer.
func (o *outlet) isDrained() bool {
	o.moving.Lock()
	defer o.moving.Unlock()
	return isEmpty(o.file)
}

// isEmpty reports whether a pipe is known to hold nothing.
func isEmpty(pipe syscall.Conn) (empty bool) {
	conn, err := pipe.SyscallConn()
	if err != nil {
		return false
	}
	conn.Control(func(fd uintptr) { // It fails only if the pipe is closed.
		unread, err := unix.IoctlGetUint32(int(fd), unix.TIOCINQ)
		empty = err == nil && unread == 0
	})
	return empty
}

// awaitReading waits until the program has read all its input, and all that it printed before
// then has been captured. It returns false if the program ends first.
func (p *process) awaitReading() bool {
	pause := firstPause
	for looks := 0; !isEmpty(p.stdin.(syscall.Conn)) || !p.outputs[0].isDrained(); looks++ {
		if looks < quickLooks {
			unix.Syscall(unix.SYS_SCHED_YIELD, 0, 0, 0)
			continue
		}
		if awaitClose(p.ended, pause) {
			return false
		}
		pause = min(2*pause, pollInterval)
	}
	return true
}
