package runtest_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

// forFamily runs a subtest for each of a few seeds, with a stream from which to make its problem.
func forFamily(t *testing.T, f func(t *testing.T, seed uint64, rng *rand.Rand)) {
	t.Parallel()
	for _, seed := range seedRange(effort(2, 12)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { f(t, seed, rand.New(rand.NewPCG(seed, 0))) })
	}
}

// logBetween returns a number whose log is uniform.
func logBetween(rng *rand.Rand, lo, hi float64) float64 { return lo * math.Pow(hi/lo, rng.Float64()) }

// measuredAs returns the likelihood of one normal measurement of each parameter.
func measuredAs(data ...distuv.Normal) density {
	return func(x []float64) (logLik float64) {
		for j, datum := range data {
			logLik += datum.LogProb(x[j])
		}
		return logLik
	}
}

// fromPrior returns the options for one parameter. A short search is enough for it.
func fromPrior(p nurs.Prior, b nurs.Bound, seed uint64) nurs.Options {
	return nurs.Options{Priors: []nurs.Prior{p}, Bounds: []nurs.Bound{b}, Seed: seed, SearchEvals: 1500}
}

func assertPriorRefused(t *testing.T, p nurs.Prior, b nurs.Bound, cause string) {
	t.Helper()
	opts := fromPrior(p, b, 1)
	_, err := nurs.Run(background, noData, nil, &opts)
	var refusal *nurs.FieldError
	if assert.ErrorAs(t, err, &refusal, "%+v", p) {
		assert.Equal(t, "Priors[0]", refusal.Field)
		assert.Contains(t, refusal.Reason, cause, "median %v", p.Quantile(0.5))
	}
}

func TestTroubleAnOrderThatNeverBinds(t *testing.T) {
	forFamily(t, func(t *testing.T, seed uint64, rng *rand.Rand) {
		wide, narrow := logBetween(rng, 1, 1e6), logBetween(rng, 1e-5, 1e-2)
		data := []distuv.Normal{{Mu: -10 * wide, Sigma: wide}, {Mu: 1, Sigma: narrow}, {Mu: 1 + 100*narrow, Sigma: narrow}}
		means := []float64{data[0].Mu, data[1].Mu, data[2].Mu}
		opts := nurs.Options{Seed: seed, Bounds: nurs.Ordered(3, nurs.Bound{})}
		fromMeans := mustRun(t, measuredAs(data...), means, opts)
		fromAfar := mustRun(t, measuredAs(data...), []float64{20 * means[0], 0, 5}, opts)
		for j, datum := range data {
			assertMoments(t, fromMeans, j, datum.Mu, datum.Sigma)
			assertMoments(t, fromAfar, j, datum.Mu, datum.Sigma)
		}
		assert.Less(t, fromMeans.Evals, 2*mustRun(t, measuredAs(data...), means, nurs.Options{Seed: seed}).Evals)
	})
}

func TestTroubleAnOrderThatBindsHard(t *testing.T) {
	forFamily(t, func(t *testing.T, seed uint64, rng *rand.Rand) {
		// The data are in the wrong order, so both parameters are at their mean.
		sd := logBetween(rng, 1e-4, 1e-2)
		f := measuredAs(distuv.Normal{Mu: 1, Sigma: sd}, distuv.Normal{Mu: -1, Sigma: sd})
		res := mustRun(t, f, []float64{0, 1}, nurs.Options{Seed: seed, Bounds: nurs.Ordered(2, nurs.Bound{})})
		assertMoments(t, res, 0, -sd*sd/2, sd/math.Sqrt2)
	})
}

func TestTroubleALongOrder(t *testing.T) {
	forFamily(t, func(t *testing.T, seed uint64, rng *rand.Rand) {
		n := 40 + rng.IntN(effort(10, 61))
		var priors []nurs.Prior
		for k := range n {
			priors = append(priors, distuv.Normal{Mu: float64(k) / float64(n), Sigma: 1})
		}
		for _, priors := range [][]nurs.Prior{priors, slices.Repeat([]nurs.Prior{distuv.UnitUniform}, n)} {
			res := mustRun(t, noData, nil, nurs.Options{Seed: seed, Bounds: nurs.Ordered(n, nurs.Bound{}), Priors: priors, MaxEvals: 300})
			assert.Positive(t, res.Evals)
			assert.False(t, res.Converged())
		}
	})
}

// withAtom returns slab, with a share of its mass moved to its quantile at level.
func withAtom(slab nurs.Prior, level, share float64) nurs.Prior {
	below := level * (1 - share)
	return givenLaw{
		logProb: func(x float64) float64 { return slab.LogProb(x) + math.Log1p(-share) },
		quantile: func(p float64) float64 {
			if p >= below && p <= below+share {
				return slab.Quantile(level)
			}
			if p > below {
				p -= share
			}
			return slab.Quantile(min(1, p/(1-share)))
		},
	}
}

func TestTroubleAPointMass(t *testing.T) {
	forFamily(t, func(t *testing.T, _ uint64, rng *rand.Rand) {
		uniform := distuv.Uniform{Max: 10}
		for _, share := range []float64{logBetween(rng, 0.001, 0.1), 0.5, 0.95} {
			for _, p := range []nurs.Prior{
				withAtom(uniform, 0, share), withAtom(uniform, 1, share), withAtom(uniform, rng.Float64(), share),
				withAtom(distuv.UnitNormal, 0.5, share), withAtom(distuv.Normal{Mu: 3, Sigma: 2}, rng.Float64(), share),
				withAtom(distuv.Gamma{Alpha: logBetween(rng, 0.5, 5), Beta: 1}, 0, share),
			} {
				assertPriorRefused(t, p, nurs.Bound{}, "point mass")
				assertPriorRefused(t, p, nurs.Bound{}, "PriorTransform")
			}
		}
	})
}

// fromTable returns the prior that interpolates a density and a CDF linearly.
func fromTable(xs, pdf, cdf []float64) nurs.Prior {
	interpolate := func(at float64, from, to []float64) float64 {
		i := sort.SearchFloat64s(from, at)
		if i == 0 || i == len(from) {
			return to[min(i, len(to)-1)]
		}
		return to[i-1] + (to[i]-to[i-1])*(at-from[i-1])/(from[i]-from[i-1])
	}
	return givenLaw{
		logProb:  func(x float64) float64 { return math.Log(interpolate(x, xs, pdf)) },
		quantile: func(p float64) float64 { return interpolate(p, cdf, xs) },
	}
}

func TestTroubleAPriorFromATable(t *testing.T) {
	forFamily(t, func(t *testing.T, seed uint64, rng *rand.Rand) {
		law, reach := distuv.Normal{Mu: 4, Sigma: 0.3}, logBetween(rng, 1, 5)
		xs := floats.Span(make([]float64, 51+rng.IntN(150)), law.Mu-reach, law.Mu+reach)
		var pdf, exact, trapezoids []float64
		for _, x := range xs {
			pdf, exact = append(pdf, law.Prob(x)), append(exact, law.CDF(x))
		}
		sums := floats.CumSum(make([]float64, len(xs)), pdf)
		for i, sum := range sums {
			trapezoids = append(trapezoids, sum-(pdf[0]+pdf[i])/2)
		}
		for _, cdf := range [][]float64{exact, sums, trapezoids} {
			floats.Scale(1/cdf[len(cdf)-1], cdf)
			// Each half of the prior is normalised, whatever the CDF says that it holds.
			res := mustRun(t, noData, nil, fromPrior(fromTable(xs, pdf, cdf), nurs.Above(law.Mu), seed))
			assertEvidence(t, res, 0)
		}

		var wider []float64
		for _, x := range xs {
			wider = append(wider, distuv.Normal{Mu: 4, Sigma: 0.6}.Prob(x))
		}
		assertPriorRefused(t, fromTable(xs, wider, trapezoids), nurs.Bound{}, "different distributions")
	})
}

func TestTroubleACutFarInATail(t *testing.T) {
	forFamily(t, func(t *testing.T, seed uint64, rng *rand.Rand) {
		const priorSD, noise = 0.5, 0.1
		away := priorSD * (7 + 20*rng.Float64())
		// The posterior is a normal that is cut at 0.
		variance := 1 / (1/(priorSD*priorSD) + 1/(noise*noise))
		uncut := distuv.Normal{Mu: variance * (0.05/(noise*noise) - away/(priorSD*priorSD)), Sigma: math.Sqrt(variance)}
		logAbove := func(n distuv.Normal) float64 { return math.Log(distuv.UnitNormal.CDF(n.Mu / n.Sigma)) }
		mean := uncut.Mu + variance*math.Exp(uncut.LogProb(0)-logAbove(uncut))
		logZ := logNormal(0.05, -away, math.Hypot(priorSD, noise)) + logAbove(uncut) - logAbove(distuv.Normal{Mu: -away, Sigma: priorSD})
		for sign, b := range map[float64]nurs.Bound{1: nurs.Above(0), -1: nurs.Below(0)} {
			opts := fromPrior(distuv.Normal{Mu: -sign * away, Sigma: priorSD}, b, seed)
			res := mustRun(t, measuredAs(distuv.Normal{Mu: sign * 0.05, Sigma: noise}), nil, opts)
			assertMoments(t, res, 0, sign*mean, math.Sqrt(variance-mean*(mean-uncut.Mu)))
			assertEvidence(t, res, logZ)
		}
	})
}

func TestTroubleDiscretePriors(t *testing.T) {
	forFamily(t, func(t *testing.T, seed uint64, rng *rand.Rand) {
		const most = 60
		centre := 5 + 20*rng.Float64()
		poisson, binomial := distuv.Poisson{Lambda: centre}, distuv.Binomial{N: 40, P: centre / 40}
		categorical, logistic := distuv.NewCategorical([]float64{1, 0, centre, 7}, nil), distuv.Logistic{Mu: centre, S: 3}
		for _, c := range []struct {
			prior nurs.Prior
			prob  func(float64) float64
		}{
			{nurs.Discrete(poisson), poisson.Prob}, {nurs.Discrete(binomial), binomial.Prob},
			{nurs.Discrete(categorical), categorical.Prob}, {logistic, logistic.Prob}, {nurs.Discrete(logistic), logistic.Prob},
		} {
			logMasses := make([]float64, most+1)
			for k := range logMasses {
				logMasses[k] = math.Log(c.prob(float64(k)))
			}
			floats.AddConst(-floats.LogSumExp(logMasses), logMasses)
			opts := nurs.Options{Priors: []nurs.Prior{c.prior}, Bounds: []nurs.Bound{nurs.Integers(0, most)}, Seed: seed}
			assertPMF(t, mustRun(t, noData, nil, opts), 0, logMasses)
		}
		assertPriorRefused(t, nurs.Discrete(poisson), nurs.Above(0), "give the parameter Integers")
		assertPriorRefused(t, nurs.Discrete(nil), nurs.Integers(0, most), "fails")
	})
}

func TestTroubleAnAnglesPriorOnAnotherTurn(t *testing.T) {
	forFamily(t, func(t *testing.T, seed uint64, rng *rand.Rand) {
		turn := logBetween(rng, 1, 360)
		circle, shift := nurs.Periodic(0, turn), turn*(0.02+0.9*rng.Float64())
		for _, p := range []nurs.Prior{
			distuv.Uniform{Min: -shift, Max: turn - shift}, distuv.Uniform{Min: shift, Max: turn + shift},
			distuv.Normal{Mu: turn / 20 * rng.Float64(), Sigma: turn / 20},
		} {
			assertPriorRefused(t, p, circle, "another turn")
		}
		for _, p := range []nurs.Prior{
			distuv.Uniform{Max: 1.0001 * turn}, distuv.Uniform{Min: -turn, Max: 2 * turn}, distuv.Normal{Mu: turn / 2, Sigma: shift},
		} {
			assertEvidence(t, mustRun(t, noData, nil, fromPrior(p, circle, seed)), 0)
		}
	})
}

func TestTroubleANilPriorAndTheEvidence(t *testing.T) {
	t.Parallel()
	opts := nurs.Options{
		Names: []string{"given", "left", "fixed", "whole"}, Priors: []nurs.Prior{distuv.UnitNormal, nil, nil, nil},
		Bounds: []nurs.Bound{{}, nurs.Between(-50, 50), nurs.Fixed(), nurs.Integers(0, 1)}, Checkpoint: t.TempDir(), SearchEvals: 1500,
	}
	res := mustRun(t, measuredAs(distuv.UnitNormal, distuv.UnitNormal), []float64{0, 0, 0, 0}, opts)
	assertEvidence(t, res, logNormal(0, 0, math.Sqrt2))
	w, _ := warning(res, nurs.WarnEvidence)
	assert.Equal(t, []string{"left"}, w.Names)
	assert.Contains(t, w.String(), "normalised prior of left")
	loaded, err := nurs.Load(opts.Checkpoint)
	require.NoError(t, err)
	assert.Equal(t, res.Warnings, loaded.Warnings)
}

func TestTroubleFloatsTooCoarse(t *testing.T) {
	forFamily(t, func(t *testing.T, seed uint64, rng *rand.Rand) {
		const time, step = 1.7e18, 256
		wide := distuv.Uniform{Min: -0.001, Max: 0.1}
		run := func(data distuv.Normal, start []float64, opts nurs.Options) *nurs.Result {
			opts.Seed, opts.MinESS, opts.MaxEvals = seed, usualESS, 100_000
			return mustRun(t, measuredAs(data), start, opts)
		}
		peak := distuv.Normal{Mu: 3e-17, Sigma: logBetween(rng, 1e-19, 4e-18)}
		for i, res := range []*nurs.Result{
			run(distuv.Normal{Mu: time, Sigma: step * logBetween(rng, 0.02, 8)}, []float64{time}, nurs.Options{}),
			run(peak, nil, nurs.Options{Priors: []nurs.Prior{wide}}),
			run(peak, nil, nurs.Options{Names: []string{"x"}, PriorTransform: func(x, u []float64) { x[0] = wide.Quantile(u[0]) }}),
		} {
			assert.False(t, res.Converged(), "problem %d", i)
			assert.Contains(t, fmt.Sprint(res.Warnings), "Floating point is too coarse", "problem %d", i)
		}

		fine := distuv.Normal{Mu: time, Sigma: step * logBetween(rng, 30, 100)}
		assert.True(t, run(fine, []float64{time}, nurs.Options{}).Converged())
		fine = distuv.Normal{Mu: 3e-16, Sigma: logBetween(rng, 5e-17, 2e-16)}
		assert.NotContains(t, fmt.Sprint(run(fine, nil, nurs.Options{Priors: []nurs.Prior{wide}}).Warnings), "too coarse")
	})
}

// The delay is counted in calls of Quantile, which is where the time goes.
func TestTroubleADeadlineAmongManyPriors(t *testing.T) {
	t.Parallel()
	const d = 300
	for _, stopAt := range []int64{1, 20 * d, 400 * d} { // The last is while the search draws from them.
		ctx, cancel := context.WithCancel(background)
		var calls atomic.Int64
		counted := givenLaw{distuv.UnitNormal.LogProb, func(p float64) float64 {
			if calls.Add(1) == stopAt {
				cancel()
			}
			return distuv.UnitNormal.Quantile(p)
		}}
		res, err := nurs.Run(ctx, noData, nil, &nurs.Options{Priors: slices.Repeat([]nurs.Prior{counted}, d), Seed: 1})
		cancel()
		require.ErrorIs(t, err, context.Canceled)
		assert.Less(t, calls.Load()-stopAt, int64(3*d))
		assert.Len(t, res.Chains, 4)
		assert.False(t, res.Converged())
		assert.Contains(t, res.Summary().String(), "did not get beyond warm-up")
	}
}
