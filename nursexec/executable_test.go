package nursexec_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/nursexec"
)

// inTempDir gives e a TempDir of its own, and closes it at the end of the test.
func inTempDir(t *testing.T, e *nursexec.Executable) *nursexec.Executable {
	e.TempDir = t.TempDir()
	return closing(t, e)
}

func entries(t *testing.T, dir string) []os.DirEntry {
	found, err := os.ReadDir(dir)
	require.NoError(t, err)
	return found
}

func TestTemplatesAndFilesReachTheProgram(t *testing.T) {
	home := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(home, "tables"), 0o777))
	require.NoError(t, os.WriteFile(filepath.Join(home, "tables", "a"), []byte("7\n"), 0o666))
	require.NoError(t, os.WriteFile(filepath.Join(home, "b"), []byte("8\n"), 0o666))
	e := inTempDir(t, &nursexec.Executable{
		Command: program("copies", "out", "deck/in", "tables/a", "b"),
		Names:   []string{"rate", "k[1]"},
		Inputs:  map[string]string{"deck/in": `{{printf "%25s" .rate}} {{index . "k[1]"}}` + "\n{{.Seed}} {{.X}}\n"},
		Files:   []string{filepath.Join(home, "tables"), filepath.Join(home, "b")},
		Result:  "out",
	})
	outputs := make([]float64, 6)
	value, err := e.SimulateSeeded(t.Context(), 42, []float64{math.Pi, 1e-300}, outputs)
	require.NoError(t, err)
	assert.Equal(t, math.Pi, value)
	assert.Equal(t, []float64{1e-300, 42, math.Pi, 1e-300, 7, 8}, outputs)
	assert.Empty(t, entries(t, e.TempDir))
}

func TestWaysToPassAPointAndReadAReply(t *testing.T) {
	for name, e := range map[string]*nursexec.Executable{
		"a line of input": {Command: program("echo")},
		"Stdin":           {Command: program("echo"), Stdin: "{{.x0}}"},
		"an argument":     {Command: program("once", "{{.x0}}")},
		"Env":             {Command: program("env", "REPLY"), Env: []string{"REPLY=-2.5"}},
		"Marker":          {Command: program("once", "SOLVER $HOME; 2.1\r\n LOGL = {{.x0}}\r\nbye"), Marker: "LOGL ="},
	} {
		value, err := inTempDir(t, e).Simulate(t.Context(), []float64{-2.5}, nil)
		require.NoError(t, err, name)
		assert.Equal(t, -2.5, value, name)
	}
}

func TestAFailedEvaluationKeepsItsDirectory(t *testing.T) {
	t.Parallel()
	for says, e := range map[string]*nursexec.Executable{
		`exit status 3, after printing "-1.2"`: {Command: program("moody")},
		"the solver diverged":                  {Command: program("moody"), Result: "out"},
		"within the Timeout":                   {Command: program("sleeps"), Timeout: 50 * time.Millisecond},
		`did not write the Result file "out"`:  {Command: program("echo"), Result: "out"},
		"SOLVER 2.1: done":                     {Command: program("copies", "out"), Result: "out"},
		"exited with no reply":                 {Command: program("once", "\n")},
		`no line has the Marker "L="`:          {Command: program("echo"), Marker: "L="},
		"has 2 numbers, not 1":                 {Command: program("once", "L=1\nL=2"), Marker: "L="},
		"overflowed its format":                {Command: program("once", "*****")},
		"the limit of 16 MiB":                  {Command: program("floods")},
	} {
		e.Inputs = map[string]string{"in": "{{.X}}"}
		_, err := inTempDir(t, e).Simulate(t.Context(), []float64{crashes}, nil)
		dir := failureOf(t, err).Dir
		for _, part := range []string{says, "at [101]", dir} {
			assert.ErrorContains(t, err, part)
		}
		input, err := os.ReadFile(filepath.Join(dir, "in"))
		require.NoError(t, err, says)
		assert.Equal(t, "101", string(input))
	}
}

func TestAnImpossiblePointLeavesNoDirectory(t *testing.T) {
	e := inTempDir(t, &nursexec.Executable{
		Command: program("sleeps"), Timeout: 50 * time.Millisecond,
		Impossible: func(e *nursexec.Error) bool { return e.TimedOut && e.ExitCode == -1 && e.Point[0] > 0 },
	})
	value, err := e.Simulate(t.Context(), []float64{1}, nil)
	require.NoError(t, err)
	assert.Equal(t, math.Inf(-1), value)
	assert.Empty(t, entries(t, e.TempDir))

	_, err = e.Simulate(t.Context(), []float64{-1}, nil)
	assert.DirExists(t, failureOf(t, err).Dir)
}

func TestABadExecutableIsNamedBeforeItRuns(t *testing.T) {
	input := func(text string) map[string]string { return map[string]string{"in": text} }
	for says, e := range map[string]*nursexec.Executable{
		`Inputs: "../in" is not`:      {Inputs: map[string]string{"../in": ""}},
		`Result: "../out" is not`:     {Result: "../out"},
		"Result: it is among Files":   {Result: "doc.go", Files: []string{"doc.go"}},
		"no-such-file":                {Files: []string{"no-such-file"}},
		`two have the name "doc.go"`:  {Files: []string{"doc.go", "../doc.go"}},
		`Names: "X"`:                  {Names: []string{"X"}},
		"it has 2 names":              {Names: []string{"a", "b"}},
		"invalid Stdin":               {Stdin: "{{.x0"},
		`no entry for key "rat"`:      {Inputs: input("{{.rat}}")},
		`no entry for key "Seed"`:     {Inputs: input("{{.Seed}}")},
		`no parameter is named "rat"`: {Inputs: input(`{{index . "rat"}}`)},
		"%!x(number)":                 {Inputs: input(`{{printf "%.3x" .x0}}`)},
		"(MISSING)":                   {Inputs: input(`{{printf "%s %s" .x0}}`)},
		"Columns: Read is set":        {Columns: []int{0}, Read: func([]byte, []float64) error { return nil }},
		"counted from 0":              {Columns: []int{-1}},
	} {
		e.Command = program("echo")
		_, err := inTempDir(t, e).Simulate(t.Context(), []float64{1}, nil)
		var bad *nurs.FieldError
		assert.ErrorAs(t, err, &bad, says)
		assert.ErrorContains(t, err, says)
		assert.Empty(t, entries(t, e.TempDir))
	}
}

// BenchmarkExecutable includes the start of the program, which is the test binary.
func BenchmarkExecutable(b *testing.B) {
	benchmark(b, closing(b, &nursexec.Executable{Command: program("normal", "%v")}).Simulate)
}
