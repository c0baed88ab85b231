package runtest_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
)

func TestDamageIsRefusedAndNothingOverwritten(t *testing.T) {
	t.Parallel()
	opts := nurs.Options{Checkpoint: t.TempDir(), Seed: 1, Draws: 5, Chains: 1, LinesOnly: true}
	want := mustRun(t, normal, []float64{0}, opts)
	for name, content := range files(t, opts.Checkpoint) {
		path := filepath.Join(opts.Checkpoint, name)
		for i := 0; i < len(content); i += effort(7, 1) {
			flipped := []byte(content)
			flipped[i] ^= 1 << (i % 8)
			for _, data := range [][]byte{[]byte(content[:i]), flipped} {
				require.NoError(t, os.WriteFile(path, data, 0o666))
				_, err := nurs.Load(opts.Checkpoint)
				require.ErrorContains(t, err, name+" is damaged")
				if i%49 == 0 {
					requireRefused(t, normal, []float64{0}, opts, name+" is damaged")
				}
			}
		}
		require.NoError(t, os.Remove(path))
		if content != "" {
			requireRefused(t, normal, []float64{0}, opts, name)
		}
		// What a kill in the middle of saving leaves behind is harmless.
		if name == "nurs.draws" {
			content += "half a record"
		}
		require.NoError(t, os.WriteFile(path, []byte(content), 0o666))
	}
	require.NoError(t, os.WriteFile(filepath.Join(opts.Checkpoint, "nurs.state.new"), []byte("half a state"), 0o666))
	opts.Draws = 9
	requirePrefix(t, mustRun(t, normal, []float64{0}, opts), want)
	_, err := nurs.Load(opts.Checkpoint)
	assert.NoError(t, err)

	_, err = nurs.Load(t.TempDir())
	assert.ErrorContains(t, err, "there is no checkpoint")
}

// TestCheckpointChild is the process that other tests start.
func TestCheckpointChild(t *testing.T) {
	dir := os.Getenv("NURS_TEST_CHILD")
	if dir == "" {
		t.Skip("it runs only as a child process")
	}
	opts := childOptions(dir)
	var hook func(int64)
	if os.Getenv("NURS_TEST_SLOW") != "" {
		hook = func(int64) { time.Sleep(time.Millisecond) }
	}
	_, err := nurs.Run(background, &counting{LogDensity: modelDensity, hook: hook}, modelStart, &opts)
	fmt.Println("ended:", err)
}

func childOptions(dir string) nurs.Options {
	opts := modelOptions(dir)
	opts.MinESS, opts.MaxEvals, opts.Workers = 0, 25_000, 2
	return opts
}

func TestSIGKILLLosesNothingThatWasSaved(t *testing.T) {
	if testing.Short() {
		t.Skip("it waits for several saves")
	}
	t.Parallel()
	dir := t.TempDir()
	want := mustRun(t, modelDensity, modelStart, childOptions(""))
	saved := int64(0)
	for _, reached := range []func(*nurs.Result) bool{
		func(r *nurs.Result) bool { return r.Evals > 0 }, // In warm-up.
		func(r *nurs.Result) bool { return rows(r.Chains[0]) > 0 },
		func(r *nurs.Result) bool { return r.Evals > saved+10 },
	} {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestCheckpointChild$")
		child.Env = append(os.Environ(), "NURS_TEST_CHILD="+dir, "NURS_TEST_SLOW=1")
		require.NoError(t, child.Start())
		for deadline := time.Now().Add(time.Minute); ; time.Sleep(20 * time.Millisecond) {
			require.True(t, time.Now().Before(deadline), "the child made no progress")
			live, err := nurs.Load(dir)
			if err != nil {
				require.ErrorContains(t, err, "there is no checkpoint")
				continue
			}
			requirePrefix(t, want, live)
			if reached(live) {
				saved = live.Evals
				break
			}
		}
		second := childOptions(dir)
		_, err := nurs.Run(background, modelDensity, modelStart, &second)
		require.ErrorContains(t, err, "in use by another run")
		require.NoError(t, child.Process.Kill())
		require.Error(t, child.Wait())
	}
	last, err := nurs.Load(dir)
	require.NoError(t, err)
	require.GreaterOrEqual(t, last.Evals, saved)
	f := &counting{LogDensity: modelDensity}
	got := mustRun(t, f, modelStart, childOptions(dir))
	requireSameDraws(t, want, got)
	assert.Equal(t, got.Evals-last.Evals, f.calls.Load())
	// A save counts the points ahead of each chain, and a kill loses them. With two
	// workers those are at most the 8 of its next move and 8 fresh ones. Each resume
	// also checks the density at one point a chain.
	const kills, chains, ahead = 3, 4, 8 + 8
	assert.LessOrEqual(t, got.Evals-want.Evals, int64(kills*chains*(ahead+1)))
}

// TestAFullDiskKeepsTheLastState limits the size of the child's files, which
// fails a write part of the way through as a full disk does.
func TestAFullDiskKeepsTheLastState(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip("it needs a shell's ulimit")
	}
	dir := t.TempDir()
	_, err := runFor(12_000, childOptions(dir))
	require.ErrorIs(t, err, context.Canceled)
	before, err := nurs.Load(dir)
	require.NoError(t, err)

	for _, blocks := range []int{1, len(files(t, dir)["nurs.draws"])/512 + 20} { // The state fails, or the draws.
		child := exec.Command("sh", "-c", fmt.Sprintf(`ulimit -f %d; exec "$0" -test.run=^TestCheckpointChild$`, blocks), os.Args[0])
		child.Env = append(os.Environ(), "NURS_TEST_CHILD="+dir)
		out, _ := child.Output()
		assert.Contains(t, string(out), "ended: nurs: checkpoint")
		after, err := nurs.Load(dir)
		require.NoError(t, err)
		requirePrefix(t, after, before)
	}
	requireSameDraws(t, mustRun(t, modelDensity, modelStart, childOptions("")), mustRun(t, modelDensity, modelStart, childOptions(dir)))
}
