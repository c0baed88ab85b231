package kernel

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/vec"
)

// hyperparameterShare is the share of the mapped lines that go along a scale hyperparameter,
// if the map has any. Those lead into and out of a hierarchy's neck.
const hyperparameterShare = 0.75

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
	shared := &mapped{from: vector(), z0: vector(), z: vector(), scratch: vector()}
	return [kinds]curve{
		Line:       &line{from: vector(), step: vector()},
		MappedLine: &mappedLine{mapped: shared},
		Arc:        &arc{mapped: shared, velocity: vector()},
		Ray:        &ray{arm: vector()},
	}
}

// confined returns the offset of a point on a curve that is not periodic, and so keeps to
// the one period of each angle that lies about the centre.
func confined(offset float64, y []float64, q *proposal.Mixture) float64 {
	if !vec.Finite(offset) || !q.Space.Periods.Centred(y, q.Maps.Linear.Loc) {
		return math.Inf(-1)
	}
	return offset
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

// ray scales the state's offset from the centre.
type ray struct {
	q   *proposal.Mixture
	arm []float64
}

func (c *ray) through(y []float64, task *Task, _ *rand.Rand) (float64, bool) {
	c.q = task.Kernel.Proposal
	c.q.Space.Periods.Offset(c.arm, y, c.q.Maps.Linear.Loc)
	return 0, true
}

func (c *ray) at(y []float64, t float64) float64 {
	floats.AddScaledTo(y, c.q.Maps.Linear.Loc, math.Exp(t), c.arm)
	return confined(float64(len(y))*t, y, c.q)
}

// mapped holds a state in the standard coordinates z of the better map.
type mapped struct {
	q         *proposal.Mixture
	transport transport.Map
	scaleRows []int

	from, z0   []float64
	logJac     float64 // at z0
	z, scratch []float64
}

// enter finds the standard coordinates of y, and reports whether they are finite.
func (c *mapped) enter(y []float64, q *proposal.Mixture) bool {
	copy(c.z, y)
	q.Space.Periods.Recentre(c.z, q.Maps.Linear.Loc)
	if q != c.q || !slices.Equal(c.z, c.from) {
		if q != c.q {
			c.q, c.transport, c.scaleRows = q, q.Maps.Better(), q.Maps.Curved.ScaleRows()
		}
		copy(c.from, c.z)
		c.logJac = c.transport.Inverse(c.z0, c.from, c.scratch)
	}
	return vec.Finite(floats.Dot(c.z0, c.z0), c.logJac)
}

// mappedLine changes one standard coordinate.
type mappedLine struct {
	*mapped
	axis int
}

func (c *mappedLine) through(y []float64, task *Task, rng *rand.Rand) (float64, bool) {
	ok := c.enter(y, task.Kernel.Proposal)
	c.axis = int(task.Turn % int64(len(y)))
	if len(c.scaleRows) > 0 && rng.Float64() < hyperparameterShare {
		c.axis = c.scaleRows[rng.IntN(len(c.scaleRows))]
	}
	return c.logJac, ok
}

func (c *mappedLine) at(y []float64, t float64) float64 {
	copy(c.z, c.z0)
	c.z[c.axis] += t
	return confined(c.transport.Forward(y, c.z, c.scratch), y, c.q)
}

// arc turns a block of the standard coordinates along an ellipse.
//
// A Student-t is a normal with a random variance. The arc draws the variance given z, and
// then a velocity v of that variance. Rotating (z, v) preserves their joint normal law. That
// holds for any block of z, with the rest left as it is.
type arc struct {
	*mapped
	move     *Move
	first    int // the block's first axis
	velocity []float64
}

func (c *arc) through(y []float64, task *Task, rng *rand.Rand) (float64, bool) {
	if !c.enter(y, task.Kernel.Proposal) {
		return 0, false
	}
	c.move = &task.Kernel.Moves[task.Move]
	size, base := c.move.Axes, c.move.Base
	c.first = int(task.Turn%int64(len(y))) * size % len(y)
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
func (c *arc) axis(i int) int { return (c.first + i) % len(c.z) }

func (c *arc) at(y []float64, t float64) float64 {
	sin, cos := math.Sincos(t)
	copy(c.z, c.z0)
	r2 := 0.0
	for i, v := range c.velocity[:c.move.Axes] {
		j := c.axis(i)
		c.z[j] = c.z0[j]*cos + v*sin
		r2 += c.z[j] * c.z[j]
	}
	logJac := c.transport.Forward(y, c.z, c.scratch)
	return confined(logJac-c.move.Base.LogKernel(r2, c.move.Axes), y, c.q)
}
