package checkpoint

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// watchPolls is how often the state is read while a directory is watched, so that a
// live run is noticed soon after it saves.
const watchPolls = 20

// guard keeps a second run out of a directory.
//
// It locks the lock file, and the directory itself where that can be done, since
// people delete lock files. Where there are no locks it can only watch for a live
// run. Either way a Writer also checks before each save that the state is its own.
type guard struct{ file, dir *os.File }

func (d disk) guard(dir string) (g guard, err error) {
	if g.file, err = d.open(filepath.Join(dir, lockFile), os.O_CREATE|os.O_RDWR); err != nil {
		return g, err
	}
	if err = d.lock(g.file); err == errNoLocks {
		if err = d.awaitQuiet(dir, g.file); err != nil {
			g.file.Close()
		}
		return g, err
	}
	g.dir, _ = os.Open(dir) // Not every system can open a directory.
	if err == nil && g.dir != nil && d.lock(g.dir) == errLocked {
		err = errLocked
	}
	if err != nil {
		g.file.Close()
		g.dir.Close()
	}
	return g, err
}

// awaitQuiet marks the directory as in use. If it is marked already, that may be
// by a run that was killed, so it first watches for a few saves' time.
func (d disk) awaitQuiet(dir string, mark *os.File) error {
	info, err := mark.Stat()
	if err != nil {
		return err
	}
	if info.Size() > 0 {
		before, err := d.fingerprint(dir)
		for waited := time.Duration(0); err == nil && waited < d.watch; waited += d.watch / watchPolls {
			time.Sleep(d.watch / watchPolls)
			var now string
			if now, err = d.fingerprint(dir); err == nil && now != before {
				return errLocked
			}
		}
		if err != nil {
			return err
		}
	}
	_, err = mark.WriteAt([]byte("in use\n"), 0)
	return errors.Join(err, mark.Sync())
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
	if unmark {
		_ = g.file.Truncate(0) // A mark that stays only costs the next run a wait.
	}
	g.dir.Close() // It may be nil.
	return g.file.Close()
}
