//go:build unix && !aix

package checkpoint

import (
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func TestAProcessThatIsBeingStartedDoesNotKeepTheLock(t *testing.T) {
	dir := t.TempDir()
	g, err := realDisk().guard(dir)
	require.NoError(t, err)
	inherited, err := unix.Dup(int(g.file.Fd())) // A child has such a copy between fork and exec.
	require.NoError(t, err)
	defer unix.Close(inherited)
	require.NoError(t, g.release(true))

	g, err = realDisk().guard(dir)
	require.NoError(t, err)
	require.NoError(t, g.release(true))
}
