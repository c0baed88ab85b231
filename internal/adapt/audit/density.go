package audit

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/vec"
)

// These checks examine the density itself, where the chains are.

const (
	// repeated is how many points must give their values again for a density to be exact,
	// within this absolute and this relative error.
	repeated                     = 6
	absoluteError, relativeError = 1e-9, 1e-13
	// Noise is measured by noiseCalls calls at up to noisePoints points, which gives its sd
	// to about an eighth.
	noiseCalls, noisePoints = 48, 12
	// wallStep is the length of a step beside a draw, as a share of the gap between two.
	// A wall that cuts into the mass stops a few percent of such steps, in any dimension.
	wallStep = 0.3
	// wallSteps is the number of such steps, and wallHits how many must give NaN.
	wallSteps, wallHits = 200, 3
	// leastWallDraws is the fewest draws whose gaps say how wide the mass is.
	leastWallDraws = 10
)

// Noise returns the standard deviation of the log density over repeated calls at some of
// the points, or 0 if a few of them give the same values again.
//
// No point is asked for twice in a row, since a density may remember its last.
func Noise(o *oracle.Oracle, points []oracle.Point, rng *rand.Rand) float64 {
	points = slices.DeleteFunc(slices.Clone(points), oracle.Point.Impossible)
	points = slices.CompactFunc(points, func(a, b oracle.Point) bool { return slices.Equal(a.Y, b.Y) })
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

// NaNWall returns a point right beside the draws at which the density is NaN, or nil if
// there are hardly any. gaveNaN tells of each point in o's last batch.
func NaNWall(o *oracle.Oracle, draws []oracle.Point, gaveNaN func(i int) bool, rng *rand.Rand) []float64 {
	if len(draws) < leastWallDraws {
		return nil
	}
	someDraw := func() []float64 { return draws[rng.IntN(len(draws))].Y }
	ys := make([][]float64, wallSteps)
	for i := range ys {
		gap := floats.SubTo(make([]float64, len(draws[0].Y)), someDraw(), someDraw())
		ys[i] = floats.AddScaledTo(gap, someDraw(), wallStep, gap)
	}
	o.Points(ys)
	var hits [][]float64
	for i := 0; i < len(ys) && !o.Exhausted(); i++ {
		if gaveNaN(i) {
			hits = append(hits, ys[i])
		}
	}
	if len(hits) < wallHits {
		return nil
	}
	return hits[0]
}
