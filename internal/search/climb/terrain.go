// Package climb measures a density's curvature, climbs to its peaks, and tells whether a
// valley parts two points.
package climb

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// Terrain is what is known of the space before a climb.
type Terrain struct {
	Scale   []float64 // a rough length for each coordinate
	Periods transform.Periods
	Graph   transport.Graph
	// Noise is the sd of the log density over repeated calls near the top, or 0 if it is exact.
	Noise float64

	Settings Settings
}

// Two values must differ by luckySDs of the noise before the difference counts. Estimators are
// noisier where the model fits worse, so that is taken to grow by one for every depthPerSD below the top.
const luckySDs, depthPerSD = 4, 10

// Luck returns the difference in log density that noise can explain, at some depth below the top.
func (g Terrain) Luck(depth float64) float64 {
	if g.Noise == 0 || !vec.Finite(depth) {
		return 0
	}
	return g.Noise * (luckySDs + max(0, depth)/depthPerSD)
}

// Towards sets y to the point a fraction t of the way from a to b, the short way round
// any angle.
func (g Terrain) Towards(y, a, b []float64, t float64) {
	g.Periods.Offset(y, b, a)
	floats.AddScaledTo(y, a, t, y)
}

// Distance returns the squared distance from a to b, in units of Scale.
func (g Terrain) Distance(a, b []float64) (sum float64) {
	for j, scale := range g.Scale {
		r := transform.Wrap(b[j]-a[j], g.Periods.Of(j)) / scale
		sum += r * r
	}
	return sum
}

// Nearest returns the indices of points, in order of their distance from y.
func (g Terrain) Nearest(y []float64, points []oracle.Point) []int {
	distances := make([]float64, len(points))
	for i, p := range points {
		distances[i] = g.Distance(y, p.Y)
	}
	order := make([]int, len(points))
	floats.ArgsortStable(distances, order)
	return order
}

// Peak is a point and the Gaussian that matches the curvature there.
type Peak struct {
	oracle.Point
	Gaussian *transport.Linear
	// Marginal is nil at a peak of the density itself. Otherwise the point is where a funnel has most
	// mass, and the density goes on rising towards its neck.
	Marginal *Marginal
	// Rivals holds any other peaks of like height that the same climb passed.
	Rivals []*Peak

	smoothed bool // whether the Gaussian was fitted to the mass, and not to the curvature
}

// Draws returns rough draws of the mass about p, enough to fit a curved map to. They cost no
// evaluations. It returns nil if only the curvature at p is known.
func (p *Peak) Draws(set Settings, rng *rand.Rand) (draws [][]float64) {
	d := len(p.Y)
	if p.Marginal != nil {
		return p.Marginal.draws(set.DrawsPerDim*d, rng)
	}
	if !p.smoothed {
		return nil
	}
	for range min(set.DrawsPerPair*d*d/2, set.MostDraws) {
		y := make([]float64, d)
		p.Gaussian.Forward(y, normals(d, rng), nil)
		draws = append(draws, y)
	}
	return draws
}

func normals(n int, rng *rand.Rand) []float64 {
	z := make([]float64, n)
	for j := range z {
		z[j] = rng.NormFloat64()
	}
	return z
}

// LogMass is the Laplace approximation of the peak's mass, up to a constant.
func (p *Peak) LogMass() float64 { return p.LogP + p.Gaussian.LogDet }

// Mahalanobis returns the squared distance of y from a peak, under the peak's Gaussian.
func (g Terrain) Mahalanobis(p *Peak, y []float64) float64 {
	near := make([]float64, len(y))
	g.Towards(near, p.Y, y, 1)
	z := make([]float64, len(y))
	p.Gaussian.Inverse(z, near, nil)
	return floats.Dot(z, z)
}
