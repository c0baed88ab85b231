package audit

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
)

const (
	// wallStep is the length of a step beside a draw, as a share of the gap between two.
	// A wall that cuts into the mass stops a few percent of such steps, in any dimension.
	wallStep = 0.3
	// wallSteps is the number of such steps, and wallHits how many must give NaN.
	wallSteps, wallHits = 200, 3
	// leastWallDraws is the fewest draws whose gaps say how wide the mass is.
	leastWallDraws = 10
)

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
	for i := range ys {
		if gaveNaN(i) {
			hits = append(hits, ys[i])
		}
	}
	if len(hits) < wallHits {
		return nil
	}
	return hits[0]
}
