// Package climb measures a density's curvature, climbs to its peaks, tells whether a
// valley parts two points, and walks along necks and ridges to weigh their tails.
package climb

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/transform"
)

// Terrain is what is known of the space before a climb.
type Terrain struct {
	Scale   []float64 // a rough length for each coordinate
	Periods transform.Periods
	regime.Regime

	Settings Settings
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
	// InFunnel is whether it is where a funnel has most mass. The density then goes on rising towards its neck.
	InFunnel bool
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
