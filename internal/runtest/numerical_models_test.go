package runtest_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/stattest"
)

// These models use real numerical code, which fails or crawls at odd points. Each
// is fitted to data from known parameters, from priors and from a rough start.

func assertRecovers(t *testing.T, like nurs.SimulatorFunc, priors []nurs.Prior, start, truth []float64) {
	var evidence []*nurs.Evidence
	for _, start := range [][]float64{nil, start} {
		res := mustRun(t, like, start, nurs.Options{Priors: priors})
		require.True(t, res.Converged() && res.Evidence != nil, "%v", res.Warnings)
		t.Logf("%d evaluations, %d modes, evidence %.3f\n%v", res.Evals, len(res.Modes), *res.Evidence, res.Summary())
		for j, row := range res.Summary().Rows {
			assert.InDelta(t, truth[j], row.Mean, stattest.Limit*row.SD)
		}
		evidence = append(evidence, res.Evidence)
	}
	assert.InDelta(t, evidence[0].Log, evidence[1].Log, stattest.Limit*math.Hypot(evidence[0].MCSE, evidence[1].MCSE))
}

// noisy returns values with normal noise added.
func noisy(values []float64, sd float64) []float64 {
	rng := rand.New(rand.NewPCG(1, 1))
	for i := range values {
		values[i] += sd * rng.NormFloat64()
	}
	return values
}

func logLikelihood(data, fitted []float64, sd float64) (lp float64) {
	for i, y := range data {
		lp += distuv.Normal{Mu: fitted[i], Sigma: sd}.LogProb(y)
	}
	return lp
}

func TestAnAdaptiveODESolver(t *testing.T) {
	t.Parallel()
	// A drug is absorbed at rate x[0], and removed by an enzyme that saturates.
	solve := func(x []float64) (levels []float64, err error) {
		rate := func(t, c float64) float64 { return 10*x[0]*math.Exp(-x[0]*t) - x[1]*c/(x[2]+math.Abs(c)) }
		now, c, h, steps := 0.0, 0.0, 0.1, 0
		for _, until := range []float64{0.25, 0.5, 1, 2, 3, 4, 6, 8, 10, 12} {
			for ; now < until; steps++ { // Bogacki and Shampine's pair.
				h = min(h, until-now)
				if steps > 1e7 {
					return nil, errors.New("too many steps")
				}
				k1 := rate(now, c)
				k2 := rate(now+h/2, c+h*k1/2)
				k3 := rate(now+0.75*h, c+0.75*h*k2)
				next := c + h*(2*k1+3*k2+4*k3)/9
				miss := math.Abs(h*(-5*k1/72+k2/12+k3/9-rate(now+h, next)/8)) / 1e-4
				if miss <= 1 {
					now, c = now+h, next
				}
				h *= min(4, max(0.2, 0.9/math.Cbrt(miss)))
			}
			levels = append(levels, c)
		}
		return levels, nil
	}
	truth := []float64{1.5, 2, 3, 0.2}
	exact, _ := solve(truth)
	data := noisy(exact, truth[3])
	scale := distuv.LogNormal{Sigma: 1}
	assertRecovers(t, func(_ context.Context, x, _ []float64) (float64, error) {
		levels, err := solve(x)
		if err != nil {
			return 0, err
		}
		return logLikelihood(data, levels, x[3]), nil
	}, []nurs.Prior{scale, scale, scale, distuv.Exponential{Rate: 1}}, []float64{1, 1, 1, 1}, truth)
}

func TestARootFinder(t *testing.T) {
	t.Parallel()
	// A receptor of concentration x[1] binds a ligand with dissociation constant x[0].
	titrate := func(x []float64) (signals []float64) {
		for _, total := range floats.LogSpan(make([]float64, 12), 0.05, 100) {
			lo, hi := 0.0, total
			for hi-lo > 1e-6*total { // So the density is a staircase, with tiny steps.
				if free := (lo + hi) / 2; free+x[1]*free/(x[0]+free) > total {
					hi = free
				} else {
					lo = free
				}
			}
			signals = append(signals, x[2]*lo/(x[0]+lo))
		}
		return signals
	}
	truth := []float64{0.5, 3, 40}
	data := noisy(titrate(truth), 1.5)
	assertRecovers(t, func(_ context.Context, x, _ []float64) (float64, error) {
		return logLikelihood(data, titrate(x), 1.5), nil
	}, []nurs.Prior{nurs.LogUniform(1e-6, 1e6), nurs.LogUniform(1e-3, 1e3), distuv.Uniform{Max: 1000}}, []float64{1, 1, 0}, truth)
}

func TestACholeskyFactorisationThatCanFail(t *testing.T) {
	t.Parallel()
	// A Gaussian process with amplitude x[0], length x[1] and noise x[2].
	const n = 16
	process := func(x []float64) (*distmv.Normal, bool) {
		cov := mat.NewSymDense(n, nil)
		for i := range n {
			for j := range i + 1 {
				cov.SetSym(i, j, x[0]*x[0]*bump(float64(i), float64(j), x[1])+x[2]*x[2]*indicator(i == j))
			}
		}
		return distmv.NewNormal(make([]float64, n), cov, rand.NewPCG(1, 1))
	}
	truth := []float64{2, 3, 0.1}
	source, _ := process(truth)
	data := source.Rand(nil)
	assertRecovers(t, func(_ context.Context, x, _ []float64) (float64, error) {
		if p, ok := process(x); ok {
			return p.LogProb(data), nil
		}
		return math.NaN(), nil
	}, []nurs.Prior{nurs.LogUniform(0.01, 100), nurs.LogUniform(0.1, 1000), nurs.LogUniform(1e-12, 10)}, []float64{1, 1, 1}, truth)
}
