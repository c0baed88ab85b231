package nursexec_test

import (
	"encoding/binary"
	"errors"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/nursexec"
)

// home makes a user's directory with these files, and these links by their targets. A target that
// begins with a slash is made absolute.
func home(t *testing.T, files, links map[string]string) string {
	dir := t.TempDir()
	place := func(name string) string {
		path := filepath.Join(dir, name)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o777))
		return path
	}
	for name, text := range files {
		require.NoError(t, os.WriteFile(place(name), []byte(text), 0o666))
	}
	for name, target := range links {
		if target[0] == '/' {
			target = filepath.Join(dir, target)
		}
		require.NoError(t, os.Symlink(target, place(name)))
	}
	return dir
}

func TestLinksAreReadAndNeverWrittenThrough(t *testing.T) {
	t.Parallel()
	files := map[string]string{"shared/in": "7\n", "shared/out": "8\n", "mesh": "9\n", "case/real": "6\n"}
	for name, c := range map[string]struct {
		links               map[string]string
		input, read, result string
		want                float64
	}{
		"an absolute link":       {map[string]string{"case/in": "/shared/in"}, "case/in", "case/in", "out", 1},
		"under a link":           {map[string]string{"case/d": "/shared"}, "case/d/in", "case/d/in", "case/d/out", 1},
		"a relative link":        {map[string]string{"case/mesh": "../mesh"}, "in", "case/mesh", "out", 9},
		"a link as the result":   {map[string]string{"case/out": "/shared/out"}, "in", "in", "case/out", 1},
		"a link to nothing":      {map[string]string{"case/out": "/shared/new"}, "in", "in", "case/out", 1},
		"a link to the input":    {map[string]string{"case/alias": "/case/real"}, "case/real", "case/alias", "out", 1},
		"a link to a new input":  {map[string]string{"case/alias": "new"}, "case/new", "case/alias", "out", 1},
		"an input's own default": {map[string]string{"case/in": "real"}, "case/in", "case/real", "out", 6},
		"loops":                  {map[string]string{"case/self": ".", "case/up": "..", "shared/back": "../case"}, "case/up/mesh", "case/self/up/mesh", "out", 1},
	} {
		dir := home(t, files, c.links)
		e := inTempDir(t, &nursexec.Executable{
			Command: program("copies", c.result, c.read), Files: []string{filepath.Join(dir, "case")},
			Inputs: map[string]string{c.input: "{{.x0}}"}, Result: c.result,
		})
		value, err := e.Simulate(t.Context(), []float64{1}, nil)
		require.NoError(t, err, name)
		assert.Equal(t, c.want, value, name)
		for file, want := range files {
			text, err := os.ReadFile(filepath.Join(dir, file))
			require.NoError(t, err, name)
			assert.Equal(t, want, string(text), name)
		}
		assert.NoFileExists(t, filepath.Join(dir, "shared", "new"), name)
	}
}

func TestADirectoryIsNotCopiedIntoItself(t *testing.T) {
	dir := t.TempDir()
	e := closing(t, &nursexec.Executable{Command: program("echo"), Files: []string{dir}, TempDir: dir})
	_, err := e.Simulate(t.Context(), []float64{1}, nil)
	assert.ErrorContains(t, err, "holds TempDir")
}

func TestAnOldResultIsNeverRead(t *testing.T) {
	t.Parallel()
	dir := home(t, map[string]string{"case/out": "-1", "old": "-1"}, map[string]string{"case/near": "out", "case/far": "/old", "case/here": "."})
	for _, result := range []string{"case/out", "./case//out", "case/near", "case/far", "case/here/out", "in"} {
		e := &nursexec.Executable{
			Command: program("once", "STOP"), Files: []string{filepath.Join(dir, "case")},
			Inputs: map[string]string{"in": "{{.x0}}"}, Result: result,
		}
		_, err := inTempDir(t, e).Simulate(t.Context(), []float64{1}, nil)
		assert.ErrorContains(t, err, "did not write the Result", result)

		e = &nursexec.Executable{Command: program("writes", result, "-2"), Files: e.Files, Inputs: e.Inputs, Result: result}
		value, err := inTempDir(t, e).Simulate(t.Context(), []float64{1}, nil)
		require.NoError(t, err, result)
		assert.Equal(t, -2.0, value, result)
	}
}

func TestAnOldOutputIsOlderThanTheInputs(t *testing.T) {
	dir := home(t, map[string]string{"case/out": "-1"}, nil)
	yesterday := time.Now().Add(-24 * time.Hour)
	require.NoError(t, os.Chtimes(filepath.Join(dir, "case/out"), yesterday, yesterday))
	e := inTempDir(t, &nursexec.Executable{Command: program("once", "fail"), Files: []string{filepath.Join(dir, "case")}})
	_, err := e.Simulate(t.Context(), []float64{1}, nil)
	copied, err := os.Stat(filepath.Join(failureOf(t, err).Dir, "case/out"))
	require.NoError(t, err)
	assert.WithinDuration(t, yesterday, copied.ModTime(), time.Minute)
}

func TestALogIsNotReadWhereTheTableIsMissing(t *testing.T) {
	const output = "{{if lt .x0 2}}T H\n1 1.5\n2 2.5{{else}}ITER 1 RESID 0.5\nITER 2 RESID 0.4{{end}}\n"
	e := inTempDir(t, &nursexec.Executable{Command: program("once", output), Columns: []int{1}})
	predictions := make([]float64, 2)
	require.NoError(t, e.Predict(t.Context(), []float64{1}, predictions))
	assert.ErrorContains(t, e.Predict(t.Context(), []float64{3}, predictions), `see the line "ITER 2 RESID 0.4"`)
}

func TestFailuresDoNotFillTheDisk(t *testing.T) {
	t.Parallel()
	e := inTempDir(t, &nursexec.Executable{Command: program("once", "")})
	var dirs []string
	for range 25 {
		_, err := e.Simulate(t.Context(), []float64{1}, nil)
		dirs = append(dirs, failureOf(t, err).Dir)
	}
	assert.Len(t, entries(t, e.TempDir), 21)
	assert.DirExists(t, dirs[0])
	assert.DirExists(t, dirs[24])
}

func TestPredictNeedsNoLikelihood(t *testing.T) {
	t.Parallel()
	bigEndian := func(output []byte, reply []float64) error {
		for i := range reply {
			reply[i] = float64(binary.BigEndian.Uint16(output[2*i:]) - 0x2020)
		}
		return nil
	}
	for name, e := range map[string]*nursexec.Executable{
		"numbers":   {Command: program("echo"), Predictions: 2},
		"Dakota":    {Command: program("once", "{{.x0}} f1\n{{.x1}} f2\n"), Columns: []int{0}},
		"one row":   {Command: program("once", "T 9\nT A B\n9 {{.x1}} {{.x0}}"), Columns: []int{2, 1}},
		"NumPy":     {Command: program("once", "start\ny = [{{.x0}}.\n {{.x1}}.]\n9"), Marker: "y ="},
		"Read":      {Command: program("once", "  \x20\x22"), Read: bigEndian},
		"UTF-16 LE": {Command: program("copies", "out", "in"), Inputs: map[string]string{"in": "\xff\xfe0\x00 \x002\x00"}, Result: "out"},
	} {
		predictions := make([]float64, 2)
		require.NoError(t, inTempDir(t, e).Predict(t.Context(), []float64{0, 2}, predictions), name)
		assert.Equal(t, []float64{0, 2}, predictions, name)
	}

	pipe, predictions := closing(t, &nursexec.Pipe{Command: program("says", "[[1. 2.]\n\n [3. 4.]]\n")}), make([]float64, 4)
	for range 2 {
		require.NoError(t, pipe.Predict(t.Context(), []float64{1}, predictions))
		assert.Equal(t, []float64{1, 2, 3, 4}, predictions)
	}
	assert.ErrorContains(t, pipe.Predict(t.Context(), []float64{1}, predictions[:3]), "has 4 numbers, not 3")
}

func TestTheErrorOfReadIsTheProgramsFailure(t *testing.T) {
	garbled := errors.New("garbled")
	e := inTempDir(t, &nursexec.Executable{Command: program("echo"), Read: func([]byte, []float64) error { return garbled }})
	_, err := e.Simulate(t.Context(), []float64{1}, nil)
	assert.ErrorIs(t, err, garbled)
	assert.DirExists(t, failureOf(t, err).Dir)
}

func TestAReplyOfFailIsPutToImpossible(t *testing.T) {
	t.Parallel()
	always := func(*nursexec.Error) bool { return true }
	for _, reply := range []string{"fail\n", "FAIL: no convergence\n", " Failed\n"} {
		e := inTempDir(t, &nursexec.Executable{Command: program("once", reply), Columns: []int{0}, Impossible: always})
		pipe := closing(t, &nursexec.Pipe{Command: program("says", reply), Impossible: always})
		for _, simulate := range []nurs.SimulatorFunc{e.Simulate, pipe.Simulate} {
			value, err := simulate(t.Context(), []float64{1}, nil)
			require.NoError(t, err, reply)
			assert.Equal(t, math.Inf(-1), value)
		}
		predictions := []float64{0}
		require.NoError(t, e.Predict(t.Context(), []float64{1}, predictions))
		assert.True(t, math.IsNaN(predictions[0]))
	}
	_, err := inTempDir(t, &nursexec.Executable{Command: program("once", "fail")}).Simulate(t.Context(), []float64{1}, nil)
	assert.ErrorContains(t, err, "says that it failed")
}

func TestAStrayLineShiftsNoReply(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux tells when a program is reading")
	}
	for when, want := range map[string][]float64{"before": {1, 2, stray}, "after": {1, 2, 3}} {
		pipe := closing(t, &nursexec.Pipe{Command: program("strays", when)})
		for i := range want {
			value, err := pipe.Simulate(t.Context(), []float64{float64(1 + i)}, nil)
			if err != nil { // On a busy machine both lines may have come by now.
				require.ErrorContains(t, err, "extra line")
				return
			}
			require.Equal(t, want[i], value)
		}
		_, err := pipe.Simulate(t.Context(), []float64{4}, nil)
		assert.ErrorContains(t, err, "extra line", when)
	}
}
