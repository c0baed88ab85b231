//go:build unix && !aix

package checkpoint

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlyAHeldLockRefusesARun(t *testing.T) {
	const notSupportedOnCray = syscall.Errno(524)
	for _, errno := range []error{notSupportedOnCray, syscall.ENOLCK, syscall.ENOSYS, syscall.EINVAL, syscall.EIO} {
		assert.Equal(t, errNoLocks, lockError(errno), errno)
	}
	assert.Equal(t, errLocked, lockError(syscall.EWOULDBLOCK))
	assert.NoError(t, lockError(nil))
}

func TestADuplicateIsRefusedWhereEveryNodeGetsTheLock(t *testing.T) {
	t.Parallel()
	d := disk{os.OpenFile, func(*os.File) error { return nil }, watchTime}
	first, dir := started(t, d)
	defer first.Close()
	_, err := d.writer(dir) // The first run makes no save meanwhile.
	require.ErrorIs(t, err, errLocked)
	require.NoError(t, saveOne(first))
	requireDraws(t, d, dir, 2)
}

func TestOnlyTheMarkOfARunThatEndedHereCostsNoWait(t *testing.T) {
	gone := exec.Command("true")
	require.NoError(t, gone.Run())
	for mark, waits := range map[string]bool{
		fmt.Sprintf(markFormat, hostName(), gone.Process.Pid):          false,
		fmt.Sprintf(markFormat, hostName()+"-other", gone.Process.Pid): true,
		"in use\n": true,
	} {
		dir, looks := t.TempDir(), 0
		require.NoError(t, os.WriteFile(filepath.Join(dir, lockFile), []byte(mark), 0o666))
		counting := func(path string, flag int, perm os.FileMode) (*os.File, error) {
			looks++
			return os.OpenFile(path, flag, perm)
		}
		w, err := disk{counting, lock, 20 * time.Millisecond}.writer(dir)
		require.NoError(t, err)
		require.NoError(t, w.Close())
		assert.Equal(t, waits, looks > watchPolls, mark)
	}
}
