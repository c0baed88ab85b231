package nurs

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/nurs/nurs/internal/bounds"
)

const (
	maxDim    = 10_000
	maxChains = 1024
	maxThin   = 1_000_000
	maxESS    = 1e12

	defaultChains = 4
	defaultESS    = 1000
	trustedESS    = 400 // the least that counts as converged when MinESS is not set
	maxRhat       = 1.01
)

// Options configures [Run]. The zero value asks for four chains, run on the
// caller's goroutine until each parameter has 1000 effective draws.
type Options struct {
	// Names names the parameters in results and messages. They must be distinct
	// and not empty. nil means x0, x1 and so on.
	Names []string
	// Bounds gives each parameter's range. nil means that none is bounded.
	Bounds []Bound
	// Starts gives each chain its own start, in place of Run's initial. nil
	// means that chains are scattered about initial.
	Starts [][]float64
	// Chains is the number of chains, up to 1024. 0 means len(Starts), or 4.
	Chains int
	// Seed fixes the draws. 0 means a random one, reported in the Result.
	Seed uint64
	// Workers is the most concurrent calls to the density, up to 4096. 0 or 1
	// means that only the caller's goroutine calls it. It never changes the
	// draws. Workers beyond Chains gain little after the start of warm-up.
	Workers int

	// The run ends at the first of the next three limits that is set and
	// reached, or when its context ends. With none set, MinESS is 1000.

	// Draws is the number of kept draws a chain. 0 means no such limit.
	Draws int
	// MinESS is the bulk and tail effective sample size to reach for every
	// parameter, with R-hat below 1.01. 0 means no such limit.
	//
	// Without Draws or MaxEvals, the run gives up after 1000 + 50d evaluations
	// or max(200, 20000/d) draws for each effective draw asked for, counting at
	// least 1000 of those, where d is the number of parameters.
	MinESS float64
	// MaxEvals is the most evaluations over all chains, warm-up included, which
	// takes at most 40% of them. 0 means no such limit.
	MaxEvals int64

	// LinesOnly keeps to straight-line orbits, as in the paper. false also
	// allows arcs, a curved map and ensemble directions.
	LinesOnly bool

	// Thin keeps one draw in Thin. 0 means 1.
	Thin int
	// Derived lists quantities to compute from each kept draw. nil means none.
	Derived []Derived
	// OnDraw, if not nil, is called with each kept draw. Calls never overlap,
	// and each chain's draws come in order. An error ends the run. A resumed
	// run repeats the draws that came after its checkpoint was last saved.
	OnDraw func(Draw) error
	// DiscardDraws leaves the draws out of the Result, so that memory stays
	// constant. Diagnostics and Summary then use an evenly thinned sample of at
	// least 8000 draws or 8·MinESS, so they understate the effective size of a
	// longer run. OnDraw and Checkpoint still get every draw. false keeps all.
	DiscardDraws bool

	// Progress receives one updating line if it is a terminal, and whole lines
	// at a falling rate if not. nil prints nothing.
	Progress io.Writer
	// Checkpoint is a directory in which the run is saved every two seconds.
	// Running the same program again resumes from it, and gives the same draws
	// as an unbroken run. "" saves nothing.
	Checkpoint string
}

// Derived is a named function of the parameters. It appears in summaries, files
// and plots, but has no say in when a run stops or whether it converged.
type Derived struct {
	Name string
	// Func gets a scratch copy of a draw. Calls never overlap each other.
	Func func(x []float64) float64
}

// Draw is one kept draw, as passed to Options.OnDraw. Its slices are valid only
// during the call.
type Draw struct {
	Chain   int
	Index   int       // among the chain's kept draws, from 0
	X       []float64 // the parameters
	Derived []float64 // one value for each of Options.Derived
	LogProb float64
}

// model is everything besides the density that a resumed run must share with
// the run that it continues.
type model struct {
	Names     []string
	Bounds    []bounds.Bound
	Starts    [][]float64 // one, to scatter about, or one a chain
	Scatter   bool
	Chains    int
	Seed      uint64
	LinesOnly bool
	Thin      int
	Derived   []string
}

// newModel checks the arguments of Run and fills in the defaults.
func newModel(target LogDensity, initial []float64, o *Options) (*model, error) {
	m := &model{Scatter: len(o.Starts) == 0, Chains: cmp.Or(o.Chains, len(o.Starts), defaultChains), Seed: o.Seed, LinesOnly: o.LinesOnly, Thin: max(1, o.Thin)}
	starts := o.Starts
	if m.Scatter {
		starts = [][]float64{initial}
	}
	d := len(starts[0])
	if d == 0 || d > maxDim {
		return nil, &FieldError{m.startField(0), fmt.Sprintf("the start has %d parameters, not 1 to %d", d, maxDim)}
	}
	err := cmp.Or(
		checkTarget("target", target, d),
		checkCount("Chains", m.Chains, maxChains),
		checkCount("Workers", o.Workers, maxWorkers),
		checkCount("Draws", o.Draws, math.MaxInt),
		checkCount("Thin", o.Thin, maxThin),
		checkLength("Names", len(o.Names), d, "parameters"),
		checkLength("Bounds", len(o.Bounds), d, "parameters"),
		checkLength("Starts", len(o.Starts), m.Chains, "chains"),
	)
	if err != nil {
		return nil, err
	}
	if !(o.MinESS >= 0 && o.MinESS <= maxESS) {
		return nil, &FieldError{"MinESS", fmt.Sprintf("%v is not between 0 and %v", o.MinESS, maxESS)}
	}
	if least := int64(10 * m.Chains); o.MaxEvals != 0 && o.MaxEvals < least {
		return nil, &FieldError{"MaxEvals", fmt.Sprintf("%d is below %d, which is 10 a chain", o.MaxEvals, least)}
	}
	if err := m.setNames(o, d); err != nil {
		return nil, err
	}
	m.Bounds = make([]bounds.Bound, d)
	for j, b := range o.Bounds {
		if err := b.b.Check(); err != nil {
			return nil, &FieldError{fmt.Sprintf("Bounds[%d]", j), fmt.Sprintf("%v for %s %v", b, printable(m.Names[j]), err)}
		}
		m.Bounds[j] = b.b
	}
	if len(bounds.New(m.Bounds, nil).Free()) == 0 {
		return nil, &FieldError{"Bounds", "every parameter is fixed"}
	}
	for c, x := range starts {
		m.Starts = append(m.Starts, slices.Clone(x))
		if err := m.checkStart(c); err != nil {
			return nil, err
		}
	}
	return m, nil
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
	if m.Names = slices.Clone(o.Names); len(m.Names) == 0 {
		m.Names = defaultNames(d)
	}
	for i, q := range o.Derived {
		if q.Func == nil {
			return &FieldError{fmt.Sprintf("Derived[%d]", i), "its Func is nil"}
		}
		m.Derived = append(m.Derived, q.Name)
	}
	seen := map[string]bool{}
	for i, name := range slices.Concat(m.Names, m.Derived) {
		field := fmt.Sprintf("Names[%d]", i)
		if i >= d {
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

func (m *model) startField(c int) string {
	if m.Scatter {
		return "initial"
	}
	return fmt.Sprintf("Starts[%d]", c)
}

func (m *model) checkStart(c int) error {
	field, x := m.startField(c), m.Starts[c]
	if len(x) != len(m.Names) {
		return &FieldError{field, fmt.Sprintf("it has length %d for %d parameters", len(x), len(m.Names))}
	}
	if err := checkPoint(field, x, m.Names); err != nil {
		return err
	}
	for j, b := range m.Bounds {
		name := printable(m.Names[j])
		if !b.Holds(x[j]) {
			return &FieldError{field, fmt.Sprintf("%s = %v is on or outside its bound, %v", name, x[j], b)}
		}
		if b.Kind == bounds.Fixed && x[j] != m.Starts[0][j] {
			return &FieldError{field, fmt.Sprintf("%s is fixed, but differs from its value in Starts[0]", name)}
		}
	}
	return nil
}

// limits say when a run ends. Limits that were not set are very large.
type limits struct {
	draws  int64   // a chain
	evals  int64   // in all
	ess    float64 // 0 if not set
	warmup int64   // the budget to which warm-up is fitted
	// worth is the number of effective draws for which warm-up plans. It does
	// not depend on Draws, so that a longer run repeats a shorter one's draws.
	worth float64
}

const unlimited = math.MaxInt64 / 64

func newLimits(o *Options, m *model) limits {
	l := limits{draws: min(unlimited, cmp.Or(int64(o.Draws), unlimited)), evals: min(unlimited, cmp.Or(o.MaxEvals, unlimited)), ess: o.MinESS}
	open := o.Draws == 0 && o.MaxEvals == 0
	if open {
		l.ess = cmp.Or(l.ess, defaultESS)
	}
	size := max(l.ess, defaultESS)
	giveUp := int64(min(unlimited, size*float64(1000+50*len(m.Names))))
	if open {
		l.draws, l.evals = int64(size*float64(max(200, 20_000/len(m.Names))))/int64(m.Chains), int64(min(unlimited, float64(giveUp)*float64(m.Thin)))
	}
	l.warmup, l.worth = giveUp, cmp.Or(l.ess, 2*defaultESS)
	if o.MaxEvals != 0 {
		l.warmup, l.worth = min(l.evals, 100*giveUp), cmp.Or(l.ess, 1e6)
	}
	return l
}
