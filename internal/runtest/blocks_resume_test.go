package runtest_test

import (
	"context"
	"math"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

// blockRun is a run with an output and a derived quantity, which are the same as its last two parameters.
type blockRun struct {
	start []float64
	opts  nurs.Options
	// noise is the sd of that in the log likelihood, which is a StochasticFunc unless it is 0.
	noise float64
}

func blockRuns() map[string]blockRun {
	nan, normal := math.NaN(), distuv.UnitNormal
	return map[string]blockRun{
		"stochastic": {noise: 0.7, opts: nurs.Options{
			Names: []string{"k", "a", "b"}, Bounds: []nurs.Bound{nurs.Integers(-2, 2), {}, {}}, Priors: []nurs.Prior{nil, normal, normal},
		}},
		"blocks": {start: []float64{nan, 7, nan, nan, nan, nan, nan}, opts: nurs.Options{
			Names: []string{"k", "fixed", "angle", "p", "q", "low", "high"},
			Bounds: slices.Concat(
				[]nurs.Bound{nurs.Integers(-2, 2), nurs.Fixed(), nurs.Periodic(0, 1)}, nurs.Simplex(2), nurs.Ordered(2, nurs.Bound{}),
			),
			Priors: []nurs.Prior{nil, nil, distuv.Uniform{Max: 1}, nil, nil, normal, normal},
		}},
		"transform": {opts: nurs.Options{Names: []string{"k", "a", "b"}, PriorTransform: func(x, u []float64) {
			x[0], x[1], x[2] = math.Floor(3*u[0]), probit(u[1]), math.Abs(u[2]-0.5)
			clear(u)
		}}},
	}
}

// run cancels the run after so many evaluations, unless that is 0.
func (b blockRun) run(calls int64) (*nurs.Result, error) {
	ctx, cancel := context.WithCancel(background)
	defer cancel()
	d := len(b.opts.Names)
	b.opts.Seed, b.opts.MinESS, b.opts.SearchEvals = 1, max(b.opts.MinESS, 300), 3000
	b.opts.Outputs = []string{"output"}
	b.opts.Derived = append(b.opts.Derived, nurs.Derived{Name: "derived", Func: func(x []float64) float64 { return x[len(x)-2] }})
	var made atomic.Int64
	exact := func(_ context.Context, x, outputs []float64) (float64, error) {
		if made.Add(1) == calls {
			cancel()
		}
		outputs[0] = x[len(x)-1]
		return logNormal(x[0]/2, x[d-2], 2), nil
	}
	if b.noise == 0 {
		return nurs.Run(ctx, nurs.SimulatorFunc(exact), b.start, &b.opts)
	}
	return nurs.Run(ctx, nurs.StochasticFunc(func(ctx context.Context, seed uint64, x, outputs []float64) (float64, error) {
		logLik, err := exact(ctx, x, outputs)
		return logLik + logNormalNoise(seed, b.noise), err
	}), b.start, &b.opts)
}

func TestBlocksShowOnlyTheCallersParameters(t *testing.T) {
	t.Parallel()
	for name, b := range blockRuns() {
		t.Run(name, func(t *testing.T) {
			d := len(b.opts.Names)
			var first []float64
			b.opts.OnDraw = func(draw nurs.Draw) error {
				require.Len(t, draw.X, d)
				require.Equal(t, draw.X[d-2:], draw.Derived)
				if draw.Chain == 0 && draw.Index == 0 {
					first = slices.Clone(draw.X)
				}
				return nil
			}
			res, err := b.run(0)
			require.NoError(t, err)
			assert.True(t, res.Converged(), "%v", res.Warnings)
			assert.Equal(t, first, res.Chains[0].RawRowView(0))
			assert.Equal(t, first[d-2:], res.Derived[0].RawRowView(0))
			assert.Len(t, res.Modes[0].Point, d)
			assert.Len(t, res.Tuning.Scales, d)

			b.opts.DiscardDraws = true
			discarded, err := b.run(0)
			require.NoError(t, err)
			rows := discarded.Summary().Rows
			assert.Equal(t, rows[d-1].Mean, rows[d+1].Mean)
		})
	}
}

func TestBlocksResumeToTheSameDraws(t *testing.T) {
	t.Parallel()
	for name, b := range blockRuns() {
		t.Run(name, func(t *testing.T) {
			whole, err := b.run(0)
			require.NoError(t, err)
			b.opts.Checkpoint, b.opts.Workers = t.TempDir(), 3
			var res *nurs.Result
			stops := -1
			for err = context.Canceled; err != nil; stops++ {
				require.ErrorIs(t, err, context.Canceled)
				res, err = b.run(whole.Evals / 7)
			}
			require.Greater(t, stops, 5)
			requireSameDraws(t, whole, res)

			loaded, err := nurs.Load(b.opts.Checkpoint)
			require.NoError(t, err)
			requireSameDraws(t, whole, loaded)
			assert.Equal(t, whole.Summary().String(), loaded.Summary().String())

			b.opts.Derived = []nurs.Derived{{Name: "added", Func: func(x []float64) float64 { return x[0] }}}
			wider, err := b.run(0)
			require.NoError(t, err)
			assert.Equal(t, whole.Chains, wider.Chains)
			assert.Equal(t, whole.Chains[0].At(0, 0), wider.Derived[0].At(0, 0))

			cause := "Integers(-2, 2) and is now Integers(-2, 3)"
			if was := b.opts.PriorTransform; was == nil {
				b.opts.Bounds[0] = nurs.Integers(-2, 3)
			} else {
				cause = "PriorTransform gave"
				b.opts.PriorTransform = func(x, u []float64) {
					was(x, u)
					x[2] *= 2
				}
			}
			_, err = b.run(0)
			assert.ErrorIs(t, err, nurs.ErrCheckpoint)
			assert.ErrorContains(t, err, cause)
		})
	}
}
