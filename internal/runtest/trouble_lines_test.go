package runtest_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/vec"
)

func TestTroubleAPlateauInAVaguePrior(t *testing.T) {
	t.Parallel()
	saturation := density(func(x []float64) (logLik float64) {
		for _, time := range []float64{1, 2, 4, 8} {
			logLik += distuv.Normal{Mu: -x[0] * math.Expm1(-x[1]*time), Sigma: 0.03}.LogProb(-math.Expm1(-0.7 * time))
		}
		return logLik
	})
	res := mustRun(t, saturation, nil, nurs.Options{Priors: []nurs.Prior{distuv.Uniform{Max: 2}, distuv.Uniform{Max: 1e6}}})
	assertMoments(t, res, 1, 0.708, 0.060)
	assertEvidence(t, res, -9.15)

	cube := func(x, u []float64) { x[0], x[1] = 2*u[0], 1e6*u[1] }
	assertMoments(t, mustRun(t, saturation, nil, nurs.Options{PriorTransform: cube, Names: []string{"A", "k"}}), 1, 0.708, 0.060)

	assertSolved(t, problemOf(t, "families", "plateau"), usualSeeds)
	assertSolved(t, problemOf(t, "families", "plateau_from_start"), usualSeeds)
}

func TestTroubleASecondModeInOneParameterOfMany(t *testing.T) {
	t.Parallel()
	assertSolved(t, problemOf(t, "families", "narrow_in_one"), effort(2, 20))
}

func TestTroubleAnIntegerThatNeverMoves(t *testing.T) {
	t.Parallel()
	assertSolved(t, problemOf(t, "families", "tied_integer_from_start"), effort(2, 20))

	// The search for modes may be off, and the integer may come of a prior transform.
	m, c := distuv.Normal{Mu: 2.5, Sigma: 0.1}, distuv.Normal{Sigma: 2}
	measured := density(func(x []float64) float64 { return normal([]float64{(x[0]*x[1] + x[2] - 75) / 0.005}) })
	cube := func(x, u []float64) { x[0], x[1], x[2] = 1+math.Floor(100*u[0]), m.Quantile(u[1]), c.Quantile(u[2]) }
	opts := nurs.Options{Bounds: []nurs.Bound{nurs.Integers(1, 100), {}, {}}, SearchEvals: -1}
	whole := density(func(x []float64) float64 { return measured(x) + m.LogProb(x[1]) + c.LogProb(x[2]) })
	assertMoments(t, mustRun(t, whole, []float64{30, 2.5, 0}, opts), 0, 30.1, 1.45)
	if long {
		opts.PriorTransform, opts.Names, opts.SearchEvals = cube, []string{"n", "m", "c"}, 0
		assertRightOrNotConverged(t, mustRun(t, measured, nil, opts), 0, 30.1, 1.45)
	}
}

func TestTroubleEachIntegerIsAPeak(t *testing.T) {
	t.Parallel()
	if !long {
		t.Skip("its search goes on to its limit")
	}
	product := density(func(x []float64) float64 { return normal([]float64{(x[0]*x[1] - 1200) / 0.002, (x[1] - 3) / 0.03}) })
	for _, seed := range seedRange(4) {
		opts := nurs.Options{
			Seed: seed, MinESS: usualESS, MaxEvals: 200_000, Bounds: []nurs.Bound{nurs.Integers(1, 1000), {}},
			Priors: []nurs.Prior{distuv.Uniform{Max: 1001}, distuv.Uniform{Min: 1, Max: 10}},
		}
		assertRightOrNotConverged(t, mustRun(t, product, nil, opts), 0, 400.04, 4)
	}
	assertNeverWrong(t, problemOf(t, "families", "tied_integer"), 6, nurs.Options{MinESS: usualESS, MaxEvals: 200_000})
}

func TestTroubleAPinnedIntegerStillConverges(t *testing.T) {
	t.Parallel()
	pinned := density(func(x []float64) float64 { return normal([]float64{(x[0]*x[1] - 75) / 0.005, (x[1] - 2.5) / 0.005}) })
	res := mustRun(t, pinned, []float64{30, 2.5}, nurs.Options{Bounds: []nurs.Bound{nurs.Integers(1, 100), {}}})
	assertMoments(t, res, 1, 2.5, 0.005/math.Hypot(30, 1))
	assert.Equal(t, 30.0, res.Summary().Rows[0].Mean)
}

func TestTroubleIntegersTiedToEachOther(t *testing.T) {
	t.Parallel()
	misfit := func(v float64) float64 { return normal([]float64{v / 0.1}) }
	exact := func(v float64) float64 { return math.Log(max(0, 1-math.Abs(v))) }
	for name, c := range map[string]struct {
		logP     func(a, b float64) float64
		start    []float64
		most     int
		followed bool // whether single steps lead to every solution
	}{
		"a weighted sum":   {func(a, b float64) float64 { return misfit(7*a + 11*b - 1000) }, []float64{80, 40}, 1000, false},
		"nearly a sum":     {func(a, b float64) float64 { return misfit(10*a + 11*b - 1240) }, []float64{80, 40}, 1000, false},
		"a product":        {func(a, b float64) float64 { return misfit(a*b - 606) }, []float64{6, 101}, 700, false},
		"an exact product": {func(a, b float64) float64 { return exact(a*b - 606) }, []float64{6, 101}, 700, false},
		"a sum":            {func(a, b float64) float64 { return misfit(a+b-100) + misfit((a-50)/10) }, []float64{50, 50}, 100, true},
		"either of two":    {func(a, b float64) float64 { return misfit(a+b-3) + a }, []float64{1, 2}, 2, true},
		"both pinned":      {func(a, b float64) float64 { return misfit(10*(a+b-100)) + misfit(a-b-20) }, []float64{60, 40}, 100, true},
	} {
		var values, weights []float64
		for a := 1; a <= c.most; a++ {
			weight := 0.0
			for b := 1; b <= c.most; b++ {
				weight += math.Exp(c.logP(float64(a), float64(b)))
			}
			values, weights = append(values, float64(a)), append(weights, weight)
		}
		mean, sd := stat.PopMeanStdDev(values, weights)
		for _, seed := range seedRange(effort(1, 6)) {
			t.Run(name, func(t *testing.T) {
				opts := nurs.Options{Seed: seed, MinESS: usualESS, MaxEvals: 60_000, Bounds: slices.Repeat([]nurs.Bound{nurs.Integers(1, c.most)}, 2)}
				res := mustRun(t, density(func(x []float64) float64 { return c.logP(x[0], x[1]) }), c.start, opts)
				assert.Equal(t, c.followed, res.Converged(), "%v", res.Warnings)
				if sd > 0.01 {
					assertRightOrNotConverged(t, res, 0, mean, sd)
				}
			})
		}
	}
}

func TestTroubleTwoIntegersTiedByOneDistance(t *testing.T) {
	t.Parallel()
	phases := density(func(x []float64) float64 {
		return normal([]float64{(x[2] + 0.19*x[0] - 0.3) / 0.005, (x[2] + 0.244*x[1] - 0.31) / 0.005, x[2]})
	})
	for _, seed := range seedRange(effort(1, 6)) {
		opts := nurs.Options{Seed: seed, MinESS: usualESS, MaxEvals: 100_000, Bounds: []nurs.Bound{nurs.Integers(-20, 20), nurs.Integers(-20, 20), {}}}
		doubt, _ := warning(mustRun(t, phases, []float64{0, 0, 0.3}, opts), nurs.WarnRugged)
		assert.Contains(t, doubt.String(), "tied to each other")
	}
}

func TestTroubleAnIntegerWithAliasesInARoughDensity(t *testing.T) {
	t.Parallel()
	// n periods make 700, and the phase at 200 allows only every third or fourth n.
	ofPeriod := func(p float64) float64 {
		return normal([]float64{(math.Cos(2*math.Pi*200/p) - 1) / 0.1, (p - 15) / 4})
	}
	var values, weights []float64
	for n := 10.0; n <= 100; n++ {
		values, weights = append(values, n), append(weights, math.Exp(ofPeriod(700/n))/n)
	}
	mean, sd := stat.PopMeanStdDev(values, weights)
	rough := density(func(x []float64) float64 {
		return normal([]float64{(x[0]*x[1] - 700) / 0.01}) + ofPeriod(x[1]) + 0.04*math.Sin(1e13*x[0]*x[1])
	})
	for _, seed := range seedRange(effort(1, 6)) {
		opts := nurs.Options{Seed: seed, MinESS: usualESS, MaxEvals: 200_000, Bounds: []nurs.Bound{nurs.Integers(10, 100), nurs.Above(0)}}
		assertRightOrNotConverged(t, mustRun(t, rough, []float64{49, 700.0 / 49}, opts), 0, mean, sd)
	}
}

func TestTroubleFailuresThatHideMostOfASecondMode(t *testing.T) {
	t.Parallel()
	twins := density(func(x []float64) float64 {
		if x[0] < -1.85 {
			return math.NaN()
		}
		return normal([]float64{(x[0]*x[0] - 4) / 0.2, x[1]})
	})
	for _, seed := range seedRange(effort(1, 6)) {
		res := mustRun(t, twins, nil, nurs.Options{Seed: seed, MinESS: usualESS, Priors: slices.Repeat([]nurs.Prior{distuv.Normal{Sigma: 5}}, 2)})
		_, warned := warning(res, nurs.WarnNaNInMass)
		assert.True(t, warned && !res.Converged(), "seed %d: %v", seed, res.Warnings)
	}
}

func TestTroubleManyLightPeaks(t *testing.T) {
	t.Parallel()
	const side, width = 21, 0.005
	cases := []struct{ d, fall float64 }{{2, 8.5}, {2, 7}, {3, 11}}
	for _, c := range cases[:effort(1, len(cases))] {
		lattice := density(func(x []float64) (logP float64) {
			for _, v := range x {
				logP += normal([]float64{(v - math.Round(v)) / width})
			}
			if floats.Norm(x, math.Inf(1)) > 0.5 {
				logP -= c.fall
			}
			return logP
		})
		all, light := math.Pow(side, c.d), math.Exp(-c.fall)
		share := all * (side - 1) / side * light / (1 + (all-1)*light)
		for _, seed := range seedRange(effort(1, 6)) {
			opts := nurs.Options{Seed: seed, MinESS: usualESS, MaxEvals: 200_000, Bounds: slices.Repeat([]nurs.Bound{nurs.Between(-side/2.0, side/2.0)}, int(c.d))}
			res := mustRun(t, lattice, make([]float64, int(c.d)), opts)
			if res.Converged() {
				assertShare(t, res, 0, func(v float64) bool { return math.Abs(v) > 0.5 }, share)
			}
		}
	}
}

func assertRightOrNotConverged(t *testing.T, res *nurs.Result, j int, mean, sd float64) {
	t.Helper()
	if res.Converged() {
		assertMoments(t, res, j, mean, sd)
	} else {
		t.Logf("seed %d: %v", res.Seed, res.Warnings)
	}
}

func TestTroubleChainsStartedInBothParts(t *testing.T) {
	t.Parallel()
	for _, seed := range seedRange(effort(3, 12)) {
		rng := rand.New(rand.NewPCG(seed, 0))
		d, narrow := 33+rng.IntN(8), 0.01+0.04*rng.Float64()
		part := func(x []float64, scale float64) (sum float64) {
			for _, v := range x {
				sum -= 2*vec.LogAdd(v/scale/2, -v/scale/2) + math.Log(scale)
			}
			return sum
		}
		opts := nurs.Options{Seed: seed, MinESS: usualESS, MaxEvals: 60_000}
		for _, scale := range []float64{narrow, narrow, 1, 1} {
			start := make([]float64, d)
			for j := range start {
				start[j] = scale * distuv.Logistic{S: 1}.Quantile(rng.Float64())
			}
			opts.Starts = append(opts.Starts, start)
		}
		res := mustRun(t, density(func(x []float64) float64 { return vec.LogAdd(part(x, narrow), part(x, 1)) }), nil, opts)
		if res.Converged() {
			assertShare(t, res, 0, func(v float64) bool { return math.Abs(v) > 0.5 }, distuv.Logistic{S: 1}.CDF(-0.5))
		}
	}
}

func TestTroublePeaksThatLinesCannotWeigh(t *testing.T) {
	t.Parallel()
	heavy, light := distuv.Normal{Mu: -5, Sigma: 0.1}, distuv.Normal{Mu: 5, Sigma: 0.5}
	f := density(func(x []float64) float64 { return math.Log(0.8*heavy.Prob(x[0])+0.2*light.Prob(x[0])) + normal(x[1:]) })
	for _, seed := range seedRange(usualSeeds) {
		opts := nurs.Options{Seed: seed, LinesOnly: true, MinESS: usualESS, MaxEvals: 40_000}
		opts.Priors = slices.Repeat([]nurs.Prior{distuv.Uniform{Min: -10, Max: 10}}, 2)
		assertRightOrNotConverged(t, mustRun(t, f, nil, opts), 0, -3, math.Sqrt(16.058))
	}
}

func TestTroubleAFailureScoredAsAPerfectFit(t *testing.T) {
	t.Parallel()
	f := density(func(x []float64) float64 {
		if x[0] > 3 { // The model fails here.
			return 0
		}
		return normal(x) - 20
	})
	res := mustRun(t, f, []float64{2}, nurs.Options{Bounds: []nurs.Bound{nurs.Between(-10, 10)}})
	_, warned := warning(res, nurs.WarnFlat)
	assert.True(t, warned, "%v", res.Warnings)
}
