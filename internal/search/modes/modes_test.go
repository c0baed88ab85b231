package modes

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// find sorts sixty points of a density of two coordinates.
func find(t *testing.T, f func([]float64) float64, periods transform.Periods, draw func(i int, rng *rand.Rand) []float64) *Map {
	o, rng := oracle.Plain(2, f), rand.New(rand.NewPCG(1, 1))
	ys := make([][]float64, 60)
	for i := range ys {
		ys[i] = draw(i, rng)
	}
	m := Find(o, o.Points(ys), periods, regime.Regime{Dim: 2})
	return m
}

// twins has modes at ±10 in its first coordinate.
func twins(y []float64) float64 { return -(math.Pow(math.Abs(y[0])-10, 2) + y[1]*y[1]) / 2 }

func drawTwins(i int, rng *rand.Rand) []float64 {
	return []float64{float64(20*(i%2)-10) + rng.NormFloat64(), rng.NormFloat64()}
}

func TestALowPointBetweenTwoModesBridgesNothing(t *testing.T) {
	m := find(t, twins, nil, func(i int, rng *rand.Rand) []float64 {
		if i == 0 {
			return []float64{0, 0}
		}
		return drawTwins(i, rng)
	})
	assert.Equal(t, 2, m.Count)
	classify := m.byNearest(oracle.LogDensities(m.Points))
	assert.NotEqual(t, classify(oracle.Point{Y: []float64{-9, 0}}), classify(oracle.Point{Y: []float64{9, 0}}))
}

func TestAThinRingIsOneMode(t *testing.T) {
	ring := func(y []float64) float64 { return -math.Pow((math.Hypot(y[0], y[1])-3)/0.02, 2) / 2 }
	m := find(t, ring, nil, func(_ int, rng *rand.Rand) []float64 {
		sin, cos := math.Sincos(2 * math.Pi * rng.Float64())
		r := 3 + 0.02*rng.NormFloat64()
		return []float64{r * cos, r * sin}
	})
	assert.Equal(t, 1, m.Count)
}

func TestAModeAcrossTheSeamOfAnAngleIsOne(t *testing.T) {
	wave := func(y []float64) float64 { return 100*math.Cos(y[0]) - y[1]*y[1]/2 }
	draw := func(_ int, rng *rand.Rand) []float64 {
		return []float64{math.Mod(2*math.Pi+rng.NormFloat64()/10, 2*math.Pi), rng.NormFloat64()}
	}
	assert.Equal(t, 1, find(t, wave, transform.Periods{2 * math.Pi, 0}, draw).Count)
	assert.Equal(t, 2, find(t, wave, nil, draw).Count)
}

func TestModesAreWeighedByTheirDrawsHeaviestFirst(t *testing.T) {
	space, table := transform.New(make([]transform.Bound, 2), nil), draws.Table{Width: 2 + draws.ExtraCols}
	for _, x := range []float64{-11, 10, 9, 12} {
		row := make([]float64, table.Width)
		row[0], row[2+draws.ColLogProb] = x, twins([]float64{x, 0})
		table.Data = append(table.Data, row...)
	}
	heaviest := Mode{X: []float64{10, 0}, Weight: 0.75}
	found := Weigh(find(t, twins, nil, drawTwins), space, []draws.Table{table})
	require.Len(t, found, 2)
	assert.Equal(t, heaviest, found[0])
	assert.Equal(t, 0.25, found[1].Weight)

	heaviest.Weight = 1
	assert.Equal(t, []Mode{heaviest}, Weigh(nil, space, []draws.Table{table}))
}

func TestTwoModesAmongManyCoordinatesAreFoundFromTheirDraws(t *testing.T) {
	const d, n = 40, 2000
	first, second := make([]float64, d), slices.Repeat([]float64{1}, d)
	about := func(y, centre []float64) float64 { return -math.Pow(floats.Distance(y, centre, 2), 2) / 2 }
	f := func(y []float64) float64 {
		return floats.LogSumExp([]float64{about(y, first), about(y, second) - math.Log(3)})
	}
	rng := rand.New(rand.NewPCG(1, 1))
	space, table := transform.New(make([]transform.Bound, d), nil), draws.Table{Width: d + draws.ExtraCols}
	var points []oracle.Point
	for i := range n {
		row := make([]float64, table.Width)
		y := row[:d]
		for j := range y {
			y[j] = rng.NormFloat64()
		}
		if i < n/4 {
			floats.Add(y, second)
		}
		row[d+draws.ColLogProb] = f(y)
		points, table.Data = append(points, oracle.Point{Y: y, LogP: f(y)}), append(table.Data, row...)
	}
	tables := []draws.Table{table}
	o := oracle.Plain(d, f)
	known := o.Points([][]float64{first})
	assert.False(t, Find(o, known, nil, regime.Regime{Dim: d}).Covers(space, tables))
	assert.Equal(t, known, Peaks(o, known, points[n/4:], nil), "one mode has no more peaks")

	m := Find(o, slices.Concat(vec.Thin(points, 60), Peaks(o, known, points, nil)), nil, regime.Regime{Dim: d})
	assert.True(t, m.Covers(space, tables))
	found := Weigh(m, space, tables)
	require.Len(t, found, 2)
	assert.InDelta(t, 0.25, found[1].Weight, math.Sqrt(0.25*0.75/n))
}
