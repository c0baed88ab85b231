package runtest_test

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"hash/crc32"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

// version1 holds runs of the checkpoint tests' model in format version 1. Every
// release must open them, so they are never written again.
const version1 = "../../testdata/checkpoint-v1"

var version1Stages = []string{"search", "warmup", "sampling", "finished"}

// version2 is the same for version 2. Its model also has a prior and outputs.
const version2 = "../../testdata/checkpoint-v2"

var version2Stages = []string{"starting", "scouting", "searching", "adapting", "checking", "trying", "sampling", "finished", "replaced"}

func withPrior(opts nurs.Options) nurs.Options {
	opts.Priors = []nurs.Prior{nil, nil, distuv.Uniform{Max: 2 * math.Pi}, nil}
	return withOutputs(opts, 2)
}

func TestVersion2OpensWholeAndResumes(t *testing.T) {
	t.Parallel()
	for _, stage := range version2Stages {
		t.Run(stage, func(t *testing.T) {
			var want content
			require.NoError(t, json.Unmarshal([]byte(files(t, version2+"/expected")[stage+".json"]), &want))
			res, err := nurs.Load(filepath.Join(version2, stage))
			require.NoError(t, err)
			assert.Equal(t, want, contentOf(res))
			requireGoesOn(t, withPrior(copyOf(t, filepath.Join(version2, stage))))
		})
	}
}

// version2Kinds holds the runs of blockRuns in version 2, finished and stopped in warm-up.
const version2Kinds = "../../testdata/checkpoint-v2-kinds"

func TestEveryKindOfParameterAndDensityOpensWholeAndResumes(t *testing.T) {
	t.Parallel()
	for kind, b := range blockRuns() {
		for _, name := range []string{kind + "-stopped", kind + "-finished"} {
			t.Run(name, func(t *testing.T) {
				var want content
				require.NoError(t, json.Unmarshal([]byte(files(t, version2Kinds+"/expected")[name+".json"]), &want))
				stored, err := nurs.Load(filepath.Join(version2Kinds, name))
				require.NoError(t, err)
				assert.Equal(t, want, contentOf(stored))

				b.opts.Checkpoint = copyOf(t, filepath.Join(version2Kinds, name)).Checkpoint
				b.opts.MinESS = 1500
				resumed, err := b.run(0)
				require.NoError(t, err)
				assert.True(t, resumed.Converged(), "%v", resumed.Warnings)
				assert.Greater(t, drawCount(resumed), drawCount(stored))
				if stored.Tuning != nil {
					requirePrefix(t, resumed, stored)
				}
			})
		}
	}
}

// content is what a loaded checkpoint must give.
type content struct {
	Names, DerivedNames       []string
	Chains, Derived, LogProbs [][]float64
	Seed                      uint64
	Evals                     int64
	Tuning                    *nurs.Tuning
	Modes                     []nurs.Mode
	Evidence                  *nurs.Evidence
}

func contentOf(r *nurs.Result) content {
	flat := func(chains []*mat.Dense) (data [][]float64) {
		for _, m := range chains {
			data = append(data, m.RawMatrix().Data)
		}
		return data
	}
	return content{r.Names, r.DerivedNames, flat(r.Chains), flat(r.Derived), r.LogProbs, r.Seed, r.Evals, r.Tuning, r.Modes, r.Evidence}
}

func TestVersion1OpensWhole(t *testing.T) {
	t.Parallel()
	var want content
	require.NoError(t, json.Unmarshal([]byte(files(t, version1+"/expected")["finished.json"]), &want))
	res, err := nurs.Load(version1 + "/finished")
	require.NoError(t, err)
	assert.Equal(t, want, contentOf(res))
}

// copyOf returns the options that resume a copy of a stored run.
func copyOf(t testing.TB, dir string) nurs.Options {
	opts := modelOptions(t.TempDir())
	require.NoError(t, os.CopyFS(opts.Checkpoint, os.DirFS(dir)))
	require.NoError(t, os.WriteFile(filepath.Join(opts.Checkpoint, "nurs.lock"), nil, 0o666))
	return opts
}

// requireGoesOn checks that a stored run keeps its draws and reaches a right answer.
func requireGoesOn(t *testing.T, opts nurs.Options) {
	var calls atomic.Int64
	before, err := nurs.Load(opts.Checkpoint)
	require.NoError(t, err)
	f := simulator(&calls, func(int64) error { return nil })
	opts.MinESS = 2000
	res := mustRun(t, f, modelStart, opts)
	assert.Equal(t, before.Evals+calls.Load(), res.Evals)
	requirePrefix(t, res, before)
	// a is N(1, 1) cut at 3.5. The bound on b takes 2e-5 of the mass.
	ratio := distuv.UnitNormal.Prob(2.5) / distuv.UnitNormal.CDF(2.5)
	assertMoments(t, res, 0, 1-ratio, math.Sqrt(1-2.5*ratio-ratio*ratio))
	after, err := nurs.Load(opts.Checkpoint)
	require.NoError(t, err)
	requireSameDraws(t, res, after)
}

func TestVersion1Resumes(t *testing.T) {
	t.Parallel()
	for _, stage := range version1Stages {
		t.Run(stage, func(t *testing.T) {
			opts := copyOf(t, filepath.Join(version1, stage))
			requireRefused(t, density(func(x []float64) float64 { return modelDensity(x) - 1 }), modelStart, opts, "the log density at")
			requireGoesOn(t, opts)
		})
	}
}

// A migration is one rename. A kill before it leaves the old state, and one after
// it leaves a new state that holds the same.
func TestMigrationIsAtomic(t *testing.T) {
	t.Parallel()
	for _, stage := range version1Stages {
		opts := copyOf(t, filepath.Join(version1, stage))
		want, err := nurs.Load(opts.Checkpoint)
		require.NoError(t, err)
		old := files(t, opts.Checkpoint)
		_, err = runFor(40, opts) // Beyond the check that the density is the same.
		require.ErrorIs(t, err, context.Canceled)
		migrated := files(t, opts.Checkpoint)
		require.Equal(t, old["nurs.draws"], migrated["nurs.draws"])
		require.EqualValues(t, 2, migrated["nurs.state"][8])

		killed := copyOf(t, filepath.Join(version1, stage))
		half := migrated["nurs.state"][:len(migrated["nurs.state"])/2]
		require.NoError(t, os.WriteFile(filepath.Join(killed.Checkpoint, "nurs.state.new"), []byte(half), 0o666))
		for _, o := range []nurs.Options{opts, killed} {
			got, err := nurs.Load(o.Checkpoint)
			require.NoError(t, err)
			got.Evals = want.Evals
			assert.Equal(t, contentOf(want), contentOf(got), stage)
		}
		requireGoesOn(t, killed)
	}
}

func TestAnUnknownWorkingStateCostsAWarmUpAndNoDraw(t *testing.T) {
	t.Parallel()
	opts := modelOptions(t.TempDir())
	first := mustRun(t, modelDensity, modelStart, opts)
	state, draws := readCheckpoint(t, opts.Checkpoint)
	binary.LittleEndian.PutUint32(state[8:], 1<<30)
	writeCheckpoint(t, opts.Checkpoint, 2, state, draws)
	loaded, err := nurs.Load(opts.Checkpoint)
	require.NoError(t, err)
	requireSameDraws(t, first, loaded)

	opts.OnDraw = func(d nurs.Draw) error {
		assert.GreaterOrEqual(t, d.Index, rows(first.Chains[d.Chain]))
		return nil
	}
	requireGoesOn(t, opts)
	loaded, err = nurs.Load(opts.Checkpoint)
	require.NoError(t, err)
	assert.NotEqual(t, first.Tuning.Scales, loaded.Tuning.Scales)
}

// writeCheckpoint writes the layout in docs/checkpoints.md.
func writeCheckpoint(t *testing.T, dir string, version uint32, state, draws []byte) {
	le := binary.LittleEndian
	data := le.AppendUint32([]byte("NURSSTAT"), version)
	data = append(le.AppendUint32(le.AppendUint64(data, uint64(len(draws))), crc32.ChecksumIEEE(draws)), state...)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "nurs.state"), le.AppendUint32(data, crc32.ChecksumIEEE(data)), 0o666))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "nurs.draws"), draws, 0o666))
}

func readCheckpoint(tb testing.TB, dir string) (state, draws []byte) {
	all := files(tb, dir)
	return []byte(all["nurs.state"][24 : len(all["nurs.state"])-4]), []byte(all["nurs.draws"])
}

func TestALaterVersionIsRefused(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	state, draws := readCheckpoint(t, version1+"/finished")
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
		state, draws := readCheckpoint(f, filepath.Join(version1, stage))
		f.Add(false, state, draws)
	}
	for _, stage := range version2Stages {
		state, draws := readCheckpoint(f, filepath.Join(version2, stage))
		f.Add(true, state[:16+binary.LittleEndian.Uint32(state[12:])], draws) // Load never reads the working state.
	}
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, second bool, state, draws []byte) {
		writeCheckpoint(t, dir, 1+uint32(indicator(second)), state, draws)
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
