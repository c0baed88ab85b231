package nurs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/model"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/words"
)

const (
	// maxESS is far beyond any run, and keeps the limits that follow from MinESS within an int64.
	maxESS = 1e12
	// maxOutputs and maxBatch keep a mistaken size from causing a giant allocation.
	maxOutputs = 10_000
	maxBatch   = 1 << 16
	// leastEvalsPerChain is about what it takes to place a chain and move it once.
	leastEvalsPerChain = 10
)

// newModel checks the arguments of Run and fills in the defaults. It is as model.New if ctx ends.
func newModel(ctx context.Context, target LogDensity, initial []float64, o *Options) (*model.Model, error) {
	if err := o.checkSizes(); err != nil {
		return nil, err
	}
	request, err := o.request(initial)
	if err != nil {
		return nil, err
	}
	_, request.Stochastic = target.(StochasticFunc)
	m, err := model.New(ctx, request)
	if invalid, ok := err.(*model.FieldError); ok {
		return nil, (*FieldError)(invalid)
	}
	if err != nil {
		return m, err
	}
	if err := checkTarget("target", target, len(m.Names)); err != nil {
		return nil, err
	}
	if len(o.Outputs) > 0 && seeded(target) == nil {
		return nil, &FieldError{"Outputs", "only a SimulatorFunc or a StochasticFunc has outputs, and the target is not one"}
	}
	if least := int64(leastEvalsPerChain * m.Chains); o.MaxEvals != 0 && o.MaxEvals < least {
		return nil, &FieldError{"MaxEvals", fmt.Sprintf("%d is below %d, which is %d a chain", o.MaxEvals, least, leastEvalsPerChain)}
	}
	return m, nil
}

// checkSizes checks the counts and the limits that do not depend on the model.
func (o *Options) checkSizes() error {
	if !(o.MinESS >= 0 && o.MinESS <= maxESS) {
		return &FieldError{"MinESS", fmt.Sprintf("%v is not between 0 and %v", o.MinESS, maxESS)}
	}
	return cmp.Or(
		checkCount("Chains", cmp.Or(o.Chains, len(o.Starts)), checkpoint.MaxChains),
		checkCount("Workers", o.Workers, eval.MaxWorkers),
		checkCount("Draws", o.Draws, math.MaxInt),
		checkCount("BatchSize", o.BatchSize, maxBatch),
		checkCount("Outputs", len(o.Outputs), maxOutputs),
		checkCount("Derived", len(o.Derived), checkpoint.MaxColumns-maxOutputs),
		checkCount("Thin", o.Thin, checkpoint.MaxThin),
	)
}

// request returns the options that describe the problem, without their public types.
func (o *Options) request(initial []float64) (*model.Request, error) {
	r := &model.Request{
		Initial: initial, Starts: o.Starts, Names: o.Names, PriorTransform: o.PriorTransform, SearchEvals: o.SearchEvals,
		Chains: o.Chains, Thin: o.Thin, Seed: o.Seed, LinesOnly: o.LinesOnly, Outputs: o.Outputs, Checkpoint: o.Checkpoint,
	}
	for _, b := range o.Bounds {
		r.Bounds = append(r.Bounds, b.b)
	}
	for _, p := range o.Priors {
		r.Priors = append(r.Priors, p)
	}
	for i, q := range o.Derived {
		if q.Func == nil {
			return nil, &FieldError{fmt.Sprintf("Derived[%d]", i), "its Func is nil"}
		}
		r.Derived = append(r.Derived, q.Name)
	}
	if o.From == nil {
		return r, nil
	}
	ends, err := o.From.chainEnds()
	if err != nil {
		return nil, &FieldError{"From", err.Error()}
	}
	r.From = &model.Fit{Names: o.From.Names, Ends: ends}
	for _, mode := range o.From.Modes {
		if len(mode.Point) == len(o.From.Names) && vec.Finite(mode.Point...) {
			r.From.Modes = append(r.From.Modes, mode.Point)
		}
	}
	return r, nil
}

// chainEnds returns a view of the first and the last draw of each chain.
func (r *Result) chainEnds() (rows [][]float64, err error) {
	d := len(r.Names)
	for c, chain := range r.Chains {
		if chain == nil || chain.IsEmpty() {
			continue
		}
		length, width := chain.Dims()
		if width != d {
			return nil, fmt.Errorf("its Chains[%d] has %d columns for %d Names", c, width, d)
		}
		rows = append(rows, chain.RawRowView(length-1), chain.RawRowView(0))
	}
	for _, t := range r.sample {
		if t.Rows() > 0 {
			rows = append(rows, t.Row(t.Rows() - 1)[:d], t.Row(0)[:d])
		}
	}
	if rows == nil {
		return nil, errors.New("it has no draws")
	}
	for _, row := range rows {
		if !vec.Finite(row...) {
			return nil, fmt.Errorf("its draw %s is not finite", words.Point(row, r.Names))
		}
	}
	return rows, nil
}
