// Package model checks the arguments of Run that describe the problem, and fills in their defaults.
package model

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/transform/prior"
	"github.com/nurs/nurs/internal/words"
)

const (
	// defaultChains is the number that is usual for R-hat.
	defaultChains = 4
)

// FieldError is as the root package's.
type FieldError struct{ Field, Reason string }

func (e *FieldError) Error() string { return e.Field + ": " + e.Reason }

// Request is the arguments of Run that describe the problem, as the caller gave them. Its fields are as in Options.
type Request struct {
	Initial        []float64
	Starts         [][]float64
	Names          []string
	Bounds         []transform.Bound
	Priors         []prior.Law
	PriorTransform func(x, u []float64)
	From           *Fit
	SearchEvals    int64
	Chains, Thin   int
	Seed           uint64
	LinesOnly      bool
	Derived        []string
	Outputs        []string
	Checkpoint     string
	// Stochastic is whether the target is a StochasticFunc.
	Stochastic bool
}

// Model is a request that has been checked, with its defaults filled in.
type Model struct {
	Names       []string
	Bounds      []transform.Bound
	Starts      [][]float64 // points of package transform: one, to scatter about, or one a chain
	Scatter     bool
	Startless   bool        // whether Starts holds only fixed values and the priors' medians
	LentStart   bool        // whether some of the start is from an earlier fit
	Modes       [][]float64 // of an earlier fit
	SearchEvals int64
	Priors      prior.Set
	Transform   Transform // nil without one
	Chains      int
	Seed        uint64
	LinesOnly   bool
	Thin        int
	Derived     []string
	Outputs     []string
	Stochastic  bool
}

// New checks a request, whose counts must be within their limits. If ctx ends while the priors are being
// checked, it returns that error with a model that has only its names and sizes.
func New(ctx context.Context, o *Request) (*Model, error) {
	initial := o.Initial
	m := &Model{
		Scatter:     len(o.Starts) == 0,
		Chains:      cmp.Or(o.Chains, len(o.Starts), defaultChains),
		Seed:        o.Seed,
		LinesOnly:   o.LinesOnly,
		SearchEvals: o.SearchEvals,
		Thin:        max(1, o.Thin),
		Stochastic:  o.Stochastic,
	}
	starts := o.Starts
	if m.Scatter {
		starts = [][]float64{initial}
	}
	noStart := m.Scatter && len(initial) == 0
	priors := o.Priors
	if noStart && len(priors) == 0 && needNoPriors(o.Bounds) {
		priors = make([]prior.Law, len(o.Bounds))
	}
	d := len(starts[0])
	if noStart {
		d = len(priors)
	}
	if noStart && d == 0 {
		d = lentDim(o)
	}
	if o.PriorTransform != nil {
		if err := checkBesideTransform(initial, o); err != nil {
			return nil, err
		}
		d = len(o.Names)
	}
	if err := checkBlocks(o.Bounds); err != nil {
		return nil, err
	}
	if d == 0 || d > checkpoint.MaxDim {
		return nil, &FieldError{m.startField(0), fmt.Sprintf("the start has %d parameters, not 1 to %d", d, checkpoint.MaxDim)}
	}
	if err := m.checkLengths(o, d); err != nil {
		return nil, err
	}
	if err := m.setNames(o, d); err != nil {
		return nil, err
	}
	if err := m.setBounds(o.Bounds); err != nil {
		return nil, err
	}
	fit, err := newEarlierFit(o.From, m.Names)
	if err != nil {
		return nil, err
	}
	if o.PriorTransform != nil {
		return m, m.setTransform(o.PriorTransform)
	}
	if err := m.setPriors(ctx, priors); err != nil {
		return m, err
	}
	if m.Scatter {
		starts[0], err = m.borrowStart(initial, fit, o)
		if err != nil {
			return nil, err
		}
	}
	if noStart && !m.LentStart {
		blank, err := m.blankStart()
		if err != nil {
			return nil, err
		}
		starts[0] = blank
	}
	if err := m.setStarts(starts); err != nil {
		return nil, err
	}
	if fit != nil {
		m.Modes = fit.starts(m)
	}
	return m, nil
}

// checkLengths checks the lengths in a request for d parameters.
func (m *Model) checkLengths(o *Request, d int) error {
	return cmp.Or(
		checkLength("Names", len(o.Names), d, "parameters"),
		checkLength("Bounds", len(o.Bounds), d, "parameters"),
		checkLength("Priors", len(o.Priors), d, "parameters"),
		checkLength("Starts", len(o.Starts), m.Chains, "chains"),
	)
}

// setBounds checks the bounds, of which there are none or one for each parameter.
func (m *Model) setBounds(bounds []transform.Bound) error {
	m.Bounds = make([]transform.Bound, len(m.Names))
	for j, b := range bounds {
		if err := b.Check(); err != nil {
			return boundError(j, b, m.Names[j], err)
		}
		m.Bounds[j] = b
	}
	for j, b := range m.Bounds {
		first := m.Bounds[j-b.Block.Index]
		if b.Kind != first.Kind || b.Lo != first.Lo || b.Hi != first.Hi {
			return boundError(j, b, m.Names[j], fmt.Errorf("is part of another block than the %v before it", first))
		}
	}
	if len(transform.New(m.Bounds, nil).Free()) == 0 {
		return &FieldError{"Bounds", "every parameter is fixed"}
	}
	return nil
}

func boundError(j int, b transform.Bound, name string, err error) error {
	return &FieldError{fmt.Sprintf("Bounds[%d]", j), fmt.Sprintf("%v for %s %v", b, words.Name(name), err)}
}

// checkBlocks refuses a block of a wrong size, or a part of one. Either also gives Bounds a
// wrong length, which would hide the cause.
func checkBlocks(ranges []transform.Bound) error {
	j := transform.BrokenBlock(ranges)
	if j < 0 {
		return nil
	}
	why := cmp.Or(ranges[j].Check(), errors.New("is only part of a block, whose bounds must all stay together and in order"))
	return &FieldError{fmt.Sprintf("Bounds[%d]", j), fmt.Sprintf("%v %v", ranges[j], why)}
}

func checkLength(field string, n, want int, of string) error {
	if n != 0 && n != want {
		return &FieldError{field, fmt.Sprintf("it has length %d for %d %s", n, want, of)}
	}
	return nil
}

// DefaultNames returns x0, x1 and so on.
func DefaultNames(d int) []string {
	names := make([]string, d)
	for j := range names {
		names[j] = "x" + strconv.Itoa(j)
	}
	return names
}

func (m *Model) setNames(o *Request, d int) error {
	m.Names = slices.Clone(o.Names)
	if len(m.Names) == 0 {
		m.Names = DefaultNames(d)
	}
	m.Derived = slices.Clone(o.Derived)
	m.Outputs = slices.Clone(o.Outputs)
	seen := map[string]bool{}
	for i, name := range slices.Concat(m.Names, m.Derived, m.Outputs) {
		field := fmt.Sprintf("Names[%d]", i)
		if q := len(m.Derived); i >= d+q {
			field = fmt.Sprintf("Outputs[%d]", i-d-q)
		} else if i >= d {
			field = fmt.Sprintf("Derived[%d]", i-d)
		}
		if name == "" {
			return &FieldError{field, "the name is empty"}
		}
		if seen[name] {
			return &FieldError{field, fmt.Sprintf("the name %q is a duplicate", name)}
		}
		seen[name] = true
	}
	return nil
}

// Stored returns the model as a checkpoint describes it.
func (m *Model) Stored() checkpoint.Model {
	s := checkpoint.Model{
		Names: checkpoint.Texts[checkpoint.Text](m.Names), Derived: checkpoint.Texts[checkpoint.Text](m.Derived), Outputs: checkpoint.Texts[checkpoint.Text](m.Outputs),
		Scatter: m.Scatter, Startless: m.Startless, Priors: m.Priors != nil, Chains: m.Chains, Seed: m.Seed, LinesOnly: m.LinesOnly, Thin: m.Thin,
		Stochastic: m.Stochastic, Search: &checkpoint.Search{Evals: m.SearchEvals},
	}
	for _, x := range m.Modes {
		s.Search.Modes = append(s.Search.Modes, x)
	}
	for _, b := range m.Bounds {
		s.Bounds = append(s.Bounds, checkpoint.BoundOf(b))
	}
	for _, x := range m.Starts {
		s.Starts = append(s.Starts, x)
	}
	return s
}
