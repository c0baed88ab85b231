package runtest_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

// blob is a normal with one sd in every direction, and its weight in a mixture.
type blob struct {
	centre     []float64
	sd, weight float64
}

func (b blob) logProb(x []float64) float64 {
	r := floats.Distance(x, b.centre, 2) / b.sd
	return math.Log(b.weight) - float64(len(x))*math.Log(b.sd) - r*r/2
}

func mixtureOf(a, b blob) density {
	return func(x []float64) float64 { return floats.LogSumExp([]float64{a.logProb(x), b.logProb(x)}) }
}

// offAxis returns a point of d coordinates at some distance from the origin, with n of them not 0.
func offAxis(d, n int, distance float64) []float64 {
	return append(slices.Repeat([]float64{distance / math.Sqrt(float64(n))}, n), make([]float64, d-n)...)
}

// assertWeights checks that res lists two modes, with the shares of the draws in which each blob dominates.
func assertWeights(t *testing.T, res *nurs.Result, a, b blob) {
	t.Helper()
	var inB float64
	for _, chain := range res.Chains {
		for i := range rows(chain) {
			inB += indicator(b.logProb(chain.RawRowView(i)) > a.logProb(chain.RawRowView(i)))
		}
	}
	inB /= float64(drawCount(res))
	require.Equal(t, 2, len(res.Modes), "the second has the share %v", inB)
	for _, mode := range res.Modes {
		want := 1 - inB
		if b.logProb(mode.Point) > a.logProb(mode.Point) {
			want = inB
		}
		// This is the Monte Carlo error of a share among a thousand effective draws.
		assert.InDelta(t, want, mode.Weight, math.Sqrt(want*(1-want)/usualESS))
	}
}

func TestTroubleAModesWeight(t *testing.T) {
	forFamily(t, func(t *testing.T, seed uint64, rng *rand.Rand) {
		d, weight := 2+rng.IntN(14), logBetween(rng, 0.03, 0.4)
		broad := blob{make([]float64, d), 1, 1 - weight}
		narrow := blob{offAxis(d, 1+rng.IntN(d), 3+2*rng.Float64()), logBetween(rng, 0.02, 0.12), weight}
		opts := nurs.Options{Seed: seed, Starts: [][]float64{broad.centre, narrow.centre, broad.centre, narrow.centre}}
		assertWeights(t, mustRun(t, mixtureOf(broad, narrow), nil, opts), broad, narrow)
	})
}

func TestTroubleModesAmongManyParameters(t *testing.T) {
	forFamily(t, func(t *testing.T, seed uint64, rng *rand.Rand) {
		d := 34 + rng.IntN(10)
		a := blob{make([]float64, d), 1, 0.5}
		b := blob{make([]float64, d), 1, 0.5}
		b.centre[rng.IntN(d)] = 5.5 + rng.Float64()
		opts := nurs.Options{Seed: seed, SearchEvals: -1, MaxEvals: 30_000, Starts: [][]float64{a.centre, b.centre, a.centre, b.centre}}
		res := mustRun(t, mixtureOf(a, b), nil, opts)
		if slices.ContainsFunc(res.Checks, func(c nurs.Check) bool { return c.Kind == nurs.CheckModes && c.Status == nurs.CheckComplete }) {
			assertWeights(t, res, a, b)
		}
	})
}

func TestTroubleAModesPoint(t *testing.T) {
	forFamily(t, func(t *testing.T, seed uint64, rng *rand.Rand) {
		var data []distuv.Normal
		var priors []nurs.Prior
		for range 10 + rng.IntN(15) {
			data = append(data, distuv.Normal{Mu: rng.NormFloat64(), Sigma: logBetween(rng, 0.05, 1)})
			priors = append(priors, []nurs.Prior{distuv.Normal{Sigma: 5}, distuv.Uniform{Min: -10, Max: 10}}[seed%2])
		}
		logPosterior := func(x []float64) float64 {
			sum := measuredAs(data...)(x)
			for j, p := range priors {
				sum += p.LogProb(x[j])
			}
			return sum
		}
		best := math.Inf(-1)
		res := mustRun(t, density(func(x []float64) float64 {
			best = max(best, logPosterior(x))
			return measuredAs(data...)(x)
		}), nil, nurs.Options{Seed: seed, Priors: priors, Workers: 1})
		require.Len(t, res.Modes, 1)
		// A probe beside the peak may be a hair higher. The best draw is lower by 1 or more.
		assert.InDelta(t, best, res.Modes[0].LogProb, 0.01)
		assert.InDelta(t, logPosterior(res.Modes[0].Point), res.Modes[0].LogProb, 1e-9)
	})
}

func TestTroubleATransformThatFolds(t *testing.T) {
	forFamily(t, func(t *testing.T, seed uint64, rng *rand.Rand) {
		sd := logBetween(rng, 0.02, 0.08)
		near := func(mean float64) distuv.Normal { return distuv.Normal{Mu: mean, Sigma: sd} }
		scaled := func(x, u []float64) { floats.ScaleTo(x, 4, u) }
		sorted := func(x, u []float64) { scaled(x, u); slices.Sort(x) }
		reflected := func(x, u []float64) { x[0], x[1] = math.Abs(8*u[0]-5), 4*u[1] }
		polar := func(x, u []float64) {
			sin, cos := math.Sincos(2 * math.Pi * u[1])
			x[0], x[1] = 3*math.Sqrt(u[0])*cos, 3*math.Sqrt(u[0])*sin
		}
		twins := mixtureOf(blob{[]float64{1, 2}, sd, 0.5}, blob{[]float64{1 + 8*sd, 2}, sd, 0.5})
		rings := func(x []float64) float64 {
			r := math.Hypot(x[0], x[1])
			return floats.LogSumExp([]float64{near(1).LogProb(r), near(2).LogProb(r)})
		}
		for name, c := range map[string]struct {
			f         density
			transform func(x, u []float64)
			d, modes  int
		}{
			"sorted":          {measuredAs(near(1), near(2), near(3)), sorted, 3, 1},
			"reflected":       {measuredAs(near(1), near(2)), reflected, 2, 1},
			"cut by a seam":   {measuredAs(near(1), near(0)), polar, 2, 1},
			"two, reflected":  {twins, reflected, 2, 2},
			"two, one centre": {rings, polar, 2, 2},
		} {
			res := mustRun(t, c.f, nil, nurs.Options{Seed: seed, Names: []string{"a", "b", "c"}[:c.d], PriorTransform: c.transform})
			assert.Len(t, res.Modes, c.modes, name)
			_, warned := warning(res, nurs.WarnModes)
			assert.Equal(t, c.modes > 1, warned, name)
		}
	})
}

func TestTroubleOneListOfWarnings(t *testing.T) {
	forFamily(t, func(t *testing.T, seed uint64, rng *rand.Rand) {
		law := distuv.LogNormal{Sigma: 1.2 + rng.Float64()}
		opts := nurs.Options{Seed: seed, Bounds: []nurs.Bound{nurs.Above(0)}, DiscardDraws: seed%2 == 0}
		opts.Derived = []nurs.Derived{{Name: "inverse", Func: func(x []float64) float64 { return 1 / x[0] }}}
		res := mustRun(t, density(func(x []float64) float64 { return law.LogProb(x[0]) }), []float64{1}, opts)
		assert.True(t, res.Converged(), "%v", res.Warnings)
		w, _ := warning(res, nurs.WarnHeavyTail)
		assert.Equal(t, []string{"x0", "inverse"}, w.Names)
		assert.Equal(t, res.Warnings, res.Summary().Warnings)
	})
}
