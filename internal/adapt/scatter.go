package adapt

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/vec"
)

// Among many parameters an effective draw costs about a hundred evaluations, and a map has thousands of
// coefficients. Refined on the chains' draws alone, it fits them closely and fails at the next. But the
// target's value at any point nearby says as much as that at a draw, and costs one evaluation.

const (
	// scatterAngle is how far a draw is turned towards a fresh one. Half of its variance is then new in
	// every direction, and it still stands for the part of the target that it came from.
	scatterAngle = math.Pi / 4
	// A point is an outlier if its log weight is so many interquartile ranges below the lower quartile,
	// as in a box plot. The range counts as at least leastRange, so that a good map still sees its faults.
	outlierRanges, leastRange = 2, 1
	quartile                  = 0.25
)

// scatter evaluates n points about some draws, and returns those that are no less likely than the least
// likely draw, and no outliers. Each lies on the ellipse of an arc, in all of the standard coordinates of a match.
func scatter(o *oracle.Oracle, draws []oracle.Point, along transport.Match, n int, rng *rand.Rand) []oracle.Point {
	d, base := len(draws[0].Y), along.Base
	sin, cos := math.Sincos(scatterAngle)
	z, scratch := make([]float64, d), make([]float64, d)
	var ys [][]float64
	for i := range n {
		along.Map.Inverse(z, draws[i*len(draws)/n].Y, scratch)
		// A Student-t is a normal with a random variance, and this is about that of z.
		sd := math.Sqrt((base.Nu*base.Scale*base.Scale + floats.Dot(z, z)) / (base.Nu + float64(d)))
		for j := range z {
			z[j] = cos*z[j] + sin*sd*rng.NormFloat64()
		}
		y := make([]float64, d)
		along.Map.Forward(y, z, scratch)
		if vec.Finite(y...) {
			ys = append(ys, y)
		}
	}
	floor := slices.Min(oracle.LogDensities(draws))
	points := slices.DeleteFunc(o.Points(ys), func(p oracle.Point) bool { return !(p.LogP >= floor) })
	return withoutLightest(points, along)
}

// withoutLightest drops the points whose weights under a match are far below the rest. They lie where the
// target has no mass, and yet would decide a fit by least squares.
func withoutLightest(points []oracle.Point, m transport.Match) (kept []oracle.Point) {
	if len(points) == 0 {
		return nil
	}
	d := len(points[0].Y)
	z, scratch := make([]float64, d), make([]float64, d)
	logWeights := make([]float64, len(points))
	for i, p := range points {
		logJac := m.Map.Inverse(z, p.Y, scratch)
		logWeights[i] = p.LogP + logJac - m.Base.LogKernel(floats.Dot(z, z), d)
	}
	quartiles := vec.Quantiles(logWeights, quartile, 1-quartile)
	least := quartiles[0] - outlierRanges*max(leastRange, quartiles[1]-quartiles[0])
	for i, p := range points {
		if logWeights[i] >= least {
			kept = append(kept, p)
		}
	}
	return kept
}
