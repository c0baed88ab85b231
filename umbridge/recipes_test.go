//go:build haproxy

package umbridge_test

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// block returns the code block of docs/clusters.md in the given language.
func block(t testing.TB, language string) string {
	page, err := os.ReadFile("../docs/clusters.md")
	require.NoError(t, err)
	blocks := regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllSubmatch(page, -1)
	require.Len(t, blocks, 1)
	return string(blocks[0][1])
}

func write(t *testing.T, dir, name, text string) {
	require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o777))
}

func runIn(t *testing.T, dir, script string) (string, error) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "bash", "-c", script)
	cmd.Dir, cmd.Env, cmd.WaitDelay = dir, append(os.Environ(), "PATH="+dir+":"+os.Getenv("PATH")), time.Second
	out, err := cmd.CombinedOutput()
	require.NoError(t, ctx.Err(), "it hung: %s", out)
	return string(out), err
}

// The Python block runs against a stand-in for the umbridge package, which calls
// the model once in place of serving it.
func TestRecipeForFortran(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "model.f90", block(t, "fortran"))
	write(t, dir, "model.py", block(t, "python"))
	write(t, dir, "umbridge.py", `class Model:
    def __init__(self, name): self.name = name
def serve_models(models, port):
    m = models[0]
    print(m.name, port, m.get_input_sizes({}), m.get_output_sizes({}), m([[1.0, 2.0]], {}))
`)
	out, err := runIn(t, dir, "gfortran -shared -fPIC -o libmodel.so model.f90 && python3 model.py 4243")
	require.NoError(t, err, out)
	assert.Equal(t, "posterior 4243 [2] [1] [[-2.5]]\n", out)
}

// The job script runs with stand-ins for Slurm's two commands, on loopback.
func TestRecipeForSlurm(t *testing.T) {
	self, err := filepath.Abs(os.Args[0])
	require.NoError(t, err)
	for srun, says := range map[string]string{
		"NURS_TEST_WORKER=0s NURS_TEST_PORT=4243 exec " + self + " -test.run=^TestWorker$": "fitting",
		"exit 1": "the workers died",
	} {
		dir := t.TempDir()
		config, _, _ := strings.Cut(block(t, "haproxy"), "  server ")
		write(t, dir, "base.cfg", config)
		write(t, dir, "job.sh", block(t, "bash"))
		write(t, dir, "srun", "#!/bin/sh\n"+srun+"\n")
		write(t, dir, "scontrol", "#!/bin/sh\necho 127.0.0.1\n")
		write(t, dir, "fit", "#!/bin/sh\necho fitting\n")
		out, err := runIn(t, dir, "http_proxy=http://127.0.0.1:4250 ./job.sh")
		assert.Contains(t, out, says)
		assert.Equal(t, says == "fitting", err == nil, out)
	}
}
