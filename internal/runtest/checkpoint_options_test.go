package runtest_test

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

// onResume is a change to one field of Options, and what must come of it. If it is neither refused
// nor has an effect, it must change nothing.
type onResume struct {
	change  func(o *nurs.Options)
	refusal string
	effect  func(t *testing.T, before, after *nurs.Result)
}

func moreDraws(t *testing.T, before, after *nurs.Result) {
	assert.Greater(t, rows(after.Chains[0]), rows(before.Chains[0]))
	requirePrefix(t, after, before)
}

func echo(offset float64) nurs.SimulatorFunc {
	return func(_ context.Context, x, outputs []float64) (float64, error) {
		for i := range outputs {
			outputs[i] = x[0] + offset
		}
		return normal(x), nil
	}
}

func TestNoOptionIsIgnoredOnAResume(t *testing.T) {
	t.Parallel()
	var progress strings.Builder
	streamed := consumer{}
	base := func(dir string) nurs.Options {
		return nurs.Options{
			Starts: slices.Repeat([][]float64{{1}}, 4), MinESS: 300, Seed: 1, Checkpoint: dir, Outputs: []string{"echo"},
			Derived: []nurs.Derived{{Name: "twice", Func: func(x []float64) float64 { return 2 * x[0] }}},
		}
	}
	cases := map[string]onResume{
		"Names":       {change: func(o *nurs.Options) { o.Names = []string{"a"} }, refusal: "Names[0]"},
		"Bounds":      {change: func(o *nurs.Options) { o.Bounds = []nurs.Bound{nurs.Above(-9)} }, refusal: "Bounds[0]"},
		"Priors":      {change: func(o *nurs.Options) { o.Priors = []nurs.Prior{distuv.UnitNormal} }, refusal: "Priors"},
		"SearchEvals": {change: func(o *nurs.Options) { o.SearchEvals = 3000 }, refusal: "SearchEvals"},
		"Starts":      {change: func(o *nurs.Options) { o.Starts[3] = []float64{70} }, refusal: "Starts"},
		"From":        {change: func(o *nurs.Options) { o.From = gaussianFit(70, 1) }, refusal: "From"},
		"Chains":      {change: func(o *nurs.Options) { o.Chains, o.Starts = 2, o.Starts[:2] }, refusal: "Chains"},
		"Seed":        {change: func(o *nurs.Options) { o.Seed = 2 }, refusal: "Seed"},
		"LinesOnly":   {change: func(o *nurs.Options) { o.LinesOnly = true }, refusal: "LinesOnly"},
		"Thin":        {change: func(o *nurs.Options) { o.Thin = 2 }, refusal: "Thin"},
		"Outputs":     {change: func(o *nurs.Options) { o.Outputs = []string{"other"} }, refusal: "Outputs[0]"},
		"PriorTransform": {refusal: "PriorTransform", change: func(o *nurs.Options) {
			o.Starts, o.Names, o.PriorTransform = nil, []string{"x0"}, func(x, u []float64) { x[0] = u[0] }
		}},

		"Workers":   {change: func(o *nurs.Options) { o.Workers = 3 }},
		"BatchSize": {change: func(o *nurs.Options) { o.BatchSize = 5 }},

		"Draws":    {change: func(o *nurs.Options) { o.MinESS, o.Draws = 0, 1000 }, effect: moreDraws},
		"MinESS":   {change: func(o *nurs.Options) { o.MinESS = 2000 }, effect: moreDraws},
		"MaxEvals": {change: func(o *nurs.Options) { o.MinESS, o.MaxEvals = 0, 8000 }, effect: moreDraws},
		"Derived": {
			change: func(o *nurs.Options) { o.Derived[0].Func = func(x []float64) float64 { return 3 * x[0] } },
			effect: func(t *testing.T, _, after *nurs.Result) {
				assert.Equal(t, 3*after.Chains[0].At(0, 0), after.Derived[0].At(0, 0))
			},
		},
		"OnDraw": {
			change: func(o *nurs.Options) { o.MinESS, o.OnDraw = 2000, streamed.take },
			effect: func(t *testing.T, _, _ *nurs.Result) { assert.NotEmpty(t, streamed) },
		},
		"DiscardDraws": {
			change: func(o *nurs.Options) { o.DiscardDraws = true },
			effect: func(t *testing.T, _, after *nurs.Result) { assert.True(t, after.Chains[0].IsEmpty()) },
		},
		"Progress": {
			change: func(o *nurs.Options) { o.Progress = &progress },
			effect: func(t *testing.T, _, _ *nurs.Result) { assert.Contains(t, progress.String(), "done") },
		},
		"Checkpoint": {
			change: func(o *nurs.Options) { o.Checkpoint, o.Seed = t.TempDir(), 2 },
			effect: func(t *testing.T, before, after *nurs.Result) { assert.NotEqual(t, before.Chains, after.Chains) },
		},
	}
	for _, field := range reflect.VisibleFields(reflect.TypeFor[nurs.Options]()) {
		t.Run(field.Name, func(t *testing.T) {
			c, known := cases[field.Name]
			require.True(t, known, "say what a change of this field does to a resumed run")
			opts := base(t.TempDir())
			before := mustRun(t, echo(0), nil, opts)
			c.change(&opts)
			switch {
			case c.refusal != "":
				requireRefused(t, echo(0), nil, opts, c.refusal)
			case c.effect != nil:
				c.effect(t, before, mustRun(t, echo(0), nil, opts))
			default:
				requireSameDraws(t, before, mustRun(t, echo(0), nil, opts))
			}
		})
	}
}

func TestAnotherStartIsRefusedOnceTheSearchStands(t *testing.T) {
	t.Parallel()
	opts := nurs.Options{MinESS: 100, Checkpoint: t.TempDir()}
	mustRun(t, normal, []float64{0}, opts)
	requireRefused(t, normal, []float64{70}, opts, "start")
}

func TestAChangedOutputIsRefusedAndARandomOneIsNot(t *testing.T) {
	t.Parallel()
	for _, limit := range []int64{700, 5000} { // In warm-up, and after it.
		opts := nurs.Options{MaxEvals: limit, Outputs: []string{"celsius"}, Checkpoint: t.TempDir()}
		mustRun(t, echo(0), []float64{0}, opts)
		requireRefused(t, echo(273.15), []float64{0}, opts, "the output celsius")
	}
	rng := rand.New(rand.NewPCG(1, 1))
	simulated := nurs.SimulatorFunc(func(_ context.Context, x, outputs []float64) (float64, error) {
		outputs[0] = math.Round(x[0] + rng.NormFloat64())
		return normal(x), nil
	})
	opts := nurs.Options{Draws: 100, Outputs: []string{"count"}, Checkpoint: t.TempDir()}
	before := mustRun(t, simulated, []float64{0}, opts)
	opts.Draws *= 2
	moreDraws(t, before, mustRun(t, simulated, []float64{0}, opts))
}
