//go:build unix && !aix

package checkpoint

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

func lock(f *os.File) error {
	err := unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	if errors.Is(err, unix.EWOULDBLOCK) {
		return errLocked
	}
	if errors.Is(err, unix.ENOLCK) || errors.Is(err, errors.ErrUnsupported) { // ENOSYS is among those.
		return errNoLocks
	}
	if err != nil {
		return fmt.Errorf("its file system cannot lock %s: %w", lockFile, err)
	}
	return nil
}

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
