package runtest_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
)

func TestResultDescribesTheRun(t *testing.T) {
	t.Parallel()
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
		evals := res.Tuning.WarmupEvals
		moves := int64(0)
		share := 0.0
		for _, m := range res.Tuning.Moves {
			assert.True(t, !linesOnly || m.Kind == nurs.MoveLine)
			share += m.Share
			for _, s := range m.Stats {
				evals = evals + s.Evals
				moves = moves + s.Count
				assert.LessOrEqual(t, s.Accepted, s.Count)
				assert.Equal(t, s.Count, s.Stops[nurs.StopNoUnderrun]+s.Stops[nurs.StopSubOrbit]+s.Stops[nurs.StopMaxDoublings])
			}
		}
		assert.LessOrEqual(t, evals, res.Evals)
		assert.Greater(t, evals, res.Evals/2, "the rest went to audits")
		assert.GreaterOrEqual(t, moves, int64(3*500))
		assert.InDelta(t, 1, share, 1e-12)
	}
}

func TestSummaryTable(t *testing.T) {
	t.Parallel()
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
	t.Parallel()
	res := mustRun(t, normal, []float64{0, 0}, nurs.Options{Draws: 400})
	assert.Equal(t, res.Summary().Rows, nurs.Summarize(res.Chains, nil).Rows)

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

// A log-normal with a σ of 2 has nearly all its variance in its far tail, and its log has no heavy tail.
func TestSummaryWarnsOfHeavyTails(t *testing.T) {
	t.Parallel()
	derived := []nurs.Derived{
		{Name: "lognormal", Func: func(x []float64) float64 { return math.Exp(2 * x[0]) }},
		{Name: "tiny", Func: func(x []float64) float64 { return 1e-200 * math.Exp(2*x[0]) }},
		{Name: "huge", Func: func(x []float64) float64 { return 1e30 * math.Exp(2*x[0]) }},
		{Name: "count", Func: func(x []float64) float64 { return math.Round(100 * math.Exp(2*x[0])) }},
		{Name: "rare", Func: func(x []float64) float64 { return max(0, math.Copysign(0.5, x[0]-2.5)) }},
		{Name: "constant", Func: func([]float64) float64 { return 0.5 }},
		{Name: "undefined", Func: func(x []float64) float64 { return math.Log(x[0]) }},
	}
	for _, discard := range []bool{false, true} {
		res := mustRun(t, normal, []float64{0, 0}, nurs.Options{Derived: derived, DiscardDraws: discard})
		assert.True(t, res.Converged())
		warnings := res.Warnings
		require.Len(t, warnings, 1)
		assert.Equal(t, nurs.WarnHeavyTail, warnings[0].Kind)
		assert.Equal(t, []string{"lognormal", "tiny", "huge", "count"}, warnings[0].Names)
	}

	res := mustRun(t, normal, []float64{0, 0}, nurs.Options{Derived: derived[:1]})
	assert.Empty(t, nurs.Summarize(res.Chains, nil).Warnings)
	assert.Contains(t, fmt.Sprint(nurs.Summarize(res.Derived, nil)), "Warning: A few draws carry much of the variance of x0")
}
