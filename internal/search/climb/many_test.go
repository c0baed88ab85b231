package climb

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/regime"
)

const groups = 40

// funnel has a standard normal log scale first, and groups about zero. Its summit is at -40.
func funnel(y []float64) float64 {
	return -y[0]*y[0]/2 - groups*y[0] - floats.Dot(y[1:], y[1:])*math.Exp(-2*y[0])/2
}

// surveyed returns the terrain of f as a search would have it, with an oracle and the point y.
func surveyed(f func([]float64) float64, scale float64, y []float64) (Terrain, *oracle.Oracle, oracle.Point) {
	o, at := ask(f, y...)
	g := Terrain{Scale: slices.Repeat([]float64{scale}, len(y)), Regime: regime.Regime{Dim: len(y)}, Settings: Defaults()}
	g.Graph = g.Sparsity(o, at, rand.New(rand.NewPCG(1, 1)))
	return g, o, at
}

func inNeck(logScale float64, rng *rand.Rand) []float64 {
	y := normals(1+groups, rng)
	floats.Scale(math.Exp(logScale), y)
	y[0] = logScale
	return y
}

func TestAClimbFromDeepInANeckEndsAtTheMass(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	g, o, start := surveyed(funnel, 0.1, inNeck(-6, rng))
	peak := g.Up(o, start, Ascent{})
	require.True(t, peak.InFunnel)
	assert.InDelta(t, 0, peak.Y[0], 1, "within a standard deviation")
	assert.InEpsilon(t, 1, peak.Gaussian.SD(0), 0.01, "the marginal is exactly normal")

	g.Settings = Settings{}
	assert.Less(t, g.Up(o, start, Ascent{}).Y[0], -3.0, "Newton's method alone stays there")
}

// groupInSeries is a density of seriesDim coordinates, and a way to draw from it. The first is a log scale, the second the
// mean of a group that follows it, and the rest an unrelated series.
func groupInSeries(members int) (density func([]float64) float64, draw func(*rand.Rand) []float64) {
	const seriesDim, logScaleSD, correlation, innovation = 100, 0.7, 0.8, 0.6
	given := func(y []float64, j int) distuv.Normal {
		switch {
		case j == 0:
			return distuv.Normal{Sigma: logScaleSD}
		case j == 1 || j == 2+members:
			return distuv.UnitNormal
		case j < 2+members:
			return distuv.Normal{Mu: y[1], Sigma: math.Exp(y[0])}
		}
		return distuv.Normal{Mu: correlation * y[j-1], Sigma: innovation}
	}
	density = func(y []float64) (sum float64) {
		for j, v := range y {
			sum += given(y, j).LogProb(v)
		}
		return sum
	}
	draw = func(rng *rand.Rand) []float64 {
		y := make([]float64, seriesDim)
		for j := range y {
			y[j] = given(y, j).Quantile(rng.Float64())
		}
		return y
	}
	return density, draw
}

func TestAGroupsScaleIsFoundAmongManyParametersAndInNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, members := range []int{0, 7, 48} {
		var want []int
		if members > 0 {
			want = []int{0}
		}
		smooth, draw := groupInSeries(members)
		for _, noise := range []float64{0, 0.03, 0.3, 1} {
			rough := func(y []float64) float64 { return smooth(y) + noise*rng.NormFloat64() }
			var draws []oracle.Point
			for range 200 {
				y := draw(rng)
				draws = append(draws, oracle.Point{Y: y, LogP: rough(y)})
			}
			d := len(draws[0].Y)
			g := Terrain{Scale: slices.Repeat([]float64{1}, d), Regime: regime.Regime{Dim: d, Roughness: noise}, Settings: Defaults()}
			scales, necks := g.Scales(oracle.Plain(d, rough), draws)
			assert.Equal(t, want, scales, "%d members, noise %v", members, noise)
			assert.Equal(t, want, necks, "%d members, noise %v", members, noise)
		}
	}
}

func TestAScaleIsFoundBesideWalls(t *testing.T) {
	const walled = 30 // half-normal coordinates, whose bounds the caller has not declared
	density := func(y []float64) float64 {
		rest := y[1+groups:]
		if floats.Min(rest) < 0 {
			return math.Inf(-1)
		}
		return funnel(y[:1+groups]) - floats.Dot(rest, rest)/2
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		var draws []oracle.Point
		for range 50 {
			y := inNeck(rng.NormFloat64(), rng)
			for range walled {
				y = append(y, math.Abs(rng.NormFloat64()))
			}
			draws = append(draws, oracle.Point{Y: y, LogP: density(y)})
		}
		g, o, _ := surveyed(density, 1, draws[0].Y)
		_, necks := g.Scales(o, draws)
		assert.Equal(t, []int{0}, necks)
	}
}

func TestAScaleThatIsWellKnownMakesNoNeck(t *testing.T) {
	const logScaleSD = 0.05
	rng := rand.New(rand.NewPCG(1, 1))
	known := func(y []float64) float64 { return funnel(y) - math.Pow(y[0]/logScaleSD, 2)/2 }
	var draws []oracle.Point
	for range 200 {
		y := inNeck(logScaleSD*rng.NormFloat64(), rng)
		draws = append(draws, oracle.Point{Y: y, LogP: known(y)})
	}
	g, o, _ := surveyed(known, 1, draws[0].Y)
	scales, necks := g.Scales(o, draws)
	assert.Equal(t, []int{0}, scales)
	assert.Empty(t, necks)
}

func TestTheTailBeyondAWallInANeckIsSeen(t *testing.T) {
	mostBeyond := func(wall float64) (share float64) {
		rng := rand.New(rand.NewPCG(1, 1))
		var draws []oracle.Point
		for len(draws) < 2000 {
			if y := inNeck(rng.NormFloat64(), rng); y[0] > wall {
				draws = append(draws, oracle.Point{Y: y, LogP: funnel(y)})
			}
		}
		g, o, _ := surveyed(funnel, 1, draws[0].Y)
		scales, _ := g.Scales(o, draws)
		tails, _ := g.Tails(o, draws, scales)
		require.Len(t, tails, 2)
		for _, y := range tails[0].Draws(20, rng) {
			assert.LessOrEqual(t, y[0], -1.8, "the draws' 1% point")
			assert.InDelta(t, y[0], math.Log(floats.Norm(y[1:], 2)/math.Sqrt(groups)), 0.6, "the groups have the spread of that place")
		}
		return max(tails[0].Share, tails[1].Share) - TailShare
	}
	const beyondWall = 0.023 // of a normal, two standard deviations out
	assert.InDelta(t, math.Log(beyondWall), math.Log(mostBeyond(-2)), math.Log(1.5))
	assert.Less(t, mostBeyond(math.Inf(-1)), 3*math.Sqrt(TailShare/2000))
}

func TestATailThatCannotBeWalkedIsExtrapolated(t *testing.T) {
	g, o, _ := surveyed(funnel, 1, inNeck(0, rand.New(rand.NewPCG(1, 1))))
	w := tailWalk{sections: g.holding([]int{0}), settings: g.Settings, oracle: o}
	at := func(logScale float64) section {
		return w.sections.top(o, inNeck(logScale, rand.New(rand.NewPCG(1, 1))), nil, g.Settings)
	}
	before, last := at(-1), at(-2)
	along := w.beyond(before, last)
	walked := w.massAlong(before, along, last.logMass())
	assert.Greater(t, len(along), 1)
	const millsRatio = 0.421 // of a normal, two standard deviations out
	assert.InEpsilon(t, millsRatio, walked, 0.1)

	w.oracle = oracle.Plain(1+groups, func(y []float64) float64 { // A wall allows a value, but no climb.
		if y[1] != last.Y[1] {
			return math.Inf(-1)
		}
		return funnel(y)
	})
	along = w.beyond(before, last)
	assert.Len(t, along, 1)
	assert.Greater(t, w.massAlong(before, along, last.logMass()), millsRatio)
}

func TestTheMassAlongARidgeThatNarrowsAndBendsIsWeighed(t *testing.T) {
	// The first coordinate is the log of an exponential draw, and the second follows a wave ever more closely.
	width := func(t float64) float64 { return math.Exp(t) / 10 }
	density := func(y []float64) float64 {
		return y[0] - math.Exp(y[0]) + distuv.Normal{Mu: math.Sin(y[0]), Sigma: width(y[0])}.LogProb(y[1])
	}
	for _, lost := range []float64{0, 0.04} {
		rng := rand.New(rand.NewPCG(1, 1))
		var draws []oracle.Point
		for len(draws) < 4000 {
			if t := math.Log(rng.ExpFloat64()); t > math.Log(-math.Log1p(-lost)) {
				y := []float64{t, math.Sin(t) + width(t)*rng.NormFloat64()}
				draws = append(draws, oracle.Point{Y: y, LogP: density(y)})
			}
		}
		g := Terrain{Scale: []float64{1, 1}, Settings: Defaults()}
		w := g.newTailWalk(draws, 0, []int{0})
		w.oracle = oracle.Plain(2, density)
		assert.InDelta(t, lost+TailShare, w.weighedTail(0, rng).Share, 0.1*lost+3*math.Sqrt(TailShare/4000))
	}
}

func TestSparsitySeesProductsAtAStartOfZeros(t *testing.T) {
	const d = 60
	products := func(y []float64) (lp float64) {
		for j := 0; j < d; j += 3 {
			lp += y[j] * y[j+1] * y[j+2]
		}
		return lp
	}
	g, _, _ := surveyed(products, 0.01, make([]float64, d))
	assert.Len(t, g.Graph.Edges(d), d)
}
