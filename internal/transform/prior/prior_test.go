package prior

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/transform"
)

var inf = math.Inf(1)

// custom is a law with nothing but the two methods.
type custom struct{ logProb, quantile func(float64) float64 }

func (c custom) LogProb(x float64) float64  { return c.logProb(x) }
func (c custom) Quantile(p float64) float64 { return c.quantile(p) }

func scaled(law Law, logScale float64) Law {
	return custom{func(x float64) float64 { return law.LogProb(x) + logScale }, law.Quantile}
}

func whole(t *testing.T, law Law) *Cut {
	t.Helper()
	c, err := New(law, -inf, inf)
	require.NoError(t, err, "%#v", law)
	return c
}

func logUniform(rng *rand.Rand, lo, hi float64) float64 { return lo * math.Pow(hi/lo, rng.Float64()) }

func TestEveryLawIsTakenAsItIsGiven(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 150 {
		loc := math.Copysign(logUniform(rng, 1e-3, 1e9), rng.NormFloat64())
		scale := logUniform(rng, 1e-6, 1e9)
		shape, other := logUniform(rng, 1e-4, 100), logUniform(rng, 1e-3, 100)
		for _, law := range []Law{
			distuv.Normal{Mu: loc, Sigma: scale}, distuv.Uniform{Min: loc - scale, Max: loc + scale},
			distuv.Laplace{Mu: loc, Scale: scale}, distuv.GumbelRight{Mu: loc, Beta: scale},
			distuv.StudentsT{Mu: loc, Sigma: scale, Nu: other}, distuv.Exponential{Rate: 1 / scale},
			distuv.Gamma{Alpha: shape, Beta: 1 / scale}, distuv.InverseGamma{Alpha: shape, Beta: scale},
			distuv.Beta{Alpha: shape, Beta: other}, distuv.LogNormal{Mu: math.Log(scale), Sigma: 10 * other},
			distuv.Weibull{K: other, Lambda: scale}, distuv.Pareto{Xm: scale, Alpha: shape},
		} {
			c, err := New(law, -inf, inf)
			if !assert.NoError(t, err, "%#v", law) {
				continue
			}
			assert.Zero(t, c.logMass, "%#v", law)
			lo, hi := c.Ends()
			for _, p := range []float64{0, 1e-9, rng.Float64(), 0.5, 1 - 1e-9, 1} {
				x := c.Quantile(p)
				assert.True(t, lo < x && x < hi, "%#v gives %v at %v", law, x, p)
			}
		}
		logistic := distuv.Logistic{Mu: loc, S: scale}
		assert.InDelta(t, -math.Log(4*scale), whole(t, logistic).LogProb(loc), 1e-9, "%#v", logistic)
	}
}

func TestAnUnnormalisedDensityIsNormalised(t *testing.T) {
	for _, law := range []Law{
		distuv.UnitNormal, distuv.Normal{Mu: 2459000.5, Sigma: 2e-5}, distuv.Uniform{Min: 1126259462.398, Max: 1126259462.402},
		distuv.InverseGamma{Alpha: 0.001, Beta: 0.001}, distuv.Gamma{Alpha: 0.01, Beta: 0.01}, distuv.Beta{Alpha: 0.1, Beta: 0.1},
	} {
		for _, logScale := range []float64{-700, 0.05, 3} {
			assert.InDelta(t, logScale, whole(t, scaled(law, logScale)).logMass, 1.0/leastSteps, "%#v", law)
		}
	}
}

func TestACutLawIsNormalisedAgain(t *testing.T) {
	for _, c := range []struct {
		law          Law
		lo, hi, mass float64
	}{
		{distuv.UnitNormal, 0, inf, 0.5},
		{distuv.UnitNormal, -inf, -10, distuv.UnitNormal.CDF(-10)},
		{distuv.Normal{Sigma: 1e12}, 0, 1, 1e-12 / math.Sqrt(2*math.Pi)},
		{distuv.Uniform{Min: -1e15, Max: 1e15}, 2, 3, 0.5e-15},
		{distuv.InverseGamma{Alpha: 0.001, Beta: 0.001}, 0, 100, distuv.InverseGamma{Alpha: 0.001, Beta: 0.001}.CDF(100)},
		{distuv.Gamma{Alpha: 0.001, Beta: 0.001}, 1e-6, inf, distuv.Gamma{Alpha: 0.001, Beta: 0.001}.Survival(1e-6)},
	} {
		cut, err := New(c.law, c.lo, c.hi)
		require.NoError(t, err, "%#v", c)
		x := cut.Quantile(0.3)
		assert.True(t, c.lo < x && x < c.hi, "%#v", c)
		assert.InDelta(t, c.law.LogProb(x)-math.Log(c.mass), cut.LogProb(x), 1e-5, "%#v", c)
		assert.Equal(t, -inf, cut.LogProb(math.Nextafter(c.lo, -inf)))
	}
}

func TestARefusalGivesTheTrueCause(t *testing.T) {
	die := custom{func(float64) float64 { return -math.Log(6) }, func(p float64) float64 { return max(1, math.Ceil(6*p)) }}
	for cause, laws := range map[string][]Law{
		"has no width": {
			distuv.Normal{Mu: 1}, distuv.Uniform{}, distuv.LogNormal{Mu: 1}, distuv.Laplace{Mu: 1}, distuv.StudentsT{Nu: 3},
			distuv.InverseGamma{Alpha: 2}, distuv.Normal{Mu: 1e9, Sigma: 1e-12},
		},
		"is discrete":        {distuv.Bernoulli{P: 0.3}, distuv.Bernoulli{P: 1e-4}, die},
		"not a distribution": {distuv.Exponential{}, distuv.Gamma{Alpha: 2}, distuv.Normal{Sigma: -1}, distuv.Normal{Sigma: math.NaN()}},
		"panic":              {(*distuv.Normal)(nil)},
		"different distributions": {
			custom{distuv.UnitNormal.LogProb, distuv.Normal{Sigma: 2}.Quantile},
			custom{distuv.UnitNormal.LogProb, distuv.Normal{Mu: 1e3, Sigma: 1}.Quantile},
			custom{distuv.Normal{Mu: 2459000.5, Sigma: 2e-5}.LogProb, distuv.Normal{Mu: 2459000.5, Sigma: 4e-5}.Quantile},
		},
	} {
		for _, law := range laws {
			_, err := New(law, -inf, inf)
			assert.ErrorContains(t, err, cause, "%#v", law)
		}
	}
}

func TestAKernelDensityWithItsDrawsQuantilesIsToldWhatToDo(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, n := range []int{20, 200, 2000} {
		draws := make([]float64, n)
		for i := range draws {
			draws[i] = rng.NormFloat64()
		}
		slices.Sort(draws)
		logProb := func(x float64) float64 {
			var sum float64
			for _, v := range draws {
				sum += distuv.Normal{Mu: v, Sigma: 0.3}.Prob(x)
			}
			return math.Log(sum / float64(n))
		}
		for _, kind := range []stat.CumulantKind{stat.Empirical, stat.LinInterp} {
			_, err := New(custom{logProb, func(p float64) float64 { return stat.Quantile(p, kind, draws, nil) }}, -inf, inf)
			assert.ErrorContains(t, err, "invert that density's own CDF", "%d draws", n)
		}
	}
}

func TestQuantilesThatFailInTheTailsAreStillUsable(t *testing.T) {
	c := whole(t, custom{distuv.UnitNormal.LogProb, func(p float64) float64 {
		if p < 1e-5 {
			panic("too far out")
		}
		if p > 1-1e-5 {
			return math.NaN()
		}
		return distuv.UnitNormal.Quantile(p)
	}})
	assert.InDelta(t, -4, c.Quantile(0), 0.3)
	assert.InDelta(t, 4, c.Quantile(1), 0.3)
}

func TestUnrepresentableShares(t *testing.T) {
	narrow := distuv.Uniform{Min: 1e9, Max: 1e9 + 100*transform.Spacing(1e9)}
	for _, c := range []struct {
		law          Law
		lower, upper float64
	}{
		{distuv.UnitNormal, 0, 0},
		{distuv.UnitUniform, 0, 0},
		{distuv.StudentsT{Sigma: 1, Nu: 1}, 0, 0},
		{narrow, 0.005, 0.005},
		{distuv.Beta{Alpha: 0.1, Beta: 0.1}, 0, distuv.Beta{Alpha: 0.1, Beta: 0.1}.CDF(0x1p-54)},
		{distuv.Gamma{Alpha: 0.001, Beta: 1}, math.Pow(leastNormal, 0.001), 0},
		{distuv.InverseGamma{Alpha: 0.01, Beta: 0.01}, 0, distuv.InverseGamma{Alpha: 0.01, Beta: 0.01}.Survival(1e300) * math.Pow(math.MaxFloat64/1e300, -0.01)},
		{distuv.Pareto{Xm: 1, Alpha: 0.001}, 0, math.Pow(math.MaxFloat64, -0.001)},
	} {
		lower, upper := whole(t, c.law).Unrepresentable()
		assert.InDelta(t, c.lower, lower, 1e-15+c.lower/100, "%#v", c.law)
		assert.InDelta(t, c.upper, upper, 1e-15+c.upper/100, "%#v", c.law)
	}
}

func TestUnrepresentableSharesOfAPosterior(t *testing.T) {
	src := rand.NewPCG(3, 3)
	const n = 20000
	// A chain holds only the draws that are strictly inside the range.
	reachable := func(c *Cut, draw func() float64) (draws []float64) {
		for lo, hi := c.Ends(); len(draws) < n; {
			if x := draw(); lo < x && x < hi {
				draws = append(draws, x)
			}
		}
		return draws
	}
	beta := whole(t, distuv.Beta{Alpha: 0.1, Beta: 0.1})
	failures := distuv.Beta{Alpha: 0.1, Beta: 20.1, Src: src}
	lower, upper := beta.UnrepresentablePosterior(reachable(beta, func() float64 { return 1 - failures.Rand() }))
	assert.Zero(t, lower)
	assert.InEpsilon(t, failures.CDF(0x1p-54), upper, 0.1)

	vague := whole(t, distuv.InverseGamma{Alpha: 0.001, Beta: 0.001})
	lower, upper = vague.UnrepresentablePosterior(reachable(vague, distuv.InverseGamma{Alpha: 10, Beta: 15, Src: src}.Rand))
	assert.Zero(t, lower+upper, "the data rule out both ends")

	pareto := distuv.Pareto{Xm: 1, Alpha: 0.001, Src: src}
	cut := whole(t, pareto)
	_, upper = cut.UnrepresentablePosterior(reachable(cut, pareto.Rand))
	assert.InEpsilon(t, math.Pow(math.MaxFloat64, -0.001), upper, 0.1)
}
