package oracle

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// Blurring is the sd of noise from which a lucky value passes for a peak, or for missed mass.
	Blurring = 0.1
	// repeated is how many points must give their values again for a density to be exact,
	// within this absolute and this relative error.
	repeated                     = 6
	absoluteError, relativeError = 1e-9, 1e-13
	// Noise is measured by noiseCalls calls at up to noisePoints points, which gives its sd
	// to about an eighth.
	noiseCalls, noisePoints = 48, 12
)

// Noise returns the standard deviation of the log density over repeated calls at some of
// the points, or 0 if a few of them give the same values again.
//
// No point is asked for twice in a row, since a density may remember its last.
func (o *Oracle) Noise(points []Point, rng *rand.Rand) float64 {
	points = slices.DeleteFunc(slices.Clone(points), Point.Impossible)
	points = slices.CompactFunc(points, func(a, b Point) bool { return slices.Equal(a.Y, b.Y) })
	rng.Shuffle(len(points), func(i, j int) { points[i], points[j] = points[j], points[i] })
	points = points[:min(len(points), noisePoints)]
	again := func(n int) []float64 {
		return o.Eval(n, func(y []float64, i int) { copy(y, points[i%len(points)].Y) })
	}
	same := true
	for i, v := range again(min(len(points), repeated)) {
		same = same && math.Abs(v-points[i].LogP) <= absoluteError+relativeError*math.Abs(v)
	}
	if same || o.Exhausted() {
		return 0
	}
	// Chains keep the values that noise has raised, so those are left out.
	values := again(noiseCalls)
	var squares, pairs float64
	for i, v := range values[len(points):] {
		if gap := v - values[i]; vec.Finite(gap) {
			squares += gap * gap
			pairs++
		}
	}
	return math.Sqrt(squares / max(1, 2*pairs))
}
