package nursemu_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/stattest"
	"github.com/nurs/nurs/nursemu"
)

func TestABananaTakesFewCalls(t *testing.T) {
	m := newBanana()
	var progress strings.Builder
	streamed := 0
	res := m.fit(t, bananaStart, nurs.Options{
		Seed: 1, Names: []string{"a", "b"}, Outputs: []string{"along", "across"}, Progress: &progress,
		Derived: []nurs.Derived{{Name: "bent", Func: func(x []float64) float64 { return x[1] - x[0]*x[0] }}},
		OnDraw:  func(nurs.Draw) error { streamed++; return nil },
	})
	assertBanana(t, res, 1)
	assert.Greater(t, bananaZ(res, 1.2), stattest.Limit, "the test must be able to fail")
	assert.Equal(t, m.calls.Load(), res.Evals)
	assert.Less(t, res.Evals, int64(200))
	assert.Len(t, column(res, 0), streamed)
	assert.InDelta(t, res.Derived[0].At(0, 0), res.Derived[0].At(0, 2), 0.05)
	assert.Contains(t, progress.String(), "done")
	assert.Regexp(t, `emulator.*At 30 new calls.*one far start`, warning(res, nursemu.WarnEmulated))
}

func TestWorkersAndOverwritingChangeNothing(t *testing.T) {
	want := newBanana().fit(t, bananaStart, nurs.Options{Seed: 2})
	rude := newModel(2, func(x, p []float64) {
		banana(x, p)
		clear(x)
	}, func(x, p []float64) float64 {
		defer clear(x)
		defer clear(p)
		return bananaAbout(1)(x, p)
	})
	got := rude.fit(t, bananaStart, nurs.Options{Seed: 2, Workers: 5})
	assert.Equal(t, want.Evals, got.Evals)
	assert.Equal(t, want.LogProbs, got.LogProbs)
}

func TestFastFixedAndOrderedParameters(t *testing.T) {
	// The order is far from binding, and the fast parameter is the mean of a datum of its own.
	m := newModel(2, func(x, p []float64) { p[0], p[1] = x[0]*x[2], math.Exp(x[1]/10) }, func(x, p []float64) float64 {
		return logNormal(p[0], 2, 0.2) + logNormal(10*math.Log(p[1]), 5, 0.3) + logNormal(x[3], 7, 2)
	})
	m.Fast = []int{3}
	bounds := append(nurs.Ordered(2, nurs.Bound{}), nurs.Fixed(), nurs.Bound{})
	res := m.fit(t, []float64{0, 1, 2, 0}, nurs.Options{Seed: 4, Bounds: bounds})
	require.True(t, res.Converged(), "%v", res.Warnings)
	assert.Less(t, stattest.MomentZ(column(res, 0), 1, 0.1), stattest.Limit)
	assert.Less(t, stattest.MomentZ(column(res, 1), 5, 0.3), stattest.Limit)
	assert.Less(t, stattest.MomentZ(column(res, 3), 7, 2), stattest.Limit)
}

func TestFailuresOutsideTheMassAreOnlyReported(t *testing.T) {
	m := newBanana()
	var failed int64
	m.Predict = func(_ context.Context, x, p []float64) error {
		if x[0] > 2.75 {
			failed++
			return errors.New("diverged")
		}
		banana(x, p)
		return nil
	}
	res := m.fit(t, []float64{2.749, 7}, nurs.Options{Seed: 5})
	assertBanana(t, res, 1)
	assert.Contains(t, warning(res, nurs.WarnNaN), "diverged")
	assert.Equal(t, failed, res.Failures.Count)
	assert.Equal(t, "diverged", res.Failures.Cause)
}

func TestFailuresInTheMassWithholdConvergence(t *testing.T) {
	res := newModel(2, func(x, p []float64) {
		if x[0] < 1.3 {
			banana(x, p)
		}
	}, bananaAbout(1)).fit(t, bananaStart, nurs.Options{Seed: 6})
	assert.False(t, res.Converged())
	assert.NotEmpty(t, warning(res, nurs.WarnNaNInMass))
}

func TestRoughnessIsBorneOrNamed(t *testing.T) {
	rough := func(size float64) *counted {
		return newModel(2, func(x, p []float64) {
			banana(x, p)
			p[1] += size * math.Sin(1e9*x[0]*x[1])
		}, bananaAbout(1))
	}
	assertBanana(t, rough(1e-3).fit(t, bananaStart, nurs.Options{Seed: 7}), 1)

	res := rough(0.15).fit(t, []float64{1, 1}, nurs.Options{Seed: 7, MaxEvals: 120})
	assert.False(t, res.Converged())
	assert.Contains(t, warning(res, nursemu.WarnInaccurate), "rough")
	assert.Nil(t, res.Evidence)
}

func TestALowLongRidgeIsNotCutOff(t *testing.T) {
	// Beyond 3.6 the density is level, at 0.15% of its peak, and holds a tenth of the mass.
	const shelf, end = 3.6, 200
	m := newModel(1, func(x, p []float64) { p[0] = x[0] / math.Pow(1+math.Pow(max(0, x[0])/shelf, 8), 1.0/8) },
		func(_, p []float64) float64 { return logNormal(p[0], 0, 1) })
	// Without a search, only the walk can find it.
	res := m.fit(t, []float64{0.5}, nurs.Options{Seed: 8, MaxEvals: 150, SearchEvals: -1, Bounds: []nurs.Bound{nurs.Below(end)}})
	assert.True(t, !res.Converged() || slices.Max(column(res, 0)) > end/2)
}

func TestAShelfInACombinationOfParametersIsSeldomCutOff(t *testing.T) {
	// The data fix the sum of the parameters best. Its prediction saturates, at a density of 0.4% of the
	// peak's, and that shelf holds half the mass.
	m := newModel(4, func(x, p []float64) {
		p[0] = 3.3 * math.Tanh(1.5*(x[0]+x[1]+x[2]+x[3]))
		p[1], p[2], p[3] = (x[0]-x[1])/0.3, (x[2]-x[3])/0.3, (x[0]+x[1]-x[2]-x[3])/0.3
	}, func(_, p []float64) float64 { return -(p[0]*p[0] + p[1]*p[1] + p[2]*p[2] + p[3]*p[3]) / 2 })
	const end = 30
	bounds := slices.Repeat([]nurs.Bound{nurs.Between(-end, end)}, 4)
	// With no search, about one fit in thirty converges without it, and two in five would but for the oblique walk.
	const fits, mostMissed = 12, 2
	missed := 0
	for seed := range uint64(fits) {
		res := m.fit(t, []float64{0.1, 0, 0, 0.1}, nurs.Options{Seed: 1 + seed, MaxEvals: 150, SearchEvals: -1, Bounds: bounds})
		if res.Converged() && slices.Max(column(res, 0)) < end/2 {
			missed++
		}
	}
	assert.LessOrEqual(t, missed, mostMissed)
}

func TestASimulatorThatReadsAFastParameterDoesNotPass(t *testing.T) {
	m := newBanana()
	m.Fast = []int{1}
	res := m.fit(t, bananaStart, nurs.Options{Seed: 15})
	assert.False(t, res.Converged())
	assert.Contains(t, warning(res, nursemu.WarnInaccurate), "reads no Fast parameter")
}

func TestAnOutputThatTheDensityDoesNotReadIsTested(t *testing.T) {
	fitWith := func(forecast func(x []float64) float64) *nurs.Result {
		m := newModel(3, func(x, p []float64) {
			banana(x, p)
			p[2] = forecast(x)
		}, bananaAbout(1))
		return m.fit(t, bananaStart, nurs.Options{Seed: 25, Outputs: []string{"along", "across", "forecast"}})
	}
	assertBanana(t, fitWith(func(x []float64) float64 { return math.Exp(x[0]) }), 1)
	assertBanana(t, fitWith(func(x []float64) float64 { return 3 + 1e-6*math.Sin(1e6*x[0]) }), 1)

	cycle := fitWith(func(x []float64) float64 { return math.Sin(12*x[0] + 5*x[1]) })
	assert.False(t, cycle.Converged())
	assert.Contains(t, warning(cycle, nursemu.WarnInaccurate), "forecast is emulated poorly")
	assert.Less(t, bananaZ(cycle, 1), stattest.Limit)
}

func TestReweightGivesExactDraws(t *testing.T) {
	m := newBanana()
	// The shift below doubles the weights in the upper tail, and leaves about 40% of the tail ESS. Of the default
	// 1000, that is just what Reweight requires, so the run must be longer.
	res := m.fit(t, nil, nurs.Options{Seed: 16, Priors: bananaPriors, MinESS: 3000})
	// This is the manual's recipe, but that the simulator may be moved.
	correct := func(shift float64) *nurs.Result {
		corrected, err := res.Reweight(t.Context(), 2, func(d nurs.Draw) (float64, error) {
			predictions := make([]float64, m.Predictions)
			err := m.Predict(t.Context(), d.X, predictions)
			predictions[0] -= shift
			exact := m.LogDensity(d.X, predictions)
			for j, prior := range bananaPriors {
				exact += prior.LogProb(d.X[j])
			}
			return exact - d.LogProb, err
		})
		require.NoError(t, err)
		return corrected
	}
	exact := correct(0)
	assertBanana(t, exact, 1)
	assert.InDelta(t, -math.Log(10*25), exact.Evidence.Log, stattest.Limit*exact.Evidence.MCSE)

	const shift = 0.2
	assert.Greater(t, bananaZ(res, 1+shift), stattest.Limit)
	assertBanana(t, correct(shift), 1+shift)
}

func TestAResultStaysEmulatedThroughJSON(t *testing.T) {
	res := newBanana().fit(t, bananaStart, nurs.Options{Seed: 17})
	text, err := json.Marshal(res)
	require.NoError(t, err)
	var back nurs.Result
	require.NoError(t, json.Unmarshal(text, &back))
	assert.Contains(t, back.String(), "from an emulator")
	assert.Equal(t, res.Checks, back.Checks)
	assert.True(t, back.Converged())
}

func TestABatchRunsOnSeveralWorkers(t *testing.T) {
	// The first call is the start. The second waits for the third, which is in its batch.
	m := newBanana()
	met := make(chan struct{})
	m.Predict = func(ctx context.Context, x, p []float64) error {
		switch m.calls.Add(1) {
		case 2:
			select {
			case <-met:
			case <-ctx.Done():
			}
		case 3:
			close(met)
		}
		banana(x, p)
		return nil
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	res, err := nursemu.Run(ctx, &m.Model, bananaStart, &nurs.Options{Seed: 18, Workers: 2})
	require.NoError(t, err)
	assertBanana(t, res, 1)
}

func TestALimitLeavesTheBestDraws(t *testing.T) {
	for _, limit := range []int64{1, 2, 7, 25} {
		m := newBanana()
		res := m.fit(t, bananaStart, nurs.Options{Seed: 9, MaxEvals: limit})
		assert.False(t, res.Converged())
		assert.Equal(t, limit, m.calls.Load())
		assert.Equal(t, limit, res.Evals)
		assert.Contains(t, warning(res, nursemu.WarnInaccurate), "Raise MaxEvals")
		assert.NotEmpty(t, column(res, 0))
	}
}

func TestFailuresThatEndAFit(t *testing.T) {
	broken := errors.New("broken")
	from := func(first int64, fail func() error) *nursemu.Model {
		m := newBanana()
		predict := m.Predict
		m.Predict = func(ctx context.Context, x, p []float64) error {
			if m.calls.Load() >= first {
				return fail()
			}
			return predict(ctx, x, p)
		}
		return &m.Model
	}
	opts := &nurs.Options{Seed: 10}

	res, err := nursemu.Run(t.Context(), from(0, func() error { return broken }), bananaStart, opts)
	assert.Nil(t, res)
	assert.ErrorIs(t, err, nurs.ErrBadStart)
	assert.ErrorIs(t, err, broken)

	res, err = nursemu.Run(t.Context(), from(20, func() error { return broken }), bananaStart, opts)
	assert.ErrorIs(t, err, broken)
	assert.False(t, res.Converged())

	res, err = nursemu.Run(t.Context(), from(20, func() error { panic("oops") }), bananaStart, opts)
	assert.ErrorIs(t, err, nurs.ErrPanic)
	assert.NotEmpty(t, column(res, 0))

	for _, last := range []int{0, 50, 500, 5000} {
		evaluations := 0
		m := newModel(2, banana, func(x, p []float64) float64 {
			if evaluations++; evaluations > last {
				return math.Inf(1)
			}
			return bananaAbout(1)(x, p)
		})
		res, err = nursemu.Run(t.Context(), &m.Model, bananaStart, opts)
		assert.ErrorIs(t, err, nurs.ErrInfinite)
		assert.False(t, res.Converged())
	}
}

func TestWhatIsNotSupportedIsRefusedByName(t *testing.T) {
	type arguments struct {
		nursemu.Model
		nurs.Options
		start []float64
	}
	for field, change := range map[string]func(*arguments){
		"Predict":        func(a *arguments) { a.Predict = nil },
		"LogDensity":     func(a *arguments) { a.LogDensity = nil },
		"Predictions":    func(a *arguments) { a.Predictions = 10_001 },
		"Fast":           func(a *arguments) { a.start = make([]float64, 31) },
		"Fast[1]":        func(a *arguments) { a.Fast = []int{0, 2} },
		"Outputs":        func(a *arguments) { a.Outputs = []string{"one"} },
		"MaxEvals":       func(a *arguments) { a.MaxEvals = -1 },
		"Names":          func(a *arguments) { a.Names = []string{"a"} },
		"Bounds[1]":      func(a *arguments) { a.Bounds = []nurs.Bound{{}, nurs.Integers(0, 5)} },
		"PriorTransform": func(a *arguments) { a.PriorTransform = func(_, _ []float64) {} },
		"From":           func(a *arguments) { a.From = new(nurs.Result) },
		"DiscardDraws":   func(a *arguments) { a.DiscardDraws = true },
		"BatchSize":      func(a *arguments) { a.BatchSize = 8 },
	} {
		m := newBanana()
		a := arguments{Model: m.Model, start: bananaStart}
		change(&a)
		_, err := nursemu.Run(t.Context(), &a.Model, a.start, &a.Options)
		var invalid *nurs.FieldError
		require.ErrorAs(t, err, &invalid, field)
		assert.Equal(t, field, invalid.Field)
		assert.Zero(t, m.calls.Load())
	}
}
