//go:build unix && !aix

package checkpoint

import (
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

func lock(f *os.File) error { return lockError(unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB)) }

// unlock can fail only where there was no lock.
func unlock(f *os.File) { _ = unix.Flock(int(f.Fd()), unix.LOCK_UN) }

// lockError interprets the result of flock. File systems without locks say so in many ways.
func lockError(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, unix.EWOULDBLOCK):
		return errLocked
	}
	return errNoLocks
}

// isRunning reports whether this machine has a process with the id.
func isRunning(pid int) bool { return !errors.Is(unix.Kill(pid, 0), unix.ESRCH) }

// replace renames a file and makes the new name durable.
func replace(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(to))
	if err != nil {
		return err
	}
	_ = dir.Sync() // Some network file systems refuse, and the rename is atomic anyway.
	return dir.Close()
}
