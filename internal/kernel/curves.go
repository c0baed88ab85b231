package kernel

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/vec"
)

// curve is a path t ↦ y(t) through a chain's state.
//
// Each is a flow that preserves a known measure, and the offset at t is minus the log density
// of that measure. So a kernel on t that is invariant for the weight log μ(y(t)) + offset(t)
// leaves μ invariant.
type curve interface {
	// through draws a curve that has y at t = 0, and returns the offset there. If ok is false
	// there is none, and the chain stays where it is.
	through(y []float64, task *Task, rng *rand.Rand) (offset float64, ok bool)
	// at sets y to the point at t and returns its offset, which is -Inf if the point is not
	// to be visited.
	at(y []float64, t float64) (offset float64)
}

func newCurves(d int) [kinds]curve {
	vector := func() []float64 { return make([]float64, d) }
	return [kinds]curve{
		Line: &line{from: vector(), step: vector()},
		Arc:  &arc{from: vector(), z0: vector(), z: vector(), scratch: vector(), velocity: vector()},
	}
}

// line goes along each axis of the linear map in turn. It may wind round an angle.
type line struct{ from, step []float64 }

func (c *line) through(y []float64, task *Task, _ *rand.Rand) (float64, bool) {
	q := task.Kernel.Proposal
	copy(c.from, y)
	q.Space.Periods.Recentre(c.from, q.Maps.Linear.Loc)
	axis := int(task.Turn % int64(len(y)))
	q.Maps.Linear.Axis(c.step, axis)
	floats.Scale(task.Kernel.AxisScale[axis], c.step)
	return 0, true
}

func (c *line) at(y []float64, t float64) float64 {
	floats.AddScaledTo(y, c.from, t, c.step)
	return 0
}

// arc turns a block of the better map's standard coordinates z along an ellipse.
//
// A Student-t is a normal with a random variance. The arc draws the variance given z, and
// then a velocity v of that variance. Rotating (z, v) preserves their joint normal law. That
// holds for any block of z, with the rest left as it is.
type arc struct {
	q     *proposal.Mixture
	move  *Move
	first int // the block's first axis

	from, z0             []float64 // the state, and its standard coordinates
	logJac               float64   // at z0
	z, scratch, velocity []float64
}

// enter finds the standard coordinates of y, and reports whether they are finite.
func (c *arc) enter(y []float64, q *proposal.Mixture) bool {
	copy(c.z, y)
	q.Space.Periods.Recentre(c.z, q.Maps.Linear.Loc)
	if q != c.q || !slices.Equal(c.z, c.from) {
		c.q = q
		copy(c.from, c.z)
		c.logJac = q.Maps.Better().Inverse(c.z0, c.from, c.scratch)
	}
	return vec.Finite(floats.Dot(c.z0, c.z0), c.logJac)
}

func (c *arc) through(y []float64, task *Task, rng *rand.Rand) (float64, bool) {
	if !c.enter(y, task.Kernel.Proposal) {
		return 0, false
	}
	c.move = &task.Kernel.Moves[task.Move]
	size, base := c.move.Axes, c.move.Base
	among := c.move.among(len(y))
	c.first = int(task.Turn%int64(among)) * size % among
	r2 := 0.0
	for i := range size {
		z := c.z0[c.axis(i)]
		r2 += z * z
	}
	chiSquared := distuv.ChiSquared{K: base.Nu + float64(size), Src: rng}.Rand()
	sd := math.Sqrt((base.Nu*base.Scale*base.Scale + r2) / chiSquared)
	for i := range size {
		c.velocity[i] = sd * rng.NormFloat64()
	}
	return c.logJac - base.LogKernel(r2, size), true
}

// axis returns the i-th axis of the block.
func (c *arc) axis(i int) int { return (c.first + i) % c.move.among(len(c.z)) }

func (c *arc) at(y []float64, t float64) float64 {
	sin, cos := math.Sincos(t)
	copy(c.z, c.z0)
	r2 := 0.0
	for i, v := range c.velocity[:c.move.Axes] {
		j := c.axis(i)
		c.z[j] = c.z0[j]*cos + v*sin
		r2 += c.z[j] * c.z[j]
	}
	offset := c.q.Maps.Better().Forward(y, c.z, c.scratch) - c.move.Base.LogKernel(r2, c.move.Axes)
	// A map is not periodic, so an arc keeps to the one period of each angle that lies about the centre.
	if !vec.Finite(offset) || !c.q.Space.Periods.Centred(y, c.q.Maps.Linear.Loc) {
		return math.Inf(-1)
	}
	return offset
}
