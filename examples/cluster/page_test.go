//go:build recipes

package main

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/nurs/nurs"

var (
	heading = regexp.MustCompile(`(?m)^##+ `)
	// The text before a file's block ends with the file's name.
	fileBlock     = regexp.MustCompile("(?s)`([\\w.]+)`:\n\n```\\w+\n(.*?)```")
	commandsBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")
)

// recipe is a user's directory, with the commands that the page says to run there.
type recipe struct {
	*testing.T
	dir, commands string
}

// newRecipe writes the files of these sections of docs/clusters.md, and takes the commands of the last.
func newRecipe(t *testing.T, titles ...string) *recipe {
	r := &recipe{T: t, dir: t.TempDir()}
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	requirements := strings.Replace(read(t, "../../go.mod"), module, "example.com/user", 1)
	r.write("go.mod", requirements+"require "+module+" v0.0.0\nreplace "+module+" => "+root+"\n")
	r.write("go.sum", read(t, "../../go.sum"))

	sections := map[string]string{}
	for _, section := range heading.Split(read(t, "../../docs/clusters.md"), -1) {
		title, body, _ := strings.Cut(section, "\n")
		sections[title] = body
	}
	for _, title := range titles {
		for _, file := range fileBlock.FindAllStringSubmatch(sections[title], -1) {
			r.write(file[1], file[2])
		}
		commands := commandsBlock.FindAllStringSubmatch(sections[title], -1)
		require.Len(t, commands, 1, title)
		r.commands = commands[0][1]
	}
	return r
}

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

func (r *recipe) write(name, text string) {
	require.NoError(r, os.WriteFile(filepath.Join(r.dir, name), []byte(text), 0o666))
}

// edit makes a change that the page describes in words.
func (r *recipe) edit(name, old, replacement string) {
	text := read(r.T, filepath.Join(r.dir, name))
	require.Contains(r, text, old)
	r.write(name, strings.Replace(text, old, replacement, 1))
}

// run runs the commands in bash, after any wrapper, and returns what they print.
func (r *recipe) run(wrapper ...string) string {
	ctx, cancel := context.WithTimeout(r.Context(), 5*time.Minute)
	defer cancel()
	command := append(wrapper, "bash", "-e", "-c", r.commands)
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Dir = r.dir
	cmd.WaitDelay = 5 * time.Second
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	out, err := cmd.CombinedOutput()
	if err != nil && cmd.Process != nil {
		syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // The commands did not get to stop their servers.
	}
	require.NoError(r, err, "%s", out)
	return string(out)
}

// assertFit checks that a fit converged, with the given mean for a parameter. Its error
// is under sd/30, since the run has a thousand effective draws.
func assertFit(t *testing.T, out, name string, mean, sd float64) {
	assert.Contains(t, out, "converged: true")
	row := regexp.MustCompile(`(?m)^\s*` + name + `\s+(\S+)\s+\S+\s+(\S+)`).FindStringSubmatch(out)
	require.NotNil(t, row, out)
	for i, want := range []float64{mean, sd} {
		got, err := strconv.ParseFloat(row[1+i], 64)
		require.NoError(t, err, out)
		assert.InDelta(t, want, got, 5*sd/30, out)
	}
}
