package runtest_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/stattest"
)

// givenTry runs a likelihood of one parameter from its prior.
func givenTry(prior nurs.Prior, logLike func(float64) float64, seed uint64) (*nurs.Result, error) {
	target := nurs.LogDensityFunc(func(x []float64) float64 { return logLike(x[0]) })
	searchEvals := effort[int64](1500, 0) // Some of gonum's quantile functions are very slow.
	return nurs.Run(context.Background(), target, nil, &nurs.Options{Priors: []nurs.Prior{prior}, Seed: seed, SearchEvals: searchEvals})
}

func givenRun(t *testing.T, prior nurs.Prior, logLike func(float64) float64, seed uint64) *nurs.Result {
	t.Helper()
	res, err := givenTry(prior, logLike, seed)
	require.NoError(t, err)
	return res
}

func givenFlat(float64) float64 { return 0 }

// givenEvidence asserts that the run converged on the given log evidence.
func givenEvidence(t *testing.T, res *nurs.Result, want float64) {
	t.Helper()
	require.True(t, res.Converged(), "%v", res.Warnings)
	require.NotNil(t, res.Evidence, "%v", res.Warnings)
	assert.InDelta(t, want, res.Evidence.Log, stattest.Limit*res.Evidence.MCSE)
}

// givenLaw is a prior with nothing but the two methods.
type givenLaw struct{ logProb, quantile func(float64) float64 }

func (l givenLaw) LogProb(x float64) float64  { return l.logProb(x) }
func (l givenLaw) Quantile(p float64) float64 { return l.quantile(p) }

func TestGivenPriorNarrowAndFarFromZero(t *testing.T) {
	t.Parallel()
	const gps, transit = 1126259462.4, 2459000.5
	for _, prior := range []nurs.Prior{distuv.Uniform{Min: gps - 0.002, Max: gps + 0.002}, distuv.Normal{Mu: transit, Sigma: 2e-5}} {
		givenEvidence(t, givenRun(t, prior, givenFlat, 1), 0)
	}
	res := givenRun(t, distuv.Normal{Mu: transit, Sigma: 2e-5}, distuv.Normal{Mu: transit, Sigma: 1e-5}.LogProb, 1)
	givenEvidence(t, res, distuv.Normal{Sigma: math.Hypot(2e-5, 1e-5)}.LogProb(0))
}

func TestGivenPriorVeryWideAcrossZero(t *testing.T) {
	t.Parallel()
	for seed := range uint64(3) {
		res := givenRun(t, distuv.Uniform{Min: -1e10, Max: 1e12}, distuv.Normal{Mu: 5, Sigma: 1e-5}.LogProb, seed+1)
		givenEvidence(t, res, -math.Log(1e12+1e10))
	}
	givenEvidence(t, givenRun(t, distuv.Uniform{Min: -1e10, Max: 1e12}, givenFlat, 1), 0)
}

func TestGivenPriorTextbookVague(t *testing.T) {
	t.Parallel()
	// The data are n normal deviations with this sum of squares.
	const a, n, squares = 0.001, 20, 30.0
	lgamma := func(x float64) float64 { v, _ := math.Lgamma(x); return v }
	want := a*math.Log(a) - lgamma(a) + lgamma(a+n/2) - (a+n/2)*math.Log(a+squares/2)
	ofVariance := func(v float64) float64 { return -n/2*math.Log(v) - squares/2/v }
	ofPrecision := func(tau float64) float64 { return n/2*math.Log(tau) - squares/2*tau }
	for seed := range uint64(3) {
		givenEvidence(t, givenRun(t, distuv.InverseGamma{Alpha: a, Beta: a}, ofVariance, seed+1), want)
		givenEvidence(t, givenRun(t, distuv.Gamma{Alpha: a, Beta: a}, ofPrecision, seed+1), want)
	}
}

func TestGivenPriorVagueWithNoData(t *testing.T) {
	t.Parallel()
	for _, a := range []float64{0.001, 0.01, 0.05, 0.2} {
		for _, prior := range []nurs.Prior{distuv.InverseGamma{Alpha: a, Beta: a}, distuv.Gamma{Alpha: a, Beta: a}} {
			t.Run(fmt.Sprintf("%T %v", prior, a), func(t *testing.T) {
				if res := givenRun(t, prior, givenFlat, 1); res.Converged() {
					givenEvidence(t, res, 0)
				}
			})
		}
	}
}

// givenSuccesses is the log likelihood of 20 successes in 20 trials.
func givenSuccesses(p float64) float64 { return 20 * math.Log(p) }

func TestGivenPriorWithMassWithinRoundingOfABound(t *testing.T) {
	t.Parallel()
	res := givenRun(t, distuv.Beta{Alpha: 0.1, Beta: 0.1}, givenSuccesses, 1)
	if res.Converged() {
		givenEvidence(t, res, mathext.Lbeta(20.1, 0.1)-mathext.Lbeta(0.1, 0.1))
	} else {
		assert.Regexp(t, "rounding|floating", fmt.Sprint(res.Warnings))
	}
}

func TestGivenPriorIsNeverCalledImproper(t *testing.T) {
	t.Parallel()
	for _, res := range []*nurs.Result{
		givenRun(t, distuv.Beta{Alpha: 0.1, Beta: 0.1}, givenSuccesses, 1),
		givenRun(t, distuv.InverseGamma{Alpha: 0.01, Beta: 0.01}, givenFlat, 1),
		givenRun(t, distuv.Gamma{Alpha: 0.001, Beta: 0.001}, givenFlat, 1),
		givenRun(t, nurs.LogUniform(1e-200, 1e200), givenFlat, 1),
	} {
		assert.NotContains(t, fmt.Sprint(res.Warnings), "improper")
	}
}

func TestGivenPriorWithAForgottenField(t *testing.T) {
	t.Parallel()
	_, err := givenTry(distuv.Normal{Mu: 1}, givenFlat, 1)
	var invalid *nurs.FieldError
	require.ErrorAs(t, err, &invalid)
	assert.Equal(t, "Priors[0]", invalid.Field)
	assert.Contains(t, invalid.Reason, "has no width")
}

func TestGivenStartOfNaNIsFromThePrior(t *testing.T) {
	t.Parallel()
	nan := math.NaN()
	// The likelihood is zero at the median of the first prior, so that is no start.
	target := nurs.LogDensityFunc(func(x []float64) float64 {
		if x[0] < 0.6 {
			return math.Inf(-1)
		}
		return x[1]
	})
	run := func(initial []float64, starts ...[]float64) (*nurs.Result, error) {
		return nurs.Run(context.Background(), target, initial, &nurs.Options{
			Priors: []nurs.Prior{distuv.UnitUniform, distuv.UnitNormal, distuv.UnitNormal},
			Bounds: []nurs.Bound{{}, nurs.Fixed(), {}}, Starts: starts, Seed: 1,
		})
	}
	for _, initial := range [][]float64{{nan, 3, nan}, {0.8, 3, nan}} {
		for _, starts := range [][][]float64{nil, slices.Repeat([][]float64{initial}, 4)} {
			res, err := run(initial, starts...)
			require.NoError(t, err)
			givenEvidence(t, res, 3+math.Log(0.4))
			assert.Equal(t, 3.0, res.Chains[0].At(0, 1))
			assert.True(t, math.IsNaN(initial[2]), "the caller's start is left as it is")
		}
	}
	_, err := run([]float64{nan, nan, nan})
	assert.ErrorContains(t, err, "x1 of the start is NaN")
	_, err = run(nil)
	assert.ErrorContains(t, err, "NaN in it leaves any other parameter to its prior")
}

func TestGivenPriorMadeFromEarlierDraws(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 1))
	draws := make([]float64, 50)
	for i := range draws {
		draws[i] = rng.NormFloat64()
	}
	slices.Sort(draws)
	mean := func(f func(kernel distuv.Normal, x float64) float64, x float64) (sum float64) {
		for _, v := range draws {
			sum += f(distuv.Normal{Mu: v, Sigma: 0.4}, x) / float64(len(draws))
		}
		return sum
	}
	kde := givenLaw{
		logProb:  func(x float64) float64 { return math.Log(mean(distuv.Normal.Prob, x)) },
		quantile: func(p float64) float64 { return stat.Quantile(p, stat.Empirical, draws, nil) },
	}
	_, err := givenTry(kde, givenFlat, 1)
	require.ErrorContains(t, err, "let Quantile invert that density's own CDF")

	// The advice works.
	kde.quantile = func(p float64) float64 {
		lo, hi := -10.0, 10.0
		for hi-lo > 1e-7 {
			if mid := (lo + hi) / 2; mean(distuv.Normal.CDF, mid) < p {
				lo = mid
			} else {
				hi = mid
			}
		}
		return lo
	}
	givenEvidence(t, givenRun(t, kde, givenFlat, 1), 0)
}

// givenFamily returns a random prior of about the given location and scale. The
// families of positive numbers have no location.
func givenFamily(rng *rand.Rand, loc, scale float64) nurs.Prior {
	shape := 1 + 4*rng.Float64()
	families := []nurs.Prior{
		distuv.Normal{Mu: loc, Sigma: scale},
		distuv.Uniform{Min: loc - scale, Max: loc + shape*scale},
		distuv.Laplace{Mu: loc, Scale: scale},
		distuv.StudentsT{Mu: loc, Sigma: scale, Nu: shape},
		distuv.GumbelRight{Mu: loc, Beta: scale},
		distuv.Logistic{Mu: loc, S: scale},
		distuv.NewTriangle(loc-scale, loc+shape*scale, loc, nil),
		distuv.Gamma{Alpha: shape, Beta: 1 / scale},
		distuv.InverseGamma{Alpha: shape, Beta: scale},
		distuv.LogNormal{Mu: math.Log(scale), Sigma: shape / 4},
		nurs.LogUniform(scale, 10*shape*scale),
	}
	return families[rng.IntN(len(families))]
}

func TestGivenPriorsHaveTheRightEvidenceAtAnyLocationAndScale(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(21, 21))
	logUniform := func(lo, hi float64) float64 { return lo * math.Pow(hi/lo, rng.Float64()) }
	for seed := range uint64(40) {
		scale := logUniform(1e-6, 1e9)
		// Further out than this, a posterior would span only some hundred floating-point numbers.
		loc := math.Copysign(logUniform(1e-3, min(1e9, 1e12*scale)), rng.NormFloat64())
		prior := givenFamily(rng, loc, scale)
		quartiles := prior.Quantile(0.75) - prior.Quantile(0.25)
		like := distuv.Normal{Mu: prior.Quantile(0.1 + 0.8*rng.Float64()), Sigma: quartiles * logUniform(0.03, 3)}
		t.Run(fmt.Sprintf("%d %T", seed, prior), func(t *testing.T) {
			t.Logf("%+v with the likelihood %+v", prior, like)
			// The evidence is the mean likelihood over the prior's quantiles, which needs no density.
			want := quad.Fixed(func(p float64) float64 { return like.Prob(prior.Quantile(p)) }, 0, 1, 2000, nil, 0)
			givenEvidence(t, givenRun(t, prior, like.LogProb, seed+1), math.Log(want))
		})
	}
}

// givenProblem is a prior and a likelihood whose log evidence has a closed form.
type givenProblem struct {
	prior       nurs.Prior
	logLike     func(float64) float64
	logEvidence float64
}

// givenClosedForms returns one random problem of each family, at about the given
// location and scale.
func givenClosedForms(rng *rand.Rand, loc, scale float64) []givenProblem {
	lgamma := func(x float64) float64 { v, _ := math.Lgamma(x); return v }
	unit := distuv.UnitNormal
	// A normal measurement lies z scales from the location, with an error of s scales.
	z := 2*rng.Float64() - 1
	s := math.Pow(10, -2*rng.Float64())
	measured := distuv.Normal{Mu: loc + z*scale, Sigma: s * scale}
	z = (measured.Mu - loc) / scale // Rounding may have moved it.
	uniform := distuv.Uniform{Min: loc - scale, Max: loc + scale}
	inUniform := measured.CDF(uniform.Max) - measured.CDF(uniform.Min)
	side := func(z float64) float64 { return math.Exp(s*s/2-z) * unit.CDF(z/s-s) }
	ofLog := func(x float64) float64 { return distuv.Normal{Mu: z, Sigma: s}.LogProb(math.Log(x / scale)) }
	convolved := distuv.Normal{Sigma: math.Hypot(1, s)}.LogProb(z)
	// The shape runs from vague to informative, and there are n observations.
	a := math.Pow(10, 4*rng.Float64()-3)
	n := float64(3 + rng.IntN(30))
	conjugate := lgamma(a+n) - lgamma(a) - (a+n)*math.Log(1+n)
	ofRate := func(x float64) float64 { return n*math.Log(x/scale) - n*x/scale }
	ofMean := func(x float64) float64 { return n*math.Log(scale/x) - n*scale/x }
	ofShare := func(p float64) float64 { return n*math.Log(p) + 3*math.Log1p(-p) }
	return []givenProblem{
		{distuv.Normal{Mu: loc, Sigma: scale}, measured.LogProb, convolved - math.Log(scale)},
		{uniform, measured.LogProb, math.Log(inUniform / (uniform.Max - uniform.Min))},
		{distuv.Laplace{Mu: loc, Scale: scale}, measured.LogProb, math.Log((side(z) + side(-z)) / (2 * scale))},
		{distuv.LogNormal{Mu: math.Log(scale), Sigma: 1}, ofLog, convolved},
		{nurs.LogUniform(scale/1e9, scale*1e9), ofLog, -math.Log(18 * math.Ln10)},
		{distuv.Gamma{Alpha: a, Beta: 1 / scale}, ofRate, conjugate},
		{distuv.InverseGamma{Alpha: a, Beta: scale}, ofMean, conjugate},
		{distuv.Beta{Alpha: a, Beta: a}, ofShare, mathext.Lbeta(a+n, a+3) - mathext.Lbeta(a, a)},
	}
}

func TestGivenPriorsHaveTheEvidenceOfTheirClosedForms(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(22, 22))
	for seed := range uint64(8) {
		scale := math.Pow(10, 24*rng.Float64()-12)
		loc := math.Copysign(scale*math.Pow(10, 11*rng.Float64()-1), rng.NormFloat64())
		for _, p := range givenClosedForms(rng, loc, scale) {
			t.Run(fmt.Sprintf("%d %T", seed, p.prior), func(t *testing.T) {
				t.Logf("%+v", p.prior)
				givenEvidence(t, givenRun(t, p.prior, p.logLike, seed+1), p.logEvidence)
			})
		}
	}
}
