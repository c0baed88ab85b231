package checkpoint

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

const (
	// watchTime is long enough for a live run to have renewed its mark a few times.
	watchTime = 6 * time.Second
	// The pauses after a passing failure double from firstPause up to longestPause. They
	// add up to about five seconds, in which a network file system usually recovers.
	firstPause, longestPause = 10 * time.Millisecond, 3 * time.Second
)

// disk is the calls that file systems differ in. Tests replace them.
type disk struct {
	openFile func(path string, flag int, perm fs.FileMode) (*os.File, error)
	// lock returns errLocked if another process holds the file, and errNoLocks if it cannot tell.
	lock func(*os.File) error
	// watch is how long a marked directory is watched for a live run.
	watch time.Duration
}

func realDisk() disk { return disk{os.OpenFile, lock, watchTime} }

var errNoLocks = errors.New("the file system has no locks")

// open opens a regular file. Anything else, such as a pipe, could hang.
func (d disk) open(path string, flag int) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, damaged(filepath.Base(path), "it is not a regular file")
	}
	return d.openFile(path, flag, 0o666)
}

// persist calls f again, for up to about five seconds, while it fails in a way that
// network file systems do in passing. f must open its files afresh.
func persist(f func() error) error {
	for pause := firstPause; ; pause *= 2 {
		err := f()
		passing := errors.Is(err, syscall.EINTR) || errors.Is(err, syscall.ESTALE)
		if !passing || pause > longestPause {
			return err
		}
		time.Sleep(pause)
	}
}

// reopening reads a file by its name, so that a read which fails in passing can be made again.
type reopening struct {
	disk
	path string
}

func (r reopening) ReadAt(p []byte, offset int64) (n int, err error) {
	err = persist(func() error {
		f, err := r.open(r.path, os.O_RDONLY)
		if err != nil {
			return err
		}
		defer f.Close()
		n, err = f.ReadAt(p, offset)
		return err
	})
	return n, err
}
