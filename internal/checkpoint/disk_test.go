//go:build unix

package checkpoint

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// saveOne adds a draw, or makes the first save.
func saveOne(w *Writer) error {
	var rows [][]float64
	if w.Record == nil {
		w.Record = &Record{Model: Model{Names: []Text{"x"}, Bounds: []Bound{{}}, Starts: []Vector{{0}}, Chains: 1, Thin: 1}, Chains: []Chain{{}}}
	} else {
		w.Record.Chains[0].Draws++
		rows = [][]float64{make([]float64, w.Record.Model.Width())}
	}
	return w.Save(w.Record, Work{}, rows)
}

func requireDraws(t *testing.T, d disk, dir string, want int) {
	s, err := d.read(dir)
	require.NoError(t, err)
	got := 0
	require.NoError(t, s.Draws(func(int, []float64) { got++ }))
	require.Equal(t, want, got)
}

func started(t *testing.T, d disk) (*Writer, string) {
	dir := t.TempDir()
	w, err := d.writer(dir)
	require.NoError(t, err)
	require.NoError(t, errors.Join(saveOne(w), saveOne(w)))
	return w, dir
}

func TestDeletingTheLockFileLetsNoSecondRunIn(t *testing.T) {
	first, dir := started(t, realDisk())
	defer first.Close()
	require.NoError(t, os.Remove(filepath.Join(dir, lockFile)))
	_, err := Open(dir)
	assert.ErrorIs(t, err, errLocked)
	require.NoError(t, saveOne(first))
	requireDraws(t, realDisk(), dir, 2)
}

func TestAFileSystemWithoutLocks(t *testing.T) {
	d := disk{os.OpenFile, func(*os.File) error { return errNoLocks }, 20 * time.Millisecond}
	first, dir := started(t, d)

	// The first run saves while the second watches.
	looks, watching := 0, d
	watching.openFile = func(path string, flag int, perm fs.FileMode) (*os.File, error) {
		if looks++; looks == 4 {
			require.NoError(t, saveOne(first))
		}
		return os.OpenFile(path, flag, perm)
	}
	_, err := watching.writer(dir)
	require.ErrorIs(t, err, errLocked)

	// A run that is silent is taken for dead, and must then write no more.
	second, err := d.writer(dir)
	require.NoError(t, err)
	require.NoError(t, saveOne(second))
	require.ErrorIs(t, saveOne(first), errTaken)
	require.NoError(t, errors.Join(first.Close(), saveOne(second), second.Close()))
	requireDraws(t, d, dir, 4)

	d.watch = time.Hour // After a clean end there is no wait.
	third, err := d.writer(dir)
	require.NoError(t, err)
	require.NoError(t, third.Close())
}

func TestPassingErrorsAreRetried(t *testing.T) {
	for _, errno := range []error{syscall.EINTR, syscall.ESTALE} {
		d, failed := realDisk(), map[string]bool{}
		d.openFile = func(path string, flag int, perm fs.FileMode) (*os.File, error) {
			if key := fmt.Sprint(path, flag); !failed[key] {
				failed[key] = true
				return nil, &fs.PathError{Op: "open", Path: path, Err: errno}
			}
			return os.OpenFile(path, flag, perm)
		}
		w, dir := started(t, d)
		clear(failed)
		require.NoError(t, errors.Join(saveOne(w), w.Close()))
		clear(failed)
		requireDraws(t, d, dir, 2)
	}
}

func TestAHugeFileOrAPipeIsRefused(t *testing.T) {
	for _, size := range []int64{8 << 30, 200 << 20} {
		w, dir := started(t, realDisk())
		require.NoError(t, errors.Join(w.Close(), os.Truncate(filepath.Join(dir, stateFile), size)))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Read(dir)
		runtime.ReadMemStats(&after)
		assert.ErrorContains(t, err, "damaged")
		assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(1<<20))
	}
	for _, name := range []string{stateFile, drawsFile, lockFile} {
		w, dir := started(t, realDisk())
		path := filepath.Join(dir, name)
		require.NoError(t, errors.Join(w.Close(), os.Remove(path), exec.Command("mkfifo", path).Run()))
		w, err := Open(dir)
		if err == nil {
			err = errors.Join(w.Draws(func(int, []float64) {}), w.Close())
		}
		assert.ErrorContains(t, err, name+" is damaged: it is not a regular file")
	}
}
