//go:build !windows && (!unix || aix)

package checkpoint

import (
	"os"
)

func lock(*os.File) error { return errNoLocks }

func isRunning(int) bool { return true }

func replace(from, to string) error { return os.Rename(from, to) }

func unlock(*os.File) {}
