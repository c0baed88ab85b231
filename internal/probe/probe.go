// Package probe is the stage that examines the density itself, where the chains are.
package probe

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/vec"
)

// Noise returns the standard deviation of the log density over repeated calls at
// some of the points, or 0 if a few of them give the same values again.
//
// No point is asked for twice in a row, since a density may remember its last.
func Noise(o *stage.Oracle, points []stage.Point, rng *rand.Rand) float64 {
	points = slices.DeleteFunc(slices.Clone(points), func(p stage.Point) bool { return math.IsInf(p.LogP, -1) })
	points = slices.CompactFunc(points, func(a, b stage.Point) bool { return slices.Equal(a.Y, b.Y) })
	rng.Shuffle(len(points), func(i, j int) { points[i], points[j] = points[j], points[i] })
	again := func(n int) []float64 {
		return o.Eval(n, func(y []float64, i int) { copy(y, points[i%len(points)].Y) })
	}
	same := true
	for i, v := range again(min(len(points), 6)) {
		same = same && math.Abs(v-points[i].LogP) <= 1e-9+1e-13*math.Abs(v)
	}
	if same || o.Dry() {
		return 0
	}
	// Chains keep the values that noise has raised, so those are left out.
	points = points[:min(len(points), 12)]
	n, squares, pairs := len(points), 0.0, 0.0
	values := again(48)
	for i, v := range values[n:] {
		if gap := v - values[i]; vec.Finite(gap) {
			squares, pairs = squares+gap*gap, pairs+1
		}
	}
	return math.Sqrt(squares / max(1, 2*pairs))
}

// Beside returns n points that are each a short step from a draw, or none if there
// are too few draws. A wall that cuts into the mass stops a few percent of them,
// in any dimension.
func Beside(draws [][]float64, n int, rng *rand.Rand) (ys [][]float64) {
	for len(draws) > 10 && len(ys) < n {
		pick := func() []float64 { return draws[rng.IntN(len(draws))] }
		y := floats.SubTo(make([]float64, len(draws[0])), pick(), pick())
		ys = append(ys, floats.AddScaledTo(y, pick(), 0.3, y))
	}
	return ys
}
