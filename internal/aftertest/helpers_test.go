package aftertest_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

var background = context.Background()

// conjugate is the mean mu of normal data whose sd is 1, under a normal prior. All about it is known.
type conjugate struct {
	prior distuv.Normal
	data  []float64
}

var base = conjugate{distuv.Normal{Mu: 0, Sigma: 1}, []float64{0.3, 1.9, -0.4, 1.1, 0.8, 2.4}}

func (m conjugate) LogProb(x []float64) (logLik float64) {
	for _, y := range m.data {
		logLik += distuv.Normal{Mu: x[0], Sigma: 1}.LogProb(y)
	}
	return logLik
}

func (m conjugate) logJoint(mu float64) float64 {
	return m.prior.LogProb(mu) + m.LogProb([]float64{mu})
}

func (m conjugate) posterior() distuv.Normal {
	precision := 1 / m.prior.Variance()
	sum := precision * m.prior.Mu
	for _, y := range m.data {
		precision++
		sum += y
	}
	return distuv.Normal{Mu: sum / precision, Sigma: 1 / math.Sqrt(precision)}
}

func (m conjugate) logEvidence() float64 { return m.logJoint(0) - m.posterior().LogProb(0) }

func (m conjugate) fit(t testing.TB, opts nurs.Options) *nurs.Result {
	opts.Names, opts.Priors = []string{"mu"}, []nurs.Prior{m.prior}
	return mustRun(t, m, nil, opts)
}

// from returns the log ratio of m's density to that of old.
func (m conjugate) from(old conjugate) func(nurs.Draw) float64 {
	return func(d nurs.Draw) float64 { return m.logJoint(d.X[0]) - old.logJoint(d.X[0]) }
}

// mustRun runs with seed 1 unless opts has another.
func mustRun(t testing.TB, f nurs.LogDensity, start []float64, opts nurs.Options) *nurs.Result {
	opts.Seed = max(1, opts.Seed)
	res, err := nurs.Run(background, f, start, &opts)
	require.NoError(t, err)
	return res
}

func mustReweight(t testing.TB, res *nurs.Result, logRatio func(nurs.Draw) float64) *nurs.Result {
	out, err := res.Reweight(background, 1, func(d nurs.Draw) (float64, error) { return logRatio(d), nil })
	require.NoError(t, err)
	return out
}

func mustDraws(t testing.TB, res *nurs.Result, name string) []float64 {
	x, err := res.Draws(name)
	require.NoError(t, err)
	return x
}

// warningText returns the text of the first warning of a kind, or "".
func warningText(res *nurs.Result, kind nurs.WarningKind) string {
	i := slices.IndexFunc(res.Warnings, func(w nurs.Warning) bool { return w.Kind == kind })
	if i < 0 {
		return ""
	}
	return res.Warnings[i].String()
}

func only(allowed bool) float64 {
	if allowed {
		return 0
	}
	return math.Inf(-1)
}
