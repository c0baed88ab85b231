package transform

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
)

func TestInverseAndJacobian(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		lo := 10 * rng.NormFloat64()
		b := Bound{Kind: Kind(rng.IntN(4)), Lo: lo, Hi: lo + math.Exp(rng.NormFloat64())}
		y := 2 * rng.NormFloat64()
		x, logJac := b.ToUser(y)
		require.True(t, b.Holds(x))
		require.InDelta(t, y, b.FromUser(x), 1e-8, b)

		slope := fd.Derivative(func(y float64) float64 { x, _ := b.ToUser(y); return x }, y, &fd.Settings{Formula: fd.Central, Step: 1e-4})
		require.InDelta(t, math.Log(math.Abs(slope)), logJac, 1e-5, b)
	}
}

func TestNoPointEscapesItsBounds(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	inside := 0
	for range 20_000 {
		b := Bound{Kind: Kind(rng.IntN(5)), Lo: 0.1, Hi: 0.7}
		x, y := []float64{0, 0}, []float64{math.Sinh(200 * rng.NormFloat64() * rng.Float64())}
		if !math.IsInf(New([]Bound{{Kind: Fixed}, b}, []float64{7, 0}).ToUser(x, y), -1) {
			inside++
			require.True(t, b.Holds(x[1]), "%v at %v", b, y)
			require.Equal(t, 7.0, x[0])
		}
	}
	assert.Greater(t, inside, 5000)
}

func TestWideRangesKeepTheirDigits(t *testing.T) {
	b := Bound{Kind: Between, Lo: -1e12, Hi: 1e12}
	x, _ := b.ToUser(b.FromUser(1e-6))
	assert.InEpsilon(t, 1e-6, x, 1e-12)
}

func TestAWideRangeAcrossZeroKeepsItsDigitsThereFromAnyStart(t *testing.T) {
	for _, b := range []Bound{{Kind: Between, Lo: -1e10, Hi: 1e12}, {Kind: Between, Lo: -1e300, Hi: 1e7}, Range(-1e9, math.Inf(1))} {
		for _, start := range []float64{0, -5e8, 5e6} {
			m := New([]Bound{b}, []float64{start})
			x := []float64{0}
			m.ToUser(x, m.FromUser([]float64{1e-6}))
			assert.InEpsilon(t, 1e-6, x[0], 1e-12, "%v from %v", b, start)
			assert.Equal(t, math.Inf(-1), m.ToUser(x, []float64{b.Lo}), "the end is still a wall")
		}
	}
}

func TestLittleOfANarrowRangeIsAtTheLimit(t *testing.T) {
	b := Bound{Kind: Between, Lo: 2459000.5, Hi: 2459000.5 + 1e-6}
	assert.False(t, b.AtLimit(b.Lo+5e-9))
	assert.True(t, b.AtLimit(math.Nextafter(b.Lo, b.Hi)))
}

func TestDistantEndsAreStillDeclared(t *testing.T) {
	wide := Bound{Kind: Between, Lo: -11000, Hi: 11000}
	m := New([]Bound{{Kind: Fixed}, wide}, []float64{1, 0})
	assert.Equal(t, []Bound{{}}, m.Ranges())
	assert.Equal(t, []Bound{wide}, m.Declared())
}

func TestATrustRegionWidensOnlyOnTheSideWhereMassIsSpread(t *testing.T) {
	region := func(lo, hi float64) *TrustRegion {
		return New([]Bound{{Kind: Above}}, nil).TrustRegion([]float64{lo}).Including([]float64{hi})
	}
	assert.Zero(t, region(0, 100).Past(0, 120))
	assert.Zero(t, region(-100, 0).Past(0, -120))
	assert.Positive(t, region(-100, 0).Past(0, 20))
	assert.Positive(t, region(0, 2).Past(0, 22))
}

func TestIncludingLeavesATrustRegionAsItWasAndPassesOverNaN(t *testing.T) {
	region := New(make([]Bound, 2), nil).TrustRegion([]float64{0, 0})
	wider := region.Including([]float64{1e6, math.NaN()})
	assert.True(t, wider.Within([]float64{1e6, 0}, 0))
	assert.False(t, wider.Within([]float64{0, 1e6}, Stride))
	assert.False(t, wider.Within([]float64{0, math.NaN()}, Stride))
	assert.False(t, region.Within([]float64{1e6, 0}, Stride))
}

func TestAnglesGoTheShortWayRoundAndOtherCoordinatesDoNot(t *testing.T) {
	periods := New([]Bound{{Kind: Fixed}, {}, {Kind: Periodic, Lo: 2, Hi: 12}}, nil).Periods()
	require.Equal(t, Periods{0, 10}, periods)
	y, centre, offset := []float64{39, 39}, []float64{1, 1}, make([]float64, 2)
	periods.Offset(offset, y, centre)
	assert.Equal(t, []float64{38, -2}, offset)

	assert.False(t, periods.Centred(y, centre))
	periods.Recentre(y, centre)
	assert.Equal(t, []float64{39, -1}, y)
	assert.True(t, periods.Centred(y, centre))
}
