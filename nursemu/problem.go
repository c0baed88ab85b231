package nursemu

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nurs/nurs"
	adapter "github.com/nurs/nurs/internal/call"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/model"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/words"
)

const (
	// The work of a fit grows as a high power of the first two, and in proportion to the third.
	mostSlow, mostFast, mostPredictions = 30, 30, 10_000
	// firstAxis is the length of an axis of which nothing is known, in the units of problem.scales.
	firstAxis = 0.003
)

// problem is the cheap part of the model. Throughout the package, x is the caller's parameters and y is
// Run's unconstrained coordinates. It is not safe for concurrent use.
type problem struct {
	ctx   context.Context
	user  *Model
	spec  *model.Model
	space *transform.Map

	slow, fast []int // coordinates of y
	varied     []int // the slow parameters of x
	inputs     []int // those and the Fixed ones that Predict reads
	// sizes holds the least scale of each coordinate that is measured in the caller's units, and 0 for the rest.
	sizes []float64

	// failure is the first failure of the caller's LogDensity, or the end of ctx. From then on there is no
	// density anywhere, which soon ends any work.
	failure               error
	x, xCopy, predictions []float64 // scratch
}

// newProblem checks the arguments of Run.
func newProblem(ctx context.Context, m *Model, initial []float64, opts *nurs.Options) (*problem, error) {
	if err := cmp.Or(m.check(), checkOptions(opts, m)); err != nil {
		return nil, err
	}
	unlimited := *opts
	unlimited.MaxEvals = 0 // Run would refuse one as low as a simulator's may be.
	sealed, err := unlimited.Resolve(initial)
	if err != nil {
		return nil, err
	}
	spec := model.Unseal(sealed)
	if err := cmp.Or(checkFast(m.Fast, spec), checkBounds(m.Fast, spec)); err != nil {
		return nil, err
	}
	d := len(spec.Names)
	p := &problem{
		ctx: ctx, user: m, spec: spec, space: transform.New(spec.Bounds, spec.Starts[0]),
		x: make([]float64, d), xCopy: adapter.Scratch(d), predictions: adapter.Scratch(m.Predictions),
	}
	for j := range d {
		if !slices.Contains(m.Fast, j) {
			p.inputs = append(p.inputs, j)
		}
	}
	for i, j := range p.space.Free() {
		p.sizes = append(p.sizes, p.sizeOf(i, j))
		if slices.Contains(m.Fast, j) {
			p.fast = append(p.fast, i)
		} else {
			p.slow, p.varied = append(p.slow, i), append(p.varied, j)
		}
	}
	if len(p.slow) < 1 || len(p.slow) > mostSlow {
		return nil, invalid("Fast", "it leaves %d slow parameters that are not Fixed, and there must be 1 to %d", len(p.slow), mostSlow)
	}
	return p, nil
}

func invalid(field, format string, args ...any) error {
	return &nurs.FieldError{Field: field, Reason: fmt.Sprintf(format, args...)}
}

func (m *Model) check() error {
	switch {
	case m == nil:
		return invalid("Model", "it is nil")
	case m.Predict == nil:
		return invalid("Predict", "it is nil")
	case m.LogDensity == nil:
		return invalid("LogDensity", "it is nil")
	case m.Predictions < 1 || m.Predictions > mostPredictions:
		return invalid("Predictions", "%d is not between 1 and %d", m.Predictions, mostPredictions)
	case len(m.Fast) > mostFast:
		return invalid("Fast", "it has %d parameters, and may have at most %d", len(m.Fast), mostFast)
	}
	return nil
}

func checkOptions(o *nurs.Options, m *Model) error {
	switch {
	case o.MaxEvals < 0:
		return invalid("MaxEvals", "%d is negative", o.MaxEvals)
	case len(o.Outputs) != 0 && len(o.Outputs) != m.Predictions:
		return invalid("Outputs", "it has %d names for %d predictions", len(o.Outputs), m.Predictions)
	case o.PriorTransform != nil:
		return invalid("PriorTransform", "nursemu does not support it; use Priors, or put the prior in LogDensity")
	case o.From != nil:
		return invalid("From", "nursemu does not support it; a shared Checkpoint carries the calls over to another fit")
	case o.DiscardDraws:
		return invalid("DiscardDraws", "nursemu does not support it, since it tests the draws")
	case o.BatchSize != 0:
		return invalid("BatchSize", "nursemu does not support it, since Predict takes one point; use Workers")
	}
	return nil
}

func checkFast(fast []int, spec *model.Model) error {
	for i, j := range fast {
		if j < 0 || j >= len(spec.Names) {
			return invalid(fmt.Sprintf("Fast[%d]", i), "%d is not the index of one of the %d parameters", j, len(spec.Names))
		}
		if slices.Contains(fast[:i], j) {
			return invalid(fmt.Sprintf("Fast[%d]", i), "%d is a duplicate", j)
		}
	}
	return nil
}

func checkBounds(fast []int, spec *model.Model) error {
	for j, b := range spec.Bounds {
		field, name := fmt.Sprintf("Bounds[%d]", j), words.Name(spec.Names[j])
		if b.Kind == transform.Integer || b.Kind == transform.Periodic || b.Block.Kind == transform.Simplex {
			return invalid(field, "nursemu does not support %v, which %s has", b, name)
		}
		if b.Block.Index > 0 && slices.Contains(fast, j) != slices.Contains(fast, j-1) {
			return invalid(field, "the %v that holds %s must be all Fast, or all slow", b, name)
		}
	}
	return nil
}

// sizeOf returns the entry in sizes of coordinate i, which is parameter j.
func (p *problem) sizeOf(i, j int) float64 {
	switch {
	case p.spec.Bounds[j].Block.Index > 0:
		return 1
	case p.space.Ranges()[i].Kind != transform.None:
		return 0
	case p.hasPrior(j):
		const quarter = 0.25
		return p.spec.Priors[j].Quantile(1-quarter) - p.spec.Priors[j].Quantile(quarter)
	}
	return cmp.Or(math.Abs(p.spec.Starts[0][j]), 1)
}

func (p *problem) hasPrior(j int) bool { return p.spec.Priors != nil && p.spec.Priors[j] != nil }

// scales returns what counts as a large change in each coordinate near y. That is 1 in a log or a logit, and
// otherwise the parameter's own size.
func (p *problem) scales(y []float64) []float64 {
	scales := slices.Repeat([]float64{1}, len(y))
	for i, size := range p.sizes {
		if size > 0 {
			scales[i] = max(size, math.Abs(y[i]))
		}
	}
	return scales
}

// firstAxes returns a frame for some coordinates, for Newton's method to improve on.
func (p *problem) firstAxes(y []float64, coordinates []int) (axes frame) {
	scales := p.scales(y)
	for _, i := range coordinates {
		axis := make([]float64, len(y))
		axis[i] = firstAxis * scales[i]
		axes = append(axes, axis)
	}
	return axes
}

// userDensity is the caller's LogDensity, on copies of its arguments.
func (p *problem) userDensity(x, predictions []float64) (value float64) {
	copy(p.xCopy, x)
	copy(p.predictions, predictions)
	err := eval.Protect(func() { value = p.user.LogDensity(p.xCopy, p.predictions) })
	if math.IsInf(value, 1) {
		err = nurs.ErrInfinite
	}
	if err != nil {
		p.failure = cmp.Or(p.failure, failureAt(x, fmt.Errorf("in LogDensity: %w", err)))
		return math.Inf(-1)
	}
	return value
}

func failureAt(x []float64, cause error) error {
	return &nurs.DensityError{Chain: -1, Point: slices.Clone(x), Err: cause}
}

// logDensity is the log posterior density of y, given the predictions. It is never NaN.
func (p *problem) logDensity(y, predictions []float64) float64 {
	if p.failure == nil {
		p.failure = p.ctx.Err()
	}
	value := p.space.ToUser(p.x, y)
	if predictions == nil || math.IsInf(value, -1) || p.failure != nil {
		return math.Inf(-1)
	}
	value += p.spec.Priors.LogProb(p.x) + p.userDensity(p.x, predictions)
	if math.IsNaN(value) {
		return math.Inf(-1)
	}
	return value
}

// profile moves the fast parameters of a point to their best values, which takes no call.
func (p *problem) profile(at point) point {
	density := func(y []float64) float64 { return p.logDensity(y, at.predictions) }
	at.y, at.value, _ = maximise(density, at.y, p.firstAxes(at.y, p.fast))
	return at
}

// pick returns the elements of x at some indices.
func pick[T any](x []T, indices []int) []T {
	picked := make([]T, len(indices))
	for i, j := range indices {
		picked[i] = x[j]
	}
	return picked
}
