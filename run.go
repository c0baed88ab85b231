package nurs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/driver"
	"github.com/nurs/nurs/internal/driver/chains"
	"github.com/nurs/nurs/internal/driver/ledger"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/kernel"
	"github.com/nurs/nurs/internal/model"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/words"
)

// With DiscardDraws, the diagnostics use a thinned sample of retainedPerESS draws for each
// effective one that is wanted, up to mostRetained, and at least leastRetained a chain.
const retainedPerESS, mostRetained, leastRetained = 8, 1e8, 200

// A sample of over retainedValues numbers gets fewer draws, down to leastRetainedPerESS. The run may then
// go on for longer before that sample shows the ESS.
const retainedValues, leastRetainedPerESS = 1e7, 2

// Run samples target from a rough start or from priors, with no tuning. opts may be
// nil. With Options.Priors or PriorTransform the target is the log likelihood, and no start is needed.
//
// It transforms the parameters to unconstrained ones, searches for peaks, fits a proposal,
// samples in epochs until a limit in opts is reached, and judges the draws. Between epochs
// it looks for mass that the chains miss, and fits the proposal again.
//
// Whether the draws can be trusted is for [Result.Converged] to say; a run that does not
// converge is not an error.
//
// Run is this library's extension of the paper's algorithm, which is [Sampler]. It is mostly
// adaptive independence Metropolis–Hastings. Its local moves use the paper's orbit engine, but
// most have only two points. Every move leaves the target exactly invariant.
//
// If the arguments are invalid (a [*FieldError]), a start has no density
// ([ErrBadStart]) or a checkpoint is refused ([ErrCheckpoint]), the Result is
// nil. After any other error, such as a [*DensityError] or that of ctx, the
// Result holds the draws so far.
func Run(ctx context.Context, target LogDensity, initial []float64, opts *Options) (*Result, error) {
	if ctx == nil {
		return nil, &FieldError{"ctx", "it is nil"}
	}
	if opts == nil {
		opts = new(Options)
	}
	m, err := newModel(ctx, target, initial, opts)
	if err != nil && err == ctx.Err() {
		return unstarted(m, opts.Checkpoint, err), err
	}
	if err != nil {
		return nil, err
	}
	out, err := driver.Run(ctx, config(m, target, opts))
	err = public(err, m.Names)
	if out == nil {
		return nil, err
	}
	if out.SaveErr != nil {
		err = errors.Join(err, out.SaveErr)
	}
	return newResult(out, opts.DiscardDraws, err), err
}

// config returns the request for the driver.
func config(m *model.Model, target LogDensity, o *Options) *driver.Config {
	request := ledger.Request{
		Draws: int64(o.Draws), Evals: o.MaxEvals, Search: o.SearchEvals, ESS: o.MinESS,
		Dim: len(m.Names), Chains: m.Chains, Thin: m.Thin,
	}
	cfg := &driver.Config{
		Model: m.Stored(), Target: target, Priors: m.Priors, Engine: newCurveEngine,
		Workers: o.Workers, BatchSize: o.BatchSize, Limits: request.Limits(),
		Output:   chains.Output{Thin: int64(m.Thin), Derived: len(o.Derived), Derive: derive(m, o.Derived), OnDraw: onDraw(m, o.OnDraw)},
		Progress: o.Progress, Dir: o.Checkpoint, Conflict: m.Conflict,
	}
	if m.Transform != nil {
		cfg.PriorTransform, cfg.Vet = m.Transform.Apply, m.CheckTransformed
	}
	cfg.Simulate = seeded(target)
	if o.DiscardDraws {
		ess := max(ledger.DefaultESS, o.MinESS)
		perESS := vec.Clip(retainedValues/float64(cfg.Model.Width())/ess, leastRetainedPerESS, retainedPerESS)
		retained := min(mostRetained, perESS*ess)
		cfg.Retain = 2 * max(leastRetained, int(retained)/m.Chains) // A trace halves itself when it is full.
	}
	return cfg
}

// curveLattice shows the engine the weights along one of Run's curves.
type curveLattice kernel.Weights

func (l curveLattice) logWeights(dst []float64, first int) error { return l(dst, first) }

// newCurveEngine returns the paper's orbit engine as Run's chains use it.
func newCurveEngine() kernel.Engine {
	e := &engine{biased: true, rule: stopRule{logCut: math.Log(kernel.Threshold)}}
	return func(weights kernel.Weights, origin float64, maxDoublings int, rng *rand.Rand) (kernel.Orbit, error) {
		e.maxDoublings = maxDoublings
		o, err := e.grow(curveLattice(weights), origin, rng.Uint64(), generator{rng})
		return kernel.Orbit{Pick: o.pick, Doublings: o.doublings, Stop: kernel.Stop(o.stop - StopNoUnderrun)}, err
	}
}

// derive returns a function that computes the quantities, or nil if there are none.
func derive(m *model.Model, quantities []Derived) func(dst, x []float64) error {
	if len(quantities) == 0 {
		return nil
	}
	scratch := make([]float64, len(m.Names))
	return func(dst, x []float64) error {
		for i, q := range quantities {
			copy(scratch, x)
			if err := eval.Protect(func() { dst[i] = q.Func(scratch) }); err != nil {
				return fmt.Errorf("nurs: derived quantity %s at %s: %w", words.Name(q.Name), words.Point(x[:len(m.Names)], m.Names), err)
			}
		}
		return nil
	}
}

// onDraw returns a function that gives f a scratch copy of a row, or nil if f is.
func onDraw(m *model.Model, f func(Draw) error) func(chain int, index int64, row []float64) error {
	if f == nil {
		return nil
	}
	var scratch []float64
	derived := transform.PointLen(m.Bounds)
	return func(chain int, index int64, row []float64) (err error) {
		scratch = append(scratch[:0], row...)
		d, end := len(m.Names), len(row)-draws.ExtraCols
		draw := Draw{chain, int(index), scratch[:d:d], scratch[derived:end:end], row[end+draws.ColLogProb]}
		panicked := eval.Protect(func() { err = f(draw) })
		err = cmp.Or(panicked, err)
		if err != nil {
			return fmt.Errorf("nurs: OnDraw: %w", err)
		}
		return nil
	}
}
