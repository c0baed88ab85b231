package nurs_test

import (
	"encoding/binary"
	"encoding/json"
	"hash/crc32"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
)

// version1 holds runs of the checkpoint tests' model in format version 1. Every
// release must open them, so they are never written again.
const version1 = "testdata/checkpoint-v1"

var version1Stages = []string{"search", "warmup", "sampling", "finished"}

// content is what a loaded checkpoint must give.
type content struct {
	Names, DerivedNames       []string
	Chains, Derived, LogProbs [][]float64
	Seed                      uint64
	Evals                     int64
	Tuning                    *nurs.Tuning
}

func contentOf(r *nurs.Result) content {
	flat := func(chains []*mat.Dense) (data [][]float64) {
		for _, m := range chains {
			data = append(data, m.RawMatrix().Data)
		}
		return data
	}
	return content{r.Names, r.DerivedNames, flat(r.Chains), flat(r.Derived), r.LogProbs, r.Seed, r.Evals, r.Tuning}
}

func TestVersion1OpensWhole(t *testing.T) {
	var want content
	require.NoError(t, json.Unmarshal([]byte(files(t, version1+"/expected")["finished.json"]), &want))
	res, err := nurs.Load(version1 + "/finished")
	require.NoError(t, err)
	assert.Equal(t, want, contentOf(res))
}

func TestVersion1Resumes(t *testing.T) {
	for _, stage := range version1Stages {
		opts := modelOptions(t.TempDir())
		require.NoError(t, os.CopyFS(opts.Checkpoint, os.DirFS(filepath.Join(version1, stage))))
		before, err := nurs.Load(opts.Checkpoint)
		require.NoError(t, err)
		f := &counting{LogDensity: modelDensity}
		res := mustRun(t, f, modelStart, opts)
		assert.True(t, res.Converged(), stage)
		assert.Equal(t, before.Evals+f.calls.Load(), res.Evals, stage)
		requirePrefix(t, res, before)
	}
}

// The encoding passes over a field that it does not know, so renaming one would
// lose its value without an error.
func TestEveryFieldOfVersion1IsStillRead(t *testing.T) {
	stored := strings.Split(strings.TrimSpace(files(t, version1+"/expected")["fields.txt"]), "\n")
	assert.Subset(t, nurs.StoredFields(), stored)
}

// writeCheckpoint writes the layout in docs/checkpoints.md.
func writeCheckpoint(t *testing.T, dir string, version uint32, state, draws []byte) {
	le := binary.LittleEndian
	data := le.AppendUint32([]byte("NURSSTAT"), version)
	data = append(le.AppendUint32(le.AppendUint64(data, uint64(len(draws))), crc32.ChecksumIEEE(draws)), state...)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "nurs.state"), le.AppendUint32(data, crc32.ChecksumIEEE(data)), 0o666))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "nurs.draws"), draws, 0o666))
}

func readCheckpoint(tb testing.TB, stage string) (state, draws []byte) {
	all := files(tb, filepath.Join(version1, stage))
	return []byte(all["nurs.state"][24 : len(all["nurs.state"])-4]), []byte(all["nurs.draws"])
}

func TestALaterVersionIsRefused(t *testing.T) {
	dir := t.TempDir()
	state, draws := readCheckpoint(t, "finished")
	writeCheckpoint(t, dir, 1, state, draws)
	_, err := nurs.Load(dir)
	require.NoError(t, err)
	writeCheckpoint(t, dir, 99, state, draws)
	_, err = nurs.Load(dir)
	assert.ErrorContains(t, err, "format version 99")
}

// FuzzLoad gives the files right checksums, so that it reaches what lies behind them.
func FuzzLoad(f *testing.F) {
	for _, stage := range version1Stages {
		state, draws := readCheckpoint(f, stage)
		f.Add(state, draws)
	}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, state, draws []byte) {
		writeCheckpoint(t, dir, 1, state, draws)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		res, err := nurs.Load(dir)
		runtime.ReadMemStats(&after)
		require.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(64<<20+1000*(len(state)+len(draws))))
		if err != nil {
			require.ErrorIs(t, err, nurs.ErrCheckpoint)
			return
		}
		require.Len(t, res.Summary().Rows, len(slices.Concat(res.Names, res.DerivedNames)))
	})
}
