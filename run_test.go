package nurs_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
	"github.com/nurs/nurs/internal/bench/targets"
	"github.com/nurs/nurs/internal/stattest"
)

var background = context.Background()

// mustRun runs with seed 1 unless opts has another.
func mustRun(t *testing.T, f nurs.LogDensity, start []float64, opts nurs.Options) *nurs.Result {
	t.Helper()
	opts.Seed = max(1, opts.Seed)
	res, err := nurs.Run(background, f, start, &opts)
	require.NoError(t, err)
	return res
}

// assertMoments checks that the run converged on the given mean and sd of column j.
func assertMoments(t *testing.T, res *nurs.Result, j int, mean, sd float64) {
	t.Helper()
	assert.True(t, res.Converged(), "%v", res.Warnings)
	assert.Less(t, stattest.MomentZ(measure.Column(res.Chains, j), mean, sd), stattest.Limit, "column %d", j)
}

func warning(res *nurs.Result, kind nurs.WarningKind) (nurs.Warning, bool) {
	for _, w := range res.Warnings {
		if w.Kind == kind {
			return w, true
		}
	}
	return nurs.Warning{}, false
}

func rows(m *mat.Dense) int { return m.RawMatrix().Rows }

// counting counts the calls to a density.
type counting struct {
	nurs.LogDensity
	calls atomic.Int64
	hook  func(call int64)
}

func (c *counting) LogProb(x []float64) float64 {
	if n := c.calls.Add(1); c.hook != nil {
		c.hook(n)
	}
	return c.LogDensity.LogProb(x)
}

var banana = nurs.LogDensityFunc(targets.Banana().LogProb)

func TestRunWithNoOptions(t *testing.T) {
	f := &counting{LogDensity: normal}
	res, err := nurs.Run(background, f, []float64{3, 3}, nil)
	require.NoError(t, err)
	assert.True(t, res.Converged())
	assert.Len(t, res.Chains, 4)
	assert.Equal(t, []string{"x0", "x1"}, res.Names)
	assert.Equal(t, f.calls.Load(), res.Evals)
	for _, row := range res.Summary().Rows {
		assert.GreaterOrEqual(t, min(row.ESSBulk, row.ESSTail), 1000.0)
		assert.Less(t, row.Rhat, 1.01)
	}
	assert.Equal(t, res.Chains, mustRun(t, normal, []float64{3, 3}, nurs.Options{Seed: res.Seed}).Chains)
}

func TestResultDescribesTheRun(t *testing.T) {
	bounded := nurs.Options{Bounds: []nurs.Bound{nurs.Above(0), {}}, Draws: 500, Chains: 3}
	for _, linesOnly := range []bool{false, true} {
		bounded.LinesOnly = linesOnly
		res := mustRun(t, banana, []float64{1, 1}, bounded)
		for c, chain := range res.Chains {
			require.Equal(t, 500, rows(chain))
			for i, lp := range res.LogProbs[c] {
				require.Equal(t, banana(chain.RawRowView(i)), lp, "the caller's own log density, with no Jacobian")
			}
		}
		evals, moves, share := res.Tuning.WarmupEvals, int64(0), 0.0
		for _, m := range res.Tuning.Moves {
			assert.True(t, !linesOnly || m.Kind == nurs.MoveLine)
			share += m.Share
			for _, s := range m.Stats {
				evals, moves = evals+s.Evals, moves+s.Count
				assert.LessOrEqual(t, s.Accepted, s.Count)
				assert.Equal(t, s.Count, s.Stops[nurs.StopNoUnderrun]+s.Stops[nurs.StopSubOrbit]+s.Stops[nurs.StopMaxDoublings])
			}
		}
		assert.Equal(t, res.Evals, evals)
		assert.EqualValues(t, 3*500*res.Tuning.MovesPerDraw, moves)
		assert.InDelta(t, 1, share, 1e-12)
	}
}

func TestMaxEvalsIsNeverExceeded(t *testing.T) {
	for _, budget := range []int64{40, 41, 77, 150, 400, 1000, 3000, 20_000} {
		for _, d := range []int{1, 7, 40} {
			f := &counting{LogDensity: normal}
			res := mustRun(t, f, make([]float64, d), nurs.Options{MaxEvals: budget})
			assert.Equal(t, f.calls.Load(), res.Evals)
			assert.LessOrEqual(t, res.Evals, budget)
			if budget >= 1000 {
				assert.Greater(t, res.Evals, budget*8/10)
				assert.LessOrEqual(t, res.Tuning.WarmupEvals, budget*4/10)
			}
			for _, chain := range res.Chains {
				assert.Equal(t, rows(res.Chains[0]), rows(chain))
			}
			assert.False(t, budget <= 150 && res.Converged())
		}
	}
}

func TestTheFirstLimitEndsTheRun(t *testing.T) {
	short := mustRun(t, normal, []float64{0}, nurs.Options{Draws: 50, MinESS: 5000})
	assert.Equal(t, 50, rows(short.Chains[0]))
	_, warned := warning(short, nurs.WarnLowESS)
	assert.True(t, warned && !short.Converged())

	early := mustRun(t, normal, []float64{0}, nurs.Options{Draws: 1e6, MinESS: 200})
	assert.Less(t, rows(early.Chains[0]), 1000)
	assert.True(t, early.Converged())

	tiny := mustRun(t, normal, []float64{0}, nurs.Options{Draws: 3})
	_, warned = warning(tiny, nurs.WarnUndefined)
	assert.True(t, warned && !tiny.Converged())
}

func TestWorkersAndFormsNeverChangeTheDraws(t *testing.T) {
	walled := nurs.LogDensityFunc(func(x []float64) float64 { return banana(x) + halfNormal(x) })
	for _, opts := range []nurs.Options{{MinESS: 500}, {MaxEvals: 6000, LinesOnly: true}} {
		want := mustRun(t, walled, []float64{1, 1}, opts)
		for _, opts.Workers = range []int{1, 2, 8} {
			for _, f := range []nurs.LogDensity{scribbling(walled), &batched{LogDensity: scribbling(walled)}} {
				got := mustRun(t, f, []float64{1, 1}, opts)
				require.Equal(t, want.Chains, got.Chains)
				require.LessOrEqual(t, got.Evals, 2*want.Evals)
				require.True(t, opts.MaxEvals == 0 || got.Evals == want.Evals, "nothing is guessed under MaxEvals")
			}
		}
		assert.NotEqual(t, want.Chains[0], want.Chains[1])
	}
}

func TestRunKeepsItsWorkersBusy(t *testing.T) {
	for workers, want := range map[int]int64{0: 1, 3: 3, 16: 16} {
		g := new(gauge)
		mustRun(t, g, []float64{0}, nurs.Options{Chains: max(4, workers), Workers: workers, MaxEvals: 600})
		assert.Equal(t, want, g.most.Load())
	}
}

func TestASlowEvaluationHoldsUpOnlyItsOwnChain(t *testing.T) {
	var sampling, held atomic.Bool
	othersDone, finished := make(chan struct{}), 0
	f := &counting{LogDensity: normal, hook: func(int64) {
		if sampling.Load() && held.CompareAndSwap(false, true) {
			select {
			case <-othersDone:
			case <-time.After(time.Minute):
				t.Error("the other chains waited")
			}
		}
	}}
	mustRun(t, f, []float64{0}, nurs.Options{Workers: 4, Draws: 2000, OnDraw: func(d nurs.Draw) error {
		if sampling.Store(true); d.Index == 1999 {
			if finished++; finished == 3 {
				close(othersDone)
			}
		}
		return nil
	}})
	assert.True(t, held.Load())
}

func TestADeadlineReturnsTheDrawsSoFar(t *testing.T) {
	ctx, cancel := context.WithCancel(background)
	defer cancel()
	f := &counting{LogDensity: normal, hook: func(call int64) {
		if call == 50_000 {
			cancel()
		}
	}}
	res, err := nurs.Run(ctx, f, []float64{0}, &nurs.Options{Draws: math.MaxInt, Seed: 1})
	require.ErrorIs(t, err, context.Canceled)
	assert.EqualValues(t, 50_000, res.Evals, "not one evaluation more")
	assert.Greater(t, len(measure.Column(res.Chains, 0)), 10_000)
	_, warned := warning(res, nurs.WarnInterrupted)
	assert.True(t, warned)

	ctx, cancel = context.WithTimeout(background, 100*time.Millisecond)
	defer cancel()
	res, err = nurs.Run(ctx, normal, []float64{0}, &nurs.Options{Draws: math.MaxInt, Workers: 2})
	require.ErrorIs(t, err, context.DeadlineExceeded)
	assert.NotNil(t, res)

	res, err = nurs.Run(ctx, normal, []float64{0}, nil)
	require.ErrorIs(t, err, context.DeadlineExceeded)
	assert.False(t, res.Converged())
	assert.Nil(t, res.Tuning)
	assert.Contains(t, res.Summary().String(), "warm-up")
}

func TestFailuresReturnTheCauseAndTheDrawsSoFar(t *testing.T) {
	broken := errors.New("solver diverged")
	before := runtime.NumGoroutine()
	for _, workers := range []int{0, 3, 8} {
		for _, failAt := range []int64{3, 500, 5000} {
			panicky := &counting{LogDensity: normal, hook: func(call int64) {
				if call == failAt {
					panic(broken)
				}
			}}
			failing := &batched{LogDensity: normal, fail: func(call int) error {
				if int64(call) == failAt {
					return broken
				}
				return nil
			}}
			for _, f := range []nurs.LogDensity{panicky, failing} {
				res, err := nurs.Run(background, f, []float64{0}, &nurs.Options{Seed: 1, Workers: workers, Draws: 1e6, Names: []string{"rate"}})
				require.ErrorIs(t, err, broken)
				assert.ErrorContains(t, err, "(rate=")
				assert.False(t, res.Converged())
				assert.True(t, failAt < 5000 || len(measure.Column(res.Chains, 0)) > 0)
			}
		}
	}
	assert.Eventually(t, func() bool { return runtime.NumGoroutine() <= before+1 }, 10*time.Second, time.Millisecond)
}

func TestGoexitInTheDensityDoesNotHang(t *testing.T) {
	f := &counting{LogDensity: normal, hook: func(call int64) {
		if call == 700 {
			runtime.Goexit()
		}
	}}
	ended := make(chan error, 1)
	go func() {
		err := errors.New("Goexit on the caller's goroutine")
		defer func() { ended <- err }()
		_, err = nurs.Run(background, f, []float64{0}, &nurs.Options{Workers: 4, Draws: math.MaxInt})
	}()
	assert.ErrorContains(t, <-ended, "Goexit")
}

func TestRunNamesBadOptions(t *testing.T) {
	one, nan := []float64{1}, math.NaN()
	for i, c := range []struct {
		field, says string
		start       []float64
		opts        nurs.Options
	}{
		{"initial", "0 parameters", nil, nurs.Options{}},
		{"initial", "10000", make([]float64, 10_001), nurs.Options{}},
		{"initial", "mu of the start is NaN", []float64{nan}, nurs.Options{Names: []string{"mu"}}},
		{"initial", "tau = -1", []float64{-1}, nurs.Options{Names: []string{"tau"}, Bounds: []nurs.Bound{nurs.Above(0)}}},
		{"initial", "Between(2, 3)", one, nurs.Options{Bounds: []nurs.Bound{nurs.Between(2, 3)}}},
		{"Starts[1]", "length 2", nil, nurs.Options{Starts: [][]float64{{1}, {1, 2}}}},
		{"Starts[1]", "fixed", nil, nurs.Options{Starts: [][]float64{{1, 1}, {1, 2}}, Bounds: []nurs.Bound{{}, nurs.Fixed()}}},
		{"Starts", "3 chains", nil, nurs.Options{Starts: [][]float64{{1}}, Chains: 3}},
		{"Names", "length 2", one, nurs.Options{Names: []string{"a", "b"}}},
		{"Names[0]", "empty", one, nurs.Options{Names: []string{""}}},
		{"Names[1]", "duplicate", []float64{1, 1}, nurs.Options{Names: []string{"a", "a"}}},
		{"Derived[0]", "duplicate", one, nurs.Options{Derived: []nurs.Derived{{Name: "x0", Func: normalLogProb}}}},
		{"Derived[0]", "nil", one, nurs.Options{Derived: []nurs.Derived{{Name: "q"}}}},
		{"Bounds", "length 2", one, nurs.Options{Bounds: make([]nurs.Bound, 2)}},
		{"Bounds", "fixed", one, nurs.Options{Bounds: []nurs.Bound{nurs.Fixed()}}},
		{"Bounds[0]", "empty", one, nurs.Options{Bounds: []nurs.Bound{nurs.Periodic(2, 2)}}},
		{"Bounds[0]", "finite", one, nurs.Options{Bounds: []nurs.Bound{nurs.Below(nan)}}},
		{"Outputs", "SimulatorFunc", one, nurs.Options{Outputs: []string{"y"}}},
		{"Outputs", "10000", one, nurs.Options{Outputs: make([]string, 10_001)}},
		{"BatchSize", "-1", one, nurs.Options{BatchSize: -1}},
		{"Priors", "length 2", one, nurs.Options{Priors: make([]nurs.Prior, 2)}},
		{"initial", "x0 is fixed or has no prior", nil, nurs.Options{Priors: make([]nurs.Prior, 1)}},
		{"Priors[0]", "discrete", nil, nurs.Options{Priors: []nurs.Prior{distuv.Bernoulli{P: 0.3}}}},
		{"Priors[0]", "not a distribution", nil, nurs.Options{Priors: []nurs.Prior{nurs.LogUniform(0, 1)}}},
		{"Priors[0]", "panic", nil, nurs.Options{Priors: []nurs.Prior{(*distuv.Normal)(nil)}}},
		{"Priors[0]", "no mass", nil, nurs.Options{Priors: []nurs.Prior{distuv.Exponential{Rate: 1}}, Bounds: []nurs.Bound{nurs.Below(0)}}},
		{"Priors[0]", "no mass", nil, nurs.Options{Priors: []nurs.Prior{distuv.UnitNormal}, Bounds: []nurs.Bound{nurs.Above(50)}}},
		{"Chains", "1024", one, nurs.Options{Chains: 1 << 30}},
		{"Chains", "-1", one, nurs.Options{Chains: -1}},
		{"Workers", "4096", one, nurs.Options{Workers: 1 << 30}},
		{"Draws", "-1", one, nurs.Options{Draws: -1}},
		{"Thin", "-1", one, nurs.Options{Thin: -1}},
		{"MinESS", "NaN", one, nurs.Options{MinESS: nan}},
		{"MaxEvals", "40", one, nurs.Options{MaxEvals: 5}},
	} {
		res, err := nurs.Run(background, normal, c.start, &c.opts)
		var bad *nurs.FieldError
		require.ErrorAs(t, err, &bad, "case %d", i)
		assert.Equal(t, c.field, bad.Field)
		assert.Contains(t, bad.Reason, c.says)
		assert.Nil(t, res)
	}
	_, err := nurs.Run(background, nil, one, nil)
	assert.ErrorContains(t, err, "target")
}

func TestSummaryTable(t *testing.T) {
	row := func(name string, mean, mcse, sd float64) nurs.SummaryRow {
		return nurs.SummaryRow{Name: name, Mean: mean, MCSEMean: mcse, SD: sd, Q5: mean - sd, Q50: mean, Q95: mean + sd, ESSBulk: 1234.5, ESSTail: 900, Rhat: 1.0021}
	}
	s := nurs.Summary{Rows: []nurs.SummaryRow{
		row("θ[1]", 4.41234, 0.093, 3.3),
		row("a\nb", 1.234567e-7, 2e-10, 5e-9),
		row("big", 12345.678, 31, 1000),
		row("zero", -0.001, 0.03, 1),
		{Name: "fixed", Mean: 2, Q5: 2, Q50: 2, Q95: 2, MCSEMean: math.NaN(), ESSBulk: math.NaN(), ESSTail: math.NaN(), Rhat: math.NaN()},
	}}
	assert.Equal(t, strings.TrimPrefix(`
             mean   mcse       sd         5%        50%        95%  ess_bulk  ess_tail   rhat
θ[1]         4.41   0.09     3.30       1.11       4.41       7.71      1234       900  1.002
"a\nb"  1.235e-07  2e-10  5.0e-09  1.185e-07  1.235e-07  1.285e-07      1234       900  1.002
big         12346     31     1000      11346      12346      13346      1234       900  1.002
zero         0.00   0.03     1.00      -1.00       0.00       1.00      1234       900  1.002
fixed           2      -        0          2          2          2         -         -      -`, "\n"), s.String())
}

func TestSummarizeAnySamplersDraws(t *testing.T) {
	res := mustRun(t, normal, []float64{0, 0}, nurs.Options{Draws: 400})
	assert.Equal(t, res.Summary(), nurs.Summarize(res.Chains, nil))

	var views []*mat.Dense
	for _, chain := range res.Chains {
		views = append(views, chain.Slice(0, 400, 1, 2).(*mat.Dense))
	}
	assert.Equal(t, res.Summary().Rows[1:], nurs.Summarize(views, []string{"x1"}).Rows)
	assert.Panics(t, func() { nurs.Summarize(res.Chains, []string{"one"}) })
	assert.Empty(t, nurs.Summarize(nil, nil).Rows)

	floats.AddConst(5, res.Chains[2].RawMatrix().Data)
	s := nurs.Summarize(res.Chains, nil)
	i := slices.IndexFunc(s.Warnings, func(w nurs.Warning) bool { return w.Kind == nurs.WarnStrayChain })
	require.GreaterOrEqual(t, i, 0)
	assert.Equal(t, 2, s.Warnings[i].Chain)
	assert.Contains(t, fmt.Sprint(s), "Warning: The chains disagree on x0, x1")
}
