package nurs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/nurs/nurs/internal/checkpoint"
	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/transform/prior"
	"github.com/nurs/nurs/internal/words"
)

const (
	// maxESS is far beyond any run, and keeps the limits that follow from MinESS within an int64.
	maxESS = 1e12
	// maxOutputs and maxBatch keep a mistaken size from causing a giant allocation.
	maxOutputs = 10_000
	maxBatch   = 1 << 16
	// defaultChains is the number that is usual for R-hat.
	defaultChains = 4
	// leastEvalsPerChain is about what it takes to place a chain and move it once.
	leastEvalsPerChain = 10
)

// model is the arguments of Run that describe the problem, checked and with
// their defaults filled in.
type model struct {
	Names       []string
	Bounds      []transform.Bound
	Starts      [][]float64 // points of package transform: one, to scatter about, or one a chain
	Scatter     bool
	Startless   bool        // whether Starts holds only fixed values and the priors' medians
	LentStart   bool        // whether some of the start is from an earlier fit
	Modes       [][]float64 // of an earlier fit
	SearchEvals int64
	Priors      prior.Set
	Transform   priorTransform // nil without one
	Chains      int
	Seed        uint64
	LinesOnly   bool
	Thin        int
	Derived     []string
	Outputs     []string
	Stochastic  bool
}

// newModel checks the arguments of Run and fills in the defaults.
func newModel(ctx context.Context, target LogDensity, initial []float64, o *Options) (*model, error) {
	m := &model{
		Scatter:     len(o.Starts) == 0,
		Chains:      cmp.Or(o.Chains, len(o.Starts), defaultChains),
		Seed:        o.Seed,
		LinesOnly:   o.LinesOnly,
		SearchEvals: o.SearchEvals,
		Thin:        max(1, o.Thin),
	}
	_, m.Stochastic = target.(StochasticFunc)
	starts := o.Starts
	if m.Scatter {
		starts = [][]float64{initial}
	}
	noStart := m.Scatter && len(initial) == 0
	priors := o.Priors
	if noStart && len(priors) == 0 && needNoPriors(o.Bounds) {
		priors = make([]Prior, len(o.Bounds))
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
	if err := m.checkOptions(target, o, d); err != nil {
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

// checkOptions checks the target and the sizes and limits in o, for d parameters.
func (m *model) checkOptions(target LogDensity, o *Options, d int) error {
	err := cmp.Or(
		checkTarget("target", target, d),
		checkCount("Chains", m.Chains, checkpoint.MaxChains),
		checkCount("Workers", o.Workers, eval.MaxWorkers),
		checkCount("Draws", o.Draws, math.MaxInt),
		checkCount("BatchSize", o.BatchSize, maxBatch),
		checkCount("Outputs", len(o.Outputs), maxOutputs),
		checkCount("Derived", len(o.Derived), checkpoint.MaxColumns-maxOutputs),
		checkCount("Thin", o.Thin, checkpoint.MaxThin),
		checkLength("Names", len(o.Names), d, "parameters"),
		checkLength("Bounds", len(o.Bounds), d, "parameters"),
		checkLength("Priors", len(o.Priors), d, "parameters"),
		checkLength("Starts", len(o.Starts), m.Chains, "chains"),
	)
	if err != nil {
		return err
	}
	if len(o.Outputs) > 0 && seeded(target) == nil {
		return &FieldError{"Outputs", "only a SimulatorFunc or a StochasticFunc has outputs, and the target is not one"}
	}
	if !(o.MinESS >= 0 && o.MinESS <= maxESS) {
		return &FieldError{"MinESS", fmt.Sprintf("%v is not between 0 and %v", o.MinESS, maxESS)}
	}
	if least := int64(leastEvalsPerChain * m.Chains); o.MaxEvals != 0 && o.MaxEvals < least {
		return &FieldError{"MaxEvals", fmt.Sprintf("%d is below %d, which is %d a chain", o.MaxEvals, least, leastEvalsPerChain)}
	}
	return nil
}

// setBounds checks the bounds, of which there are none or one for each parameter.
func (m *model) setBounds(bounds []Bound) error {
	m.Bounds = make([]transform.Bound, len(m.Names))
	for j, b := range bounds {
		if err := b.b.Check(); err != nil {
			return boundError(j, b.b, m.Names[j], err)
		}
		m.Bounds[j] = b.b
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
func checkBlocks(bounds []Bound) error {
	ranges := make([]transform.Bound, len(bounds))
	for j, b := range bounds {
		ranges[j] = b.b
	}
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

func defaultNames(d int) []string {
	names := make([]string, d)
	for j := range names {
		names[j] = "x" + strconv.Itoa(j)
	}
	return names
}

func (m *model) setNames(o *Options, d int) error {
	m.Names = slices.Clone(o.Names)
	if len(m.Names) == 0 {
		m.Names = defaultNames(d)
	}
	for i, q := range o.Derived {
		if q.Func == nil {
			return &FieldError{fmt.Sprintf("Derived[%d]", i), "its Func is nil"}
		}
		m.Derived = append(m.Derived, q.Name)
	}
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

// stored returns the model as a checkpoint describes it.
func (m *model) stored() checkpoint.Model {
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
