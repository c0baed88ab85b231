package calllog

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs/internal/checkpoint"
)

var (
	header  = Header{Version, 1, 2}
	example = []Entry{
		{Fit: &Fit{Seed: 1<<63 + 1}},
		{Call: &Call{Inputs: []float64{0.1}, Predictions: []float64{1.0 / 3, -5e-324}}},
		{Call: &Call{Inputs: []float64{2}, Error: "two\nlines"}},
		{Search: &Search{Lower: []float64{0}, Upper: []float64{3}, Draws: 20, Peaks: [][]float64{{0.1}}}},
	}
)

func written(t testing.TB) (dir string, text []byte) {
	dir = t.TempDir()
	l, _, err := Open(dir, 1, 2)
	require.NoError(t, err)
	defer l.Close()
	for _, e := range example {
		require.NoError(t, l.Append(e))
	}
	text, err = os.ReadFile(filepath.Join(dir, File))
	require.NoError(t, err)
	return dir, text
}

func TestALogCutAnywhereKeepsItsWholeLines(t *testing.T) {
	_, text := written(t)
	for n := range len(text) + 1 {
		entries, length, err := read(bytes.NewReader(text[:n]), header)
		require.NoError(t, err)
		assert.Equal(t, example[:max(0, bytes.Count(text[:n], []byte("\n"))-1)], append([]Entry{}, entries...))
		assert.EqualValues(t, bytes.LastIndexByte(text[:n], '\n')+1, length)
	}
}

func TestAppendingGoesOnAfterATornLine(t *testing.T) {
	dir, text := written(t)
	require.NoError(t, os.WriteFile(filepath.Join(dir, File), text[:len(text)-5], 0o666))
	l, _, err := Open(dir, 1, 2)
	require.NoError(t, err)
	require.NoError(t, l.Append(example[3]))
	l.Close()
	again, err := os.ReadFile(filepath.Join(dir, File))
	require.NoError(t, err)
	assert.Equal(t, text, again)
}

func TestAnyFlippedByteIsRefused(t *testing.T) {
	_, text := written(t)
	for i := range len(text) - 1 {
		flipped := slices.Clone(text)
		flipped[i] ^= 1
		_, _, err := read(bytes.NewReader(flipped), header)
		assert.ErrorContains(t, err, "damaged")
	}
}

func TestRefusalsChangeNothing(t *testing.T) {
	dir, text := written(t)
	_, _, err := Open(dir, 1, 3)
	assert.ErrorIs(t, err, checkpoint.Err)
	assert.ErrorContains(t, err, "makes 2 predictions")

	l, entries, err := Open(dir, 1, 2)
	require.NoError(t, err)
	defer l.Close()
	assert.Equal(t, example, entries)
	_, _, err = Open(dir, 1, 2)
	assert.ErrorContains(t, err, "in use")

	after, err := os.ReadFile(filepath.Join(dir, File))
	require.NoError(t, err)
	assert.Equal(t, text, after)
}

// FuzzRead gives each line its checksum, so that the decoder is reached.
func FuzzRead(f *testing.F) {
	f.Add([]byte(`{"version":1,"inputs":1,"predictions":2}` + "\n" + `{"call":{"inputs":[1],"predictions":[2,3]}}`))
	f.Add([]byte(`{"version":1,"inputs":1,"predictions":2}` + "\n" + `{"call":{"inputs":[1],"predictions":[]}}`))
	f.Fuzz(func(t *testing.T, bodies []byte) {
		var text []byte
		for body := range bytes.SplitSeq(bodies, []byte("\n")) {
			text = fmt.Appendf(text, sumFormat+"%s\n", crc32.ChecksumIEEE(body), body)
		}
		entries, _, _ := read(bytes.NewReader(text), header)
		for _, e := range entries {
			if e.Call != nil {
				assert.Len(t, e.Call.Inputs, 1)
				assert.True(t, e.Call.Predictions == nil || len(e.Call.Predictions) == 2)
			}
		}
	})
}
