package climb

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/vec"
)

// A hierarchy's density is highest down its neck, where there is no mass. But with its few scale
// coordinates held, the rest are nearly Gaussian and can be integrated out by Laplace's method.
// What is left, the marginal density of the scales, peaks where the mass is.

const (
	// stepInSDs is how far to each side a scale is tried, in marginal standard deviations. The mass
	// falls there by about 1, which is well above the error of a section.
	stepInSDs = 1.5
	// mostStepChange limits the factor by which that step changes after one look.
	mostStepChange = 3
)

// profile is how the sections change with one scale.
type profile struct {
	coord int
	step  float64 // to the next sections that are tried
	// sides are the sections below and above the top, as it was when they were tried.
	sides [2]section
}

// width returns the marginal standard deviation of the scale.
func (p *profile) width() float64 { return p.step / stepInSDs }

// marginalClimber is the state of one ascent of the marginal density.
type marginalClimber struct {
	terrain  Terrain
	oracle   *oracle.Oracle
	sections sections
	top      section
	profiles []profile // one for each scale
}

// newMarginalClimber starts at the top of the section through y.
func (g Terrain) newMarginalClimber(o *oracle.Oracle, y []float64, scales []scale) *marginalClimber {
	c := &marginalClimber{terrain: g, oracle: o}
	c.top.Y = y
	c.hold(scales)
	return c
}

// outOfNeck returns the peak of the marginal density, if a climb that had most mass at best went on
// down a neck to last. Otherwise it returns nil.
func (g Terrain) outOfNeck(o *oracle.Oracle, best, last oracle.Point) *Peak {
	if g.Settings.MostScales == 0 || g.Tiny() {
		return nil
	}
	scales := g.findScales(o, best, nil)
	ranAway := func(s scale) bool { return s.volumeChange(best.Y, last.Y) > g.Settings.NeckVolume }
	if !slices.ContainsFunc(scales, ranAway) {
		return nil
	}
	return g.newMarginalClimber(o, best.Y, scales).climb()
}

// held returns the coordinates of the scales.
func (c *marginalClimber) held() (coords []int) {
	for _, p := range c.profiles {
		coords = append(coords, p.coord)
	}
	return coords
}

// hold adds to the scales, and climbs the section that they then leave.
func (c *marginalClimber) hold(scales []scale) {
	set := c.terrain.Settings
	for _, s := range scales {
		sd := min(s.sd, c.terrain.Scale[s.coord]) // At the top of a section it can seem far too wide.
		c.profiles = append(c.profiles, profile{coord: s.coord, step: set.FirstStep * sd})
	}
	c.sections = c.terrain.holding(c.held())
	c.top = c.sections.top(c.oracle, c.top.Y, nil, set)
}

// holdMore holds any further scales that show at the top, and reports whether there were any.
func (c *marginalClimber) holdMore() bool {
	more := c.terrain.findScales(c.oracle, c.top.Point, c.held())
	if more != nil {
		c.hold(more)
	}
	return more != nil
}

// climb sweeps over the scales until the mass stops rising. It looks for more after each sweep, since
// deep in one neck no other shows. It returns nil if it fails.
func (c *marginalClimber) climb() *Peak {
	set := c.terrain.Settings
	for sweep := 1; c.top.gaussian != nil; sweep++ {
		before := c.top.logMass()
		for i := range c.profiles {
			c.along(&c.profiles[i])
		}
		if sweep == set.Sweeps {
			return c.peak()
		}
		gain := c.top.logMass() - before
		added := c.holdMore()
		if !added && gain < set.SweepGain {
			return c.peak()
		}
	}
	return nil
}

// along moves one scale by ever longer steps while the mass rises, and sets its step by the
// curvature where that ends.
func (c *marginalClimber) along(p *profile) {
	set := c.terrain.Settings
	beside := func(o *oracle.Oracle, side int, step float64) section {
		y := slices.Clone(c.top.Y)
		y[p.coord] += float64(2*side-1) * step
		return c.sections.top(o, y, c.top.gaussian, set)
	}
	copy(p.sides[:], oracle.Apart(c.oracle, len(p.sides), func(o *oracle.Oracle, side int) section { return beside(o, side, p.step) }))
	uphill := 0
	if p.sides[1].logMass() > p.sides[0].logMass() {
		uphill = 1
	}
	step := p.step
	for i := 0; i < set.Doublings && p.sides[uphill].logMass() > c.top.logMass(); i++ {
		p.sides[1-uphill] = c.top
		c.top = p.sides[uphill]
		p.sides[uphill] = beside(c.oracle, uphill, step)
		step *= 2
	}

	below, above := c.top.Y[p.coord]-p.sides[0].Y[p.coord], p.sides[1].Y[p.coord]-c.top.Y[p.coord]
	fall := func(side int) float64 { return c.top.logMass() - p.sides[side].logMass() }
	curvature := 2 * (fall(0)/below + fall(1)/above) / (below + above)
	if curvature > 0 {
		p.step = vec.Clip(stepInSDs/math.Sqrt(curvature), p.step/mostStepChange, p.step*mostStepChange)
	}
}

// peak returns the top with a Gaussian for all the coordinates, or nil if that is not finite. Along
// the axis of a scale, the others follow the tops of their sections.
func (c *marginalClimber) peak() *Peak {
	directions := c.sections.directions(c.top)
	for _, p := range c.profiles {
		direction := floats.SubTo(directions.RawRowView(p.coord), p.sides[1].Y, p.sides[0].Y)
		floats.Scale(p.width()/direction[p.coord], direction)
	}
	peak := peakAlong(directions, c.top.Point)
	if peak != nil {
		peak.InFunnel = true
	}
	return peak
}
