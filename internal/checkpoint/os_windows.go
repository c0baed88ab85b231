package checkpoint

import (
	"errors"
	"os"
	"time"

	"golang.org/x/sys/windows"
)

func lock(f *os.File) error {
	const flags = windows.LOCKFILE_EXCLUSIVE_LOCK | windows.LOCKFILE_FAIL_IMMEDIATELY
	err := windows.LockFileEx(windows.Handle(f.Fd()), flags, 0, 1, 0, new(windows.Overlapped))
	if errors.Is(err, windows.ERROR_LOCK_VIOLATION) {
		return errLocked
	}
	if err != nil {
		return errNoLocks
	}
	return nil
}

// unlock has nothing to do, since no other process shares the file.
func unlock(*os.File) {}

// isRunning reports whether this machine has a process with the id.
func isRunning(pid int) bool {
	process, err := os.FindProcess(pid)
	if err == nil {
		process.Release()
	}
	return err == nil
}

// replace renames a file. Windows refuses while a reader has the old one open,
// so it tries for a while.
func replace(from, to string) (err error) {
	// Five seconds in all is ample for a reader to finish with a state.
	const attempts, pause = 100, 50 * time.Millisecond
	for range attempts {
		if err = os.Rename(from, to); err == nil {
			break
		}
		time.Sleep(pause)
	}
	return err
}
