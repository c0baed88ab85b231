package nurs

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/nurs/nurs/internal/chain"
	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/driver"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/move"
	"github.com/nurs/nurs/internal/words"
)

// Run samples target from a rough start or from priors, with no tuning. opts may be
// nil. With Options.Priors the target is the log likelihood, and initial may be nil.
//
// It places several chains, warms them up together, freezes the sampler that
// warm-up arrives at, looks for mass that the sampler misses, and keeps draws until
// a limit in opts is reached.
//
// Whether the draws can be trusted is for [Result.Converged] to say; a
// run that does not converge is not an error.
//
// Run extends the paper's algorithm with warm-up and with curved and fresh orbits,
// which all leave the target exactly invariant.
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
	m, err := newModel(target, initial, opts)
	if err != nil {
		return nil, err
	}
	cfg := &driver.Config{
		Model: m.stored(), Target: target, Priors: m.Priors, BatchSize: opts.BatchSize, Engine: newCurveEngine, Workers: opts.Workers,
		Derive: m.derive(opts.Derived), OnDraw: m.onDraw(opts.OnDraw), Progress: opts.Progress,
		Dir: opts.Checkpoint, Conflict: m.conflict,
	}
	cfg.Simulate, _ = target.(SimulatorFunc)
	cfg.Limits = driver.NewLimits(&cfg.Model, int64(opts.Draws), opts.MaxEvals, opts.SearchEvals, opts.MinESS)
	if opts.DiscardDraws {
		cfg.Retain = 2 * max(200, int(min(1e8, 8*max(driver.DefaultESS, opts.MinESS)))/m.Chains)
	}
	out, err := driver.Run(ctx, cfg)
	if err = public(err, m.Names); out == nil || errors.Is(err, ErrBadStart) {
		return nil, err
	}
	if out.SaveErr != nil {
		err = errors.Join(err, out.SaveErr)
	}
	return newResult(out, opts.DiscardDraws, err), err
}

// curveLattice shows the engine the weights along one of Run's curves.
type curveLattice chain.Weights

func (l curveLattice) logWeights(dst []float64, first int) error { return l(dst, first) }

// newCurveEngine returns the paper's orbit engine as Run's chains use it.
func newCurveEngine() chain.Engine {
	e := &engine{biased: true, rule: stopRule{logCut: math.Log(move.Cut)}}
	return func(weights chain.Weights, origin float64, maxDoublings int, rng *rand.Rand) (chain.Orbit, error) {
		e.maxDoublings = maxDoublings
		o, err := e.grow(curveLattice(weights), origin, rng.Uint64(), generator{rng})
		return chain.Orbit{Pick: o.pick, Doublings: o.doublings, Stop: int(o.stop - StopNoUnderrun)}, err
	}
}

// derive returns a function that computes the quantities, or nil if there are none.
func (m *model) derive(quantities []Derived) func(dst, x []float64) error {
	if len(quantities) == 0 {
		return nil
	}
	scratch := make([]float64, len(m.Names))
	return func(dst, x []float64) error {
		for i, q := range quantities {
			copy(scratch, x)
			if err := eval.Protect(func() { dst[i] = q.Func(scratch) }); err != nil {
				return fmt.Errorf("nurs: derived quantity %s at %s: %w", words.Name(q.Name), words.Point(x, m.Names), err)
			}
		}
		return nil
	}
}

// onDraw returns a function that gives f a scratch copy of a row, or nil if f is.
func (m *model) onDraw(f func(Draw) error) func(chain int, index int64, row []float64) error {
	if f == nil {
		return nil
	}
	var scratch []float64
	return func(chain int, index int64, row []float64) (err error) {
		scratch = append(scratch[:0], row...)
		d, end := len(m.Names), len(row)-draws.ExtraCols
		draw := Draw{chain, int(index), scratch[:d:d], scratch[d:end:end], row[end+draws.ColLogProb]}
		if panicked := eval.Protect(func() { err = f(draw) }); panicked != nil {
			err = panicked
		}
		if err != nil {
			return fmt.Errorf("nurs: OnDraw: %w", err)
		}
		return nil
	}
}
