package runtest_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
)

// simulator is the checkpoint tests' model, with the outputs a·1, a·2 and so on.
func simulator(calls *atomic.Int64, hook func(call int64) error) nurs.SimulatorFunc {
	return func(_ context.Context, x, outputs []float64) (float64, error) {
		for i := range outputs {
			outputs[i] = x[0] * float64(i+1)
		}
		return modelDensity(x), hook(calls.Add(1))
	}
}

func withOutputs(opts nurs.Options, n int) nurs.Options {
	for i := range n {
		opts.Outputs = append(opts.Outputs, fmt.Sprintf("y[%d]", i+1))
	}
	return opts
}

func requireOwnOutputs(t *testing.T, res *nurs.Result, derived int) {
	for c, chain := range res.Chains {
		for i := range rows(chain) {
			for k, v := range res.Derived[c].RawRowView(i)[derived:] {
				if v != chain.At(i, 0)*float64(k+1) {
					require.Fail(t, "an output is from another point", "chain %d, draw %d", c, i)
				}
			}
		}
	}
}

func TestOutputsBelongToTheirDrawsAndCostNothing(t *testing.T) {
	t.Parallel()
	opts := modelOptions("")
	opts.Thin = 2
	var calls atomic.Int64
	want := mustRun(t, simulator(new(atomic.Int64), func(int64) error { return nil }), modelStart, opts)
	require.Equal(t, mustRun(t, modelDensity, modelStart, opts).Chains, want.Chains)
	res := mustRun(t, simulator(&calls, func(int64) error { return nil }), modelStart, withOutputs(opts, 1000))
	require.Equal(t, want.Chains, res.Chains)
	assert.Equal(t, want.Evals, calls.Load())
	assert.Equal(t, []string{"sum", "y[1]"}, res.DerivedNames[:2])
	requireOwnOutputs(t, res, 1)

	broken := errors.New("the mesh is tangled")
	opts = withOutputs(modelOptions(t.TempDir()), 3)
	opts.Thin = 2
	for stops, err := 0, broken; err != nil; stops++ {
		calls.Store(0)
		opts.Workers = stops % 4
		res, err = nurs.Run(background, simulator(&calls, func(call int64) error {
			if call > int64(8+20*stops) {
				return broken
			}
			return nil
		}), modelStart, &opts)
		if failure := (*nurs.DensityError)(nil); err != nil {
			require.ErrorIs(t, err, broken)
			require.NotErrorIs(t, err, nurs.ErrPanic)
			require.ErrorAs(t, err, &failure)
			require.Len(t, failure.Point, 4)
		}
	}
	require.Equal(t, want.Chains, res.Chains)
	requireOwnOutputs(t, res, 1)
}

func TestASimulatorIsCancelled(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(background)
	_, err := nurs.Run(ctx, nurs.SimulatorFunc(func(ctx context.Context, _, _ []float64) (float64, error) {
		cancel()
		<-ctx.Done()
		return 0, errors.New("killed")
	}), []float64{0}, nil)
	assert.Equal(t, context.Canceled, err)
}

func TestANewDerivedQuantityIsComputedForStoredDraws(t *testing.T) {
	t.Parallel()
	var calls atomic.Int64
	f := simulator(&calls, func(int64) error { return nil })
	opts := withOutputs(modelOptions(t.TempDir()), 2)
	first := mustRun(t, f, modelStart, opts)
	opts.Derived = slices.Insert(opts.Derived, 0, nurs.Derived{Name: "twice", Func: func(x []float64) float64 { return 2 * x[1] }})
	res := mustRun(t, f, modelStart, opts)
	require.Equal(t, first.Chains, res.Chains)
	assert.LessOrEqual(t, res.Evals, first.Evals+40, "only the check that the density is unchanged")
	x := res.Chains[2].RawRowView(7)
	assert.Equal(t, []float64{2 * x[1], x[0] + x[1], x[0], 2 * x[0]}, res.Derived[2].RawRowView(7))
	loaded, err := nurs.Load(opts.Checkpoint)
	require.NoError(t, err)
	requireSameDraws(t, res, loaded)
}
