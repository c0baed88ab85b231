package checkpoint

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"
)

const (
	// watchPolls is how often a directory is looked at while it is watched, so that a live run
	// is noticed soon.
	watchPolls = 20
	// renewEvery is how often a run writes its mark again, since its saves may be far apart.
	renewEvery = time.Second
	// markFormat has the machine and the process. longestMark has room for any host name.
	markFormat, longestMark = "in use on %q by %d\n", 1024
)

// guard keeps a second run out of a directory.
//
// It locks the lock file, and the directory itself where that can be done, since people
// delete lock files. But a file system may have no locks, or may give one to every node. So
// it also marks the lock file, and a run that finds a mark watches for signs of life. In any
// case a Writer checks before each save that the state is its own.
type guard struct {
	file, dir    *os.File
	stopRenewing func()
}

func (d disk) guard(dir string) (guard, error) {
	file, err := d.open(filepath.Join(dir, lockFile), os.O_CREATE|os.O_RDWR)
	if err != nil {
		return guard{}, err
	}
	g := guard{file: file}
	g.dir, _ = os.Open(dir) // Not every system can open a directory.
	if err := d.claim(dir, g); err != nil {
		g.close()
		return guard{}, err
	}
	g.stopRenewing = keepMarking(file)
	return g, nil
}

// claim locks and marks the directory, unless another run is using it.
func (d disk) claim(dir string, g guard) error {
	locking := d.lock(g.file)
	if locking == errLocked || g.dir != nil && d.lock(g.dir) == errLocked {
		return errLocked
	}
	found, err := io.ReadAll(io.LimitReader(g.file, longestMark))
	if err != nil {
		return err
	}
	// Where there are locks, a run that was killed on this machine costs no wait.
	if len(found) > 0 && !(locking == nil && hasEnded(string(found))) {
		if err := d.awaitQuiet(dir); err != nil {
			return err
		}
	}
	return writeMark(g.file)
}

// hasEnded reports whether a mark is that of a process on this machine that is gone.
func hasEnded(mark string) bool {
	var host string
	var pid int
	if _, err := fmt.Sscanf(mark, markFormat, &host, &pid); err != nil {
		return false
	}
	return host == hostName() && pid > 0 && !isRunning(pid)
}

func hostName() string {
	name, _ := os.Hostname() // Without one, the process id must do.
	return name
}

func writeMark(file *os.File) error {
	_, err := file.WriteAt(fmt.Appendf(nil, markFormat, hostName(), os.Getpid()), 0)
	return errors.Join(err, file.Sync())
}

// keepMarking writes the mark at intervals, until stop is called.
func keepMarking(file *os.File) (stop func()) {
	done := make(chan struct{})
	go func() {
		ticker := time.NewTicker(renewEvery)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				_ = writeMark(file) // The next save reports a disk that fails.
			case done <- struct{}{}:
				return
			}
		}
	}()
	return sync.OnceFunc(func() { <-done })
}

// awaitQuiet watches a marked directory, and returns errLocked if a run is alive in it.
func (d disk) awaitQuiet(dir string) error {
	before, err := d.activity(dir)
	for waited := time.Duration(0); err == nil && waited < d.watch; waited += d.watch / watchPolls {
		time.Sleep(d.watch / watchPolls)
		var now string
		if now, err = d.activity(dir); err == nil && now != before {
			return errLocked
		}
	}
	return err
}

// activity returns text that changes whenever a run saves or renews its mark.
func (d disk) activity(dir string) (string, error) {
	mark, err := d.open(filepath.Join(dir, lockFile), os.O_RDONLY) // NFS refreshes a file's time when it is opened.
	if err != nil {
		return "", err
	}
	defer mark.Close()
	info, err := mark.Stat()
	if err != nil {
		return "", err
	}
	sum, err := d.fingerprint(dir)
	return info.ModTime().String() + sum, err
}

// fingerprint returns the checksum at the end of the state, or "" if there is none.
func (d disk) fingerprint(dir string) (string, error) {
	f, err := d.open(filepath.Join(dir, stateFile), os.O_RDONLY)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	defer f.Close()
	end, err := f.Seek(0, io.SeekEnd)
	sum := make([]byte, min(sumSize, end))
	if err == nil {
		_, err = f.ReadAt(sum, end-int64(len(sum)))
	}
	return string(sum), err
}

// release unlocks the directory. The mark stays if another run has taken over.
func (g guard) release(unmark bool) error {
	g.stopRenewing()
	if unmark {
		_ = g.file.Truncate(0) // A mark that stays only costs the next run a wait.
	}
	return g.close()
}

// close gives up the locks before the files. A process that is being started shares those for a
// moment, and would keep them locked.
func (g guard) close() error {
	if g.dir != nil {
		unlock(g.dir)
		g.dir.Close()
	}
	unlock(g.file)
	return g.file.Close()
}
