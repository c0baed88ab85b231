package nursexec_test

import (
	"context"
	"math"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/nursexec"
)

func TestRoundedPredictionsEndARun(t *testing.T) {
	t.Parallel()
	likelihood := func(_, predictions []float64) float64 { return normal([]float64{(predictions[0] - 2) / 0.03}) }
	for _, c := range []struct {
		format        string
		allow, coarse bool
	}{{"%.1f", false, true}, {"%.1f", true, false}, {"%.4f", false, false}} {
		pipe := closing(t, &nursexec.Pipe{Command: program("predicts", c.format, "Inf"), Predictions: 1, LogDensity: likelihood, AllowRounding: c.allow})
		_, err := nurs.Run(t.Context(), nurs.SimulatorFunc(pipe.Simulate), []float64{1}, &nurs.Options{Seed: 1, MaxEvals: 2000})
		if c.coarse {
			assert.ErrorContains(t, err, "too few digits")
		} else {
			assert.NoError(t, err, c)
		}
	}
}

func TestNamesInTwoOrdersAreRefused(t *testing.T) {
	for name, c := range map[string]struct {
		names   []string
		pass    func(x []float64) []float64
		refused bool
	}{
		"swapped":                 {[]string{"b", "a", "c"}, func(x []float64) []float64 { return x }, true},
		"some, swapped":           {[]string{"b", "a"}, func(x []float64) []float64 { return x[:2] }, true},
		"swapped, in other units": {[]string{"b", "a", "c"}, func(x []float64) []float64 { return []float64{10 * x[0], 10 * x[1], 0} }, true},
		"the same":                {[]string{"a", "b", "c"}, func(x []float64) []float64 { return x }, false},
		"swapped by the caller":   {[]string{"b", "a"}, func(x []float64) []float64 { return []float64{x[1], x[0]} }, false},
		"some, in other units":    {[]string{"b", "c"}, func(x []float64) []float64 { return []float64{10 * x[1], x[2]} }, false},
	} {
		e := inTempDir(t, &nursexec.Executable{Command: program("normal", "%v"), Names: c.names})
		ctx, cancel := context.WithCancel(t.Context())
		once := func(ctx context.Context, x, _ []float64) (float64, error) {
			value, err := e.Simulate(ctx, c.pass(x), nil)
			if err == nil {
				cancel()
			}
			return value, err
		}
		_, err := nurs.Run(ctx, nurs.SimulatorFunc(once), []float64{1, 2, 3}, &nurs.Options{Names: []string{"a", "b", "c"}})
		if c.refused {
			assert.ErrorContains(t, err, "give both in one order", name)
		} else {
			assert.ErrorIs(t, err, context.Canceled, name)
		}
		cancel()
	}
}

// crashingAbove is a standard normal whose program crashes above a limit.
func crashingAbove(t *testing.T, limit string, impossible func(*nursexec.Error) bool) nurs.SimulatorFunc {
	likelihood := func(_, predictions []float64) float64 { return normal(predictions) }
	return closing(t, &nursexec.Pipe{Command: program("predicts", "%v", limit), Predictions: 1, LogDensity: likelihood, Impossible: impossible}).Simulate
}

func TestImpossibleRunsAreCounted(t *testing.T) {
	t.Parallel()
	var crashes atomic.Int64
	target := crashingAbove(t, "0.5", func(*nursexec.Error) bool { return crashes.Add(1) > 0 })
	res, err := nurs.Run(t.Context(), target, []float64{0}, &nurs.Options{Seed: 1, MaxEvals: 60})
	require.NoError(t, err)
	assert.Positive(t, res.Failures.Count)
	assert.Equal(t, crashes.Load(), res.Failures.Count)
	assert.Contains(t, res.Summary().String(), "exit status 1")
}

func TestAPointThatWorkedAndNowFailsEndsTheRun(t *testing.T) {
	t.Parallel()
	always := func(*nursexec.Error) bool { return true }
	working, broken := crashingAbove(t, "Inf", always), crashingAbove(t, "-Inf", always)
	const steps = 300 // as if a scheduler allowed no more
	calls := 0
	target := func(ctx context.Context, x, outputs []float64) (float64, error) {
		if calls++; calls > steps {
			return broken(ctx, x, outputs)
		}
		return working(ctx, x, outputs)
	}
	res, err := nurs.Run(t.Context(), nurs.SimulatorFunc(target), []float64{0}, &nurs.Options{Seed: 1})
	assert.ErrorContains(t, err, "a point that worked before")
	assert.Equal(t, 1, failureOf(t, err).ExitCode)
	assert.EqualValues(t, steps+2, res.Evals)

	_, err = nurs.Run(t.Context(), broken, []float64{math.Pi}, nil)
	assert.ErrorIs(t, err, nurs.ErrBadStart)
	assert.ErrorContains(t, err, "exit status 1")
}
