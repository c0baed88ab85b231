package nursemu

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

func TestWalksFollowAThinCurvedRidgeToItsEnds(t *testing.T) {
	// The first parameter is standard normal, and the second is within 0.01 of its square.
	m := &Model{
		Predictions: 2,
		Predict: func(_ context.Context, x, p []float64) error {
			p[0], p[1] = x[0], (x[1]-x[0]*x[0])/0.01
			return nil
		},
		LogDensity: func(_, p []float64) float64 { return -(p[0]*p[0] + p[1]*p[1]) / 2 },
	}
	opts := &nurs.Options{Seed: 1}
	p, err := newProblem(t.Context(), m, []float64{0.5, 0.25}, opts)
	require.NoError(t, err)
	f := newFit(p, &archive{seed: 1}, opts)
	require.NoError(t, f.run())
	for _, w := range f.patches[0].walks[:2] {
		for _, s := range w.stations {
			assert.InDelta(t, -s.y[0]*s.y[0]/2, s.value, 2*nearCrest)
		}
		assert.Greater(t, w.position(w.stations[len(w.stations)-1].y), 3.0)
	}
}

// walkOver returns a walk with a station at each place, on a density of one coordinate.
func walkOver(logDensity func(float64) float64, places ...float64) *walk {
	w := &walk{weights: []float64{math.Copysign(1, places[1])}}
	for _, y := range places {
		w.stations = append(w.stations, station{peak{point: point{y: []float64{y}}}, logDensity(y)})
	}
	return w
}

func TestWalksAreHeldAgainstTheDraws(t *testing.T) {
	normal := distuv.Normal{Sigma: 1, Src: rand.NewPCG(1, 0)}
	draws := make([]float64, 4000)
	for i := range draws {
		draws[i] = normal.Rand()
	}
	back := walkOver(normal.LogProb, 0, -1.8, -4)
	out := walkOver(normal.LogProb, 0, 1.8, 5)
	assert.Less(t, missedMass(out, back, draws), missedShare)
	assert.Less(t, out.overtaken(draws), missedShare)

	const shelfMass, shelfLength = 0.05, 100
	shelf := func(y float64) float64 { return max(normal.LogProb(y), math.Log(shelfMass/shelfLength)) }
	assert.InEpsilon(t, shelfMass, missedMass(walkOver(shelf, 0, 1.8, 4, 20, shelfLength), back, draws), 0.5)

	assert.Greater(t, walkOver(normal.LogProb, 0, 1.8).overtaken(draws), missedShare)
}
