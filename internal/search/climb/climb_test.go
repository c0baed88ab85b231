package climb

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/stage"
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
		o := stage.NewOracle(stage.Plain(d, func(y []float64) (lp float64) {
			for _, p := range pairs {
				lp -= math.Exp(y[p[0]] - y[p[1]])
			}
			return lp
		}), int64(20*d))
		at := stage.Points([][]float64{make([]float64, d)}, []float64{-float64(len(pairs))})[0]
		assert.ElementsMatch(t, pairs, Terrain{Scale: slices.Repeat([]float64{1}, d)}.Sparsity(o, at, rng).Edges(d))
	}
}

func TestARingIsJoinedAndTwoPeaksAreNot(t *testing.T) {
	g, a, b := Terrain{Scale: []float64{1, 1}}, stage.Point{Y: []float64{3, 0}}, stage.Point{Y: []float64{-2.4, 1.8}}
	ring := func(y []float64) float64 { return -50 * math.Pow(floats.Norm(y, 2)-3, 2) }
	peaks := func(y []float64) float64 { return -2 * min(g.Distance(y, a.Y), g.Distance(y, b.Y)) }
	assert.False(t, g.Joined(stage.NewOracle(stage.Plain(2, ring), 1000), a, b, 0))
	assert.True(t, g.Joined(stage.NewOracle(stage.Plain(2, ring), 1000), a, b, 4))
	assert.False(t, g.Joined(stage.NewOracle(stage.Plain(2, peaks), 1000), a, b, 4))
}
