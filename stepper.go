package nurs

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/eval"
)

// transition is what differs between Sampler, HitAndRun and RWM.
type transition interface {
	// prepare checks the fields and readies the kernel for points of length dim.
	prepare(dim int) error
	// move makes one transition from x, whose log density is logProb. It
	// changes x only if it succeeds.
	move(x []float64, logProb float64) (Stats, error)
}

// stepper is what Sampler, HitAndRun and RWM share: a random stream, an
// evaluator, and the chain that Sample continues.
type stepper struct {
	source  forwardSource
	own     rand.Source // used while Src is nil
	rng     generator
	density eval.Evaluator
	single  eval.List
	value   [1]float64
	initial []float64 // where the chain began
	chain   []float64
	err     error
}

// forwardSource lets one rand.Rand follow a Src field that may change.
type forwardSource struct{ rand.Source }

func (k *stepper) prepare(target LogDensity, src rand.Source, dim, workers int) error {
	if err := checkTarget("Target", target, dim); err != nil {
		return err
	}
	if src == nil {
		if k.own == nil {
			k.own = rand.NewPCG(rand.Uint64(), rand.Uint64())
		}
		src = k.own
	}
	k.source.Source = src
	if k.rng.Rand == nil {
		k.rng.Rand = new(rand.Rand)
	}
	*k.rng.Rand = *rand.New(&k.source)
	k.density.Use(context.Background(), target, dim, workers)
	return nil
}

// logProb evaluates one point.
func (k *stepper) logProb(x []float64) (float64, error) {
	k.single = eval.List{Dim: len(x), Rows: x}
	err := k.density.Eval(k.value[:], &k.single)
	return k.value[0], err
}

// start readies t and returns the log density at x, which field names.
func (k *stepper) start(t transition, field string, x []float64) (float64, error) {
	if err := checkPoint(field, x); err != nil {
		return 0, err
	}
	if err := t.prepare(len(x)); err != nil {
		return 0, err
	}
	nans := k.density.NaNs
	logProb, err := k.logProb(x)
	if err == nil && math.IsInf(logProb, -1) {
		err = eval.BadStart(slices.Clone(x), k.density.NaNs > nans)
	}
	return logProb, err
}

func (k *stepper) step(t transition, x []float64) (stats Stats, err error) {
	before := k.density.Evals
	logProb, err := k.start(t, "x", x)
	if err == nil {
		stats, err = t.move(x, logProb)
	}
	stats.Evals = int(k.density.Evals - before)
	return stats, public(err, nil)
}

// resume readies t and returns the log density at the chain's state. The chain
// starts again if initial is not where it began.
func (k *stepper) resume(t transition, initial []float64) (float64, error) {
	if !slices.Equal(k.initial, initial) {
		k.initial = slices.Clone(initial)
		k.chain = slices.Clone(initial)
	}
	return k.start(t, "Initial", k.chain)
}

func (k *stepper) sample(t transition, initial []float64, batch *mat.Dense) {
	rows, cols := batch.Dims()
	if len(initial) > 0 && rows > 0 && cols != len(initial) {
		panic(mat.ErrShape)
	}
	var last Stats
	last.LogProb, k.err = k.resume(t, initial)
	for i := range rows {
		if k.err == nil {
			last, k.err = t.move(k.chain, last.LogProb)
		}
		if k.err == nil {
			batch.SetRow(i, k.chain)
			continue
		}
		for j := range cols {
			batch.Set(i, j, math.NaN())
		}
	}
	k.err = public(k.err, nil)
}

func (k *stepper) nans() (int64, []float64) { return k.density.NaNs, slices.Clone(k.density.NaNAt) }
