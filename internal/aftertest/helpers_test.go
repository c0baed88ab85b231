package aftertest_test

import (
	"context"
	"encoding/json"
	"fmt"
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

// predictive returns the law of one more observation.
func (m conjugate) predictive() distuv.Normal {
	p := m.posterior()
	return distuv.Normal{Mu: p.Mu, Sigma: math.Hypot(p.Sigma, 1)}
}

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

func indexed(name string, first, n int) (names []string) {
	for i := range n {
		names = append(names, fmt.Sprintf("%s[%d]", name, first+i))
	}
	return names
}

// withLogLik adds the log likelihood of each observation, under names that count from first.
func (m conjugate) withLogLik(t testing.TB, res *nurs.Result, first int) *nurs.Result {
	out, err := res.Derive(background, 1, indexed("log_lik", first, len(m.data)), func(dst []float64, d nurs.Draw) error {
		for i, y := range m.data {
			dst[i] = distuv.Normal{Mu: d.X[0], Sigma: 1}.LogProb(y)
		}
		return nil
	})
	require.NoError(t, err)
	return out
}

func mustLOO(t testing.TB, res *nurs.Result) *nurs.LOO {
	loo, err := res.LOO("log_lik")
	require.NoError(t, err)
	return loo
}

func mustMarshal(t testing.TB, res *nurs.Result) []byte {
	data, err := json.Marshal(res)
	require.NoError(t, err)
	return data
}
