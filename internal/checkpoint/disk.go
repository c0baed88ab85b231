package checkpoint

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

// disk is the calls that file systems differ in. Tests replace them.
type disk struct {
	openFile func(path string, flag int, perm fs.FileMode) (*os.File, error)
	// lock returns errLocked if another process holds the file, and errNoLocks if it cannot tell.
	lock func(*os.File) error
	// watch is how long a directory without locks is watched for a live run.
	watch time.Duration
}

func realDisk() disk { return disk{os.OpenFile, lock, 6 * time.Second} }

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
func persist(f func() error) (err error) {
	for pause := 10 * time.Millisecond; ; pause *= 2 {
		if err = f(); !errors.Is(err, syscall.EINTR) && !errors.Is(err, syscall.ESTALE) || pause > 3*time.Second {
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
