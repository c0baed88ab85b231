//go:build !windows && (!unix || aix)

package checkpoint

import (
	"errors"
	"os"
)

func lock(*os.File) error { return errors.New("this platform has no file locks") }

func replace(from, to string) error { return os.Rename(from, to) }
