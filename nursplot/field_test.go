package nursplot

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs"
)

// loopsOf returns the contours that a corner plot draws for two quantities.
func loopsOf(t *testing.T, res *nurs.Result, share float64) (loops [][]point) {
	qs := mustChoose(t, Figure{}, res)
	l := layer{x: qs[0].run, y: qs[1].run}
	for _, group := range l.groups(l.points()) {
		f := newField(group, l.x.span(), l.y.span())
		loops = append(loops, f.contours(f.level(share))...)
	}
	return loops
}

func radiusOf(share float64) float64 { return math.Sqrt(-2 * math.Log(1-share)) }

func TestContoursOfANormalAreItsCircles(t *testing.T) {
	res := normals([]string{"x", "y"}, 90_000)
	for _, c := range (Figure{}).contourLevels() {
		loops := loopsOf(t, res, c.share)
		require.Len(t, loops, 1)
		for _, pt := range loops[0] {
			assert.InDelta(t, radiusOf(c.share), math.Hypot(pt.x, pt.y), 7.0/gridSize, "within a cell")
		}
	}
}

// The modes are far apart for the smallest sd, and touch for the largest.
func TestRoundModesStayRound(t *testing.T) {
	for _, sd := range []float64{1e-4, 0.1, 1, 2} {
		draws := 0
		res := synthetic([]string{"x", "y"}, 2000, func(z []float64) []float64 {
			draws++
			centre := []point{{-5, -5}, {5, 4}}[draws%2]
			return []float64{centre.x + sd*z[0], centre.y + sd*z[1]}
		})
		loops := loopsOf(t, res, 0.8)
		require.Len(t, loops, 2, "sd %g", sd)
		for _, loop := range loops {
			centre := point{-5, -5}
			if loop[0].x > 0 {
				centre = point{5, 4}
			}
			var x, y []float64
			for _, pt := range loop {
				x, y = append(x, pt.x), append(y, pt.y)
				assert.InEpsilon(t, sd*radiusOf(0.8), math.Hypot(pt.x-centre.x, pt.y-centre.y), 0.15, "sd %g", sd)
			}
			assert.InDelta(t, 0, stat.Correlation(x, y, nil), 0.1, "sd %g", sd)
		}
	}
}

func TestANarrowRidgeStaysNarrow(t *testing.T) {
	const width = 0.1
	res := synthetic([]string{"x", "y"}, 2000, func(z []float64) []float64 { return []float64{z[0], z[0] + width*z[1]} })
	across := 0.0
	for _, pt := range loopsOf(t, res, 0.95)[0] {
		across = max(across, math.Abs(pt.y-pt.x))
	}
	assert.InDelta(t, width*radiusOf(0.95), across, 7.0/gridSize, "within a cell")
}
