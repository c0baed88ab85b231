package nursexec_test

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/nursexec"
)

// awaitIDs returns the process ids in a file, once it has n.
func awaitIDs(t *testing.T, path string, n int) (ids []string) {
	require.Eventually(t, func() bool {
		text, _ := os.ReadFile(path)
		ids = strings.Fields(string(text))
		return len(ids) == n
	}, time.Minute, time.Millisecond)
	return ids
}

func running(ids []string) (found []string) {
	for _, id := range ids {
		stat, err := os.ReadFile("/proc/" + id + "/stat")
		if err == nil && !strings.Contains(string(stat), ") Z") {
			found = append(found, string(stat))
		}
	}
	return found
}

type simulator interface {
	Simulate(ctx context.Context, x, outputs []float64) (float64, error)
	Close() error
}

func TestNothingOutlivesCloseOrACancellation(t *testing.T) {
	for _, form := range []string{"Pipe", "Executable"} {
		for _, ending := range []string{"closed", "canceled"} {
			t.Run(form+"/"+ending, func(t *testing.T) {
				idFile := filepath.Join(t.TempDir(), "ids")
				tempDir := t.TempDir()
				var model simulator = &nursexec.Pipe{Command: program("parent", idFile)}
				if form == "Executable" {
					model = &nursexec.Executable{Command: program("parent", idFile), TempDir: tempDir}
				}
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				first := inBackground(ctx, closing(t, model).Simulate, hangs)
				second := inBackground(ctx, model.Simulate, hangs)
				ids := awaitIDs(t, idFile, 4)
				require.Len(t, running(ids), 4)

				if ending == "closed" {
					require.NoError(t, model.Close())
					assert.Empty(t, running(ids))
				} else {
					cancel()
				}
				for _, call := range []chan error{first, second, inBackground(ctx, model.Simulate, 1)} {
					assert.ErrorContains(t, <-call, ending)
				}
				assert.Empty(t, running(ids))
				assert.Empty(t, entries(t, tempDir))
			})
		}
	}
}

func TestIdleCopiesEndWithTheirContext(t *testing.T) {
	t.Parallel()
	idFile := filepath.Join(t.TempDir(), "ids")
	ctx, cancel := context.WithCancel(t.Context())
	_, err := closing(t, &nursexec.Pipe{Command: program("parent", idFile)}).Simulate(ctx, []float64{1}, nil)
	cancel()
	require.NoError(t, err)
	ids := awaitIDs(t, idFile, 2)
	assert.Eventually(t, func() bool { return running(ids) == nil }, 30*time.Second, 10*time.Millisecond)
}

func TestAChildDoesNotOutliveAProgramThatEndsWell(t *testing.T) {
	idFile := filepath.Join(t.TempDir(), "ids")
	value, err := inTempDir(t, &nursexec.Executable{Command: program("parent", idFile)}).Simulate(t.Context(), []float64{2}, nil)
	require.NoError(t, err)
	assert.Equal(t, -2.0, value)
	assert.Empty(t, running(awaitIDs(t, idFile, 2)))
}

func TestCloseEndsChildrenThatIgnoreSignalsOrLeaveTheGroup(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("setsid"); err != nil {
		t.Skip("there is no setsid")
	}
	dir := t.TempDir()
	pipe := &nursexec.Pipe{Dir: dir, Command: []string{"sh", "-c", `
		trap '' TERM
		sleep 60 & echo $! >> ids
		setsid sleep 60 & echo $! >> ids
		(timeout 60 sleep 60 & echo $! >> ids)
		while read -r x; do echo 0; done
		echo finished > log`}}
	_, err := pipe.Simulate(t.Context(), []float64{1}, nil)
	require.NoError(t, err)
	ids := awaitIDs(t, filepath.Join(dir, "ids"), 3)
	require.Len(t, running(ids), 3)
	require.NoError(t, pipe.Close())
	assert.Empty(t, running(ids))
	assert.FileExists(t, filepath.Join(dir, "log"), "the program had time to finish")
}

func TestManyWorkersCanRunACopiedProgram(t *testing.T) {
	t.Parallel()
	script := filepath.Join(t.TempDir(), "model")
	require.NoError(t, os.WriteFile(script, []byte("#!/bin/sh\necho 0\n"), 0o777))
	e := inTempDir(t, &nursexec.Executable{Command: []string{"env", "./model"}, Files: []string{script}})
	opts := &nurs.Options{Bounds: []nurs.Bound{nurs.Between(0, 1)}, Workers: 8, MaxEvals: 100, Seed: 1}
	_, err := nurs.Run(t.Context(), nurs.SimulatorFunc(e.Simulate), []float64{0.5}, opts)
	require.NoError(t, err)
	assert.Empty(t, entries(t, e.TempDir))
}
