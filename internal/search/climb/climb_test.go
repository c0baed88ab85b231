package climb

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/stattest"
	"github.com/nurs/nurs/internal/transform"
)

func TestSparsityFindsExactlyTheInteractions(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 20 {
		d := 60 + rng.IntN(200)
		want := map[[2]int]bool{}
		for range d {
			if i, j := rng.IntN(d), rng.IntN(3); i > j {
				want[[2]int{i, j}] = true
			} else if i+1 < d {
				want[[2]int{i + 1, i}] = true
			}
		}
		pairs := slices.Collect(maps.Keys(want))
		o := oracle.Plain(d, func(y []float64) (lp float64) {
			for _, p := range pairs {
				lp -= math.Exp(y[p[0]] - y[p[1]])
			}
			return lp
		})
		at := oracle.Point{Y: make([]float64, d), LogP: -float64(len(pairs))}
		assert.ElementsMatch(t, pairs, Terrain{Scale: slices.Repeat([]float64{1}, d)}.Sparsity(o, at, rng).Edges(d))
		assert.LessOrEqual(t, o.Used(), int64(20*d))
	}
}

func TestARingIsJoinedAndTwoPeaksAreNot(t *testing.T) {
	g, a, b := Terrain{Scale: []float64{1, 1}}, oracle.Point{Y: []float64{3, 0}}, oracle.Point{Y: []float64{-2.4, 1.8}}
	ring := func(y []float64) float64 { return -50 * math.Pow(floats.Norm(y, 2)-3, 2) }
	peaks := func(y []float64) float64 { return -2 * min(g.Distance(y, a.Y), g.Distance(y, b.Y)) }
	assert.False(t, g.Joined(oracle.Plain(2, ring), a, b, 0))
	assert.True(t, g.Joined(oracle.Plain(2, ring), a, b, 4))
	assert.False(t, g.Joined(oracle.Plain(2, peaks), a, b, 4))
}

var plane = Terrain{Scale: []float64{1, 1}}

// ask returns an oracle for f, and the point y.
func ask(f func([]float64) float64, y ...float64) (*oracle.Oracle, oracle.Point) {
	return oracle.Plain(len(y), f), oracle.Point{Y: y, LogP: f(y)}
}

// tilted is a Gaussian about (3, -200), with standard deviations of 0.01 and about 50.
func tilted(y []float64) float64 {
	a := (y[0] - 3) / 0.01
	b := (y[1]+200)/30 - a*4/3
	return -(a*a + b*b) / 2
}

func TestAClimbFindsTheCentreAndShapeOfABadlyScaledGaussian(t *testing.T) {
	o, start := ask(tilted, 0, 0)
	peak := plane.Up(o, start, Ascent{})
	require.NotNil(t, peak)
	assert.Greater(t, peak.LogP, -smallGain)
	assert.InEpsilon(t, 0.01, peak.Gaussian.SD(0), 1e-3)
	assert.InEpsilon(t, 50, peak.Gaussian.SD(1), 1e-3)
	assert.Same(t, peak, plane.Measured(o, peak), "its curvature was right")
}

func TestAClimbKeepsWithinReachAndStopsWhenTold(t *testing.T) {
	o, start := ask(tilted, 0, 0)
	peak := plane.Up(o, start, Ascent{Reach: 0.5, Stop: func(oracle.Point) bool { return true }})
	require.NotNil(t, peak)
	assert.Greater(t, peak.LogP, start.LogP)
	assert.LessOrEqual(t, floats.Distance(start.Y, peak.Y, math.Inf(1)), 0.5+1e-12)
}

func TestAClimbDoesNotGoDownAFunnelsNeck(t *testing.T) {
	const groups = 5 // The summit is at a log scale of -45, where there is no mass.
	funnel := func(y []float64) float64 {
		return -y[0]*y[0]/18 - groups*y[0] - floats.Dot(y[1:], y[1:])*math.Exp(-2*y[0])/2
	}
	o, start := ask(funnel, 1, 1, -1, 2, 0.5, -2)
	peak := Terrain{Scale: slices.Repeat([]float64{1}, 1+groups)}.Up(o, start, Ascent{})
	require.NotNil(t, peak)
	assert.Greater(t, peak.Y[0], -12.0)
}

func TestAFlatToppedPeakIsMeasuredByItsSides(t *testing.T) {
	mesa := func(y []float64) float64 { return -math.Pow(y[0], 8) - math.Pow(y[1]/20, 8) }
	o, top := ask(mesa, 0, 0)
	peak := plane.Measured(o, &Peak{Point: top, Gaussian: transport.Diagonal(top.Y, []float64{30, 1})})
	const sd = 0.56 // of exp(-x⁸)
	assert.InDelta(t, math.Log(sd), math.Log(peak.Gaussian.SD(0)), math.Ln2)
	assert.InDelta(t, math.Log(20*sd), math.Log(peak.Gaussian.SD(1)), math.Ln2)
}

func TestAWallIsToldFromASlope(t *testing.T) {
	o, at := ask(func(y []float64) float64 { return math.Log(max(0, math.Copysign(1, y[0]))) + 2*y[1] - 3*y[1]*y[1]/2 }, 0, 0)
	f := newDifferences(2, at.LogP, stepSize(regime.Regime{}, at.LogP))
	f.steps = []float64{1, 100}
	f.take(o, []float64{1, 100}, nil)
	assert.True(t, f.atWall())
	assert.Zero(t, f.slope(0))
	assert.InDelta(t, 2, f.slope(1), 1e-9)
	assert.InDelta(t, 3, f.curvature(1), 1e-9)
	assert.Nil(t, plane.Up(o, at, Ascent{}))
}

func TestTheWayUpIsTheShortWayRoundAnAngle(t *testing.T) {
	wave := func(y []float64) float64 { return 5 * math.Cos(y[0]) }
	o, from := ask(wave, 5)
	_, top := ask(wave, 0)
	fractions := []float64{0.2, 0.5, 0.8}
	assert.False(t, Terrain{}.Ascends(o, from, top, fractions))
	assert.True(t, Terrain{Periods: transform.Periods{2 * math.Pi}}.Ascends(o, from, top, fractions))
}

func TestAPilotsMoveKeepsExactDrawsExact(t *testing.T) {
	normal := func(y []float64) float64 { return -y[0] * y[0] / 2 }
	oneStep := func(f func([]float64) float64) (p float64) {
		rng, u := rand.New(rand.NewPCG(1, 1)), make([]float64, 10_000)
		for i := range u {
			o, at := ask(f, rng.NormFloat64())
			pilot, path := NewPilot(at, transport.Diagonal(at.Y, []float64{1})).Run(o, 1, rng)
			require.Len(t, path, 1)
			u[i] = distuv.UnitNormal.CDF(pilot.At.Y[0])
		}
		return stattest.UniformP(u)
	}
	assert.Greater(t, oneStep(normal), stattest.Alpha)
	assert.Less(t, oneStep(func(y []float64) float64 { return 2 * normal(y) }), stattest.Alpha)
}

func TestAPilotFindsTheOrderOfEachScale(t *testing.T) {
	o, at := ask(func(y []float64) float64 { return -(math.Pow(y[0]/1e-4, 2) + math.Pow(y[1]/1e4, 2)) / 2 }, 0, 0)
	first := NewPilot(at, transport.Diagonal(at.Y, plane.Scale))
	pilot, _ := first.Run(o, 100, rand.New(rand.NewPCG(1, 1)))
	assert.InDelta(t, -4, math.Log10(pilot.Scale(0)), 1.5)
	assert.InDelta(t, 4, math.Log10(pilot.Scale(1)), 1.5)
	assert.Equal(t, []float64{1, 1}, first.Spacings)
}

func TestShortStepsStillDescendTheWallOfABanana(t *testing.T) {
	banana := func(y []float64) float64 {
		along := y[0] / 0.1
		across := y[1]/0.1 - along*along
		return -(along*along + across*across) / 2
	}
	o, start := ask(banana, 5, -3)
	var heights []float64
	stop := func(at oracle.Point) bool {
		heights = append(heights, at.LogP)
		return len(heights) == 3
	}
	plane.Up(o, start, Ascent{Reach: 1, Stop: stop})
	assert.Greater(t, heights[2], start.LogP/10)
}

func TestAPollLeavesARidgeAndNotAPeak(t *testing.T) {
	laplace := func(y []float64) float64 { return -10*math.Abs(y[0]) - 10*math.Abs(y[1]-3) }
	o, ridge := ask(laplace, 0, 0)
	assert.Equal(t, []float64{0, 0.2}, plane.Poll(o, ridge, 0.2).Y)
	o, peak := ask(laplace, 0, 3)
	assert.Equal(t, peak, plane.Poll(o, peak, 0.2))
}
