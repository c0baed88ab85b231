package climb

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/transform"
)

// section is the top of the density with some coordinates held: scales, integers, or one that leads along a ridge.
type section struct {
	oracle.Point
	// gaussian is that of the other coordinates, or nil if they could not be climbed.
	gaussian *transport.Linear
}

// logMass is the Laplace approximation of the log marginal density of those that are held, up to a constant.
func (s section) logMass() float64 {
	if s.gaussian == nil {
		return math.Inf(-1)
	}
	return s.LogP + s.gaussian.LogDet
}

// sections climbs with some coordinates held.
type sections struct {
	Terrain       // of the free ones
	free    []int // their places among all
}

// holding returns the sections in which the given coordinates are held.
func (g Terrain) holding(held []int) sections {
	var s sections
	for j := range g.Scale {
		if !slices.Contains(held, j) {
			s.free = append(s.free, j)
		}
	}
	s.Regime = g.Regime
	s.Scale = s.gather(g.Scale)
	if g.Periods != nil {
		s.Periods = transform.Periods(s.gather(g.Periods))
	}
	if g.Graph == nil {
		return s
	}
	s.Graph = make(regime.Graph, len(s.free))
	for i, j := range s.free {
		for _, neighbour := range g.Graph[j] {
			if k, isFree := slices.BinarySearch(s.free, neighbour); isFree {
				s.Graph[i] = append(s.Graph[i], k)
			}
		}
	}
	return s
}

// gather returns the free coordinates of y.
func (s sections) gather(y []float64) []float64 {
	v := make([]float64, len(s.free))
	for i, j := range s.free {
		v[i] = y[j]
	}
	return v
}

// scatter sets the free coordinates of y to v.
func (s sections) scatter(y, v []float64) {
	for i, j := range s.free {
		y[j] = v[i]
	}
}

// top climbs within the section through y. like may be nil, or the Gaussian of a section nearby.
func (s sections) top(o *oracle.Oracle, y []float64, like *transport.Linear, set Settings) section {
	within := o.Through(len(s.free), func(whole, v []float64) float64 {
		copy(whole, y)
		s.scatter(whole, v)
		return 0
	})
	c := s.newClimber(within, oracle.Point{Y: s.gather(y)}, Ascent{Like: like})
	top, peak := c.near(Effort{Steps: set.SectionSteps, Gain: set.SectionGain})
	end := section{Point: oracle.Point{Y: slices.Clone(y), LogP: top.LogP}}
	if peak == nil {
		return end
	}
	// The climber's axes are in order of their curvature.
	peak = s.measuredAlong(within, peak, c.axes, min(set.SoftAxes, len(s.free)))
	s.scatter(end.Y, peak.Y)
	end.gaussian = peak.Gaussian
	return end
}

// InCell climbs from y with some coordinates held, each of which is spread about y with the given standard
// deviation. It returns nil if it could measure nothing.
func (g Terrain) InCell(o *oracle.Oracle, y []float64, held []int, sds []float64) *Peak {
	within := g.holding(held)
	top := within.top(o, y, nil, g.Settings)
	if top.Impossible() || top.gaussian == nil && len(within.free) > 0 {
		return nil
	}
	directions := within.directions(top)
	for i, j := range held {
		directions.Set(j, j, sds[i])
	}
	return peakAlong(directions, top.Point)
}

// directions returns the axes of a section's Gaussian among all the coordinates, one a row. The rows of those
// that are held are zero.
func (s sections) directions(top section) *mat.Dense {
	directions := mat.NewDense(len(top.Y), len(top.Y), nil)
	axis := make([]float64, len(s.free))
	for i, j := range s.free {
		top.gaussian.Axis(axis, i)
		s.scatter(directions.RawRowView(j), axis)
	}
	return directions
}

// peakAlong returns a point with the Gaussian of some axes, or nil if that is not finite.
func peakAlong(directions *mat.Dense, at oracle.Point) *Peak {
	d := len(at.Y)
	gaussian := axes{directions, slices.Repeat([]float64{1}, d)}.gaussian(at.Y)
	if !gaussian.Valid(d) {
		return nil
	}
	return &Peak{Point: at, Gaussian: gaussian}
}

// draws returns n draws from a section's Gaussian, or none if it has none.
func (s sections) draws(from section, n int, rng *rand.Rand) (ys [][]float64) {
	if from.gaussian == nil {
		return nil
	}
	for _, v := range from.gaussian.Draws(n, rng) {
		y := slices.Clone(from.Y)
		s.scatter(y, v)
		ys = append(ys, y)
	}
	return ys
}
