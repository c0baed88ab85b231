package move

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/mixture"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/vec"
)

// Curve is a path t ↦ y(t) through a chain's state, with t in lattice steps.
//
// Each curve is a flow that preserves a known measure, and the offset at t is
// minus the log density of that measure. So a kernel on t that is invariant for
// the weight log μ(y(t)) + offset(t) leaves μ invariant.
type Curve struct {
	plan    *Plan
	move    *Move
	frame   transport.Map
	hubs    []int // of frame
	spacing float64
	axis    int

	from, dir, scratch []float64
	z0, z              []float64
	logJac             float64   // at z0
	mapped             []float64 // the state that z0 belongs to

	reference *mixture.Density
	fresh     [2]weighed // the state, and the fresh point
}

// weighed is a point and the reference's log density there.
type weighed struct {
	y    []float64
	logQ float64
}

// NewCurve returns a curve with room for d dimensions.
func NewCurve(d int) *Curve {
	// One allocation, padded so that chains on different cores share no cache line.
	buf := make([]float64, 8*d+32)[16:]
	part := func(i int) []float64 { return buf[i*d : (i+1)*d : (i+1)*d] }
	return &Curve{from: part(0), dir: part(1), scratch: part(2), z0: part(3), z: part(4), mapped: part(5), fresh: [2]weighed{{y: part(6)}, {y: part(7)}}}
}

// Axis returns the axis of a line.
func (c *Curve) Axis() int { return c.axis }

// Start draws a curve of move m through y and returns the offset at y. Lines
// take their turn's axis, and scale their spacing by its entry in axisScale.
// If ok is false there is no such curve and the chain stays where it is.
func (c *Curve) Start(p *Plan, m *Move, y, axisScale []float64, turn int64, rng *rand.Rand) (offset float64, ok bool) {
	c.plan, c.move, c.spacing = p, m, m.Spacing
	if m.Jitter > 0 {
		c.spacing *= math.Exp(m.Jitter * (2*rng.Float64() - 1))
	}
	copy(c.from, y)
	Wrap(c.from, p.Linear.Loc, p.Periods)

	switch m.Kind {
	case Fresh:
		return c.startFresh(y, rng)
	case Line:
		c.axis = int(turn % int64(len(y)))
		c.spacing *= axisScale[c.axis]
		p.Linear.Axis(c.dir, c.axis)
		return 0, true
	case Ensemble:
		n := len(p.Archive)
		if n < 2 {
			return 0, false
		}
		a := rng.IntN(n)
		floats.SubTo(c.dir, p.Archive[a], p.Archive[(a+1+rng.IntN(n-1))%n])
		return 0, true
	case Ray:
		floats.SubTo(c.dir, c.from, p.Linear.Loc)
		return 0, true
	}

	if f := p.Map(); f != c.frame || !slices.Equal(c.mapped, c.from) {
		if f != c.frame {
			c.frame, c.hubs = f, p.Curved.ScaleRows()
		}
		copy(c.mapped, c.from)
		c.logJac = c.frame.Inverse(c.z0, c.from, c.scratch)
	}
	r2 := floats.Dot(c.z0, c.z0)
	if !vec.Finite(r2, c.logJac) {
		return 0, false
	}
	if m.Kind == MappedLine {
		if c.axis = int(turn % int64(len(y))); len(c.hubs) > 0 && rng.IntN(4) > 0 {
			c.axis = c.hubs[rng.IntN(len(c.hubs))]
		}
		return c.logJac, true
	}

	// A Student-t is a normal with a random variance. Draw the variance given
	// z, and then a velocity v of that variance. Rotating (z, v) preserves
	// their joint normal law.
	//
	// That holds for any block of z, with the rest left as it is.
	c.axis, r2 = int(turn%int64(len(y)))*m.Axes%len(y), 0
	for i := range m.Axes {
		z := c.z0[c.inBlock(i)]
		r2 += z * z
	}
	q := m.Reference
	sd := math.Sqrt((q.Nu*q.Scale*q.Scale + r2) / distuv.ChiSquared{K: q.Nu + float64(m.Axes), Src: rng}.Rand())
	for i := range m.Axes {
		c.dir[i] = sd * rng.NormFloat64()
	}
	return c.logJac - q.LogKernel(r2, m.Axes), true
}

// inBlock returns the i-th axis that an arc turns.
func (c *Curve) inBlock(i int) int {
	if i += c.axis; i >= len(c.z) {
		return i - len(c.z)
	}
	return i
}

// startFresh draws the one other point of a two-point sequence. It does not
// depend on the state, so it can be evaluated before the state is known.
func (c *Curve) startFresh(y []float64, rng *rand.Rand) (offset float64, ok bool) {
	state, next := &c.fresh[0], &c.fresh[1]
	if c.reference == nil || c.reference.Mixture != c.plan.Mixture {
		c.reference, state.y[0], next.y[0] = c.plan.Mixture.Density(), math.NaN(), math.NaN()
	}
	if slices.Equal(y, next.y) {
		*state, *next = *next, *state
	} else if !slices.Equal(y, state.y) {
		copy(state.y, y)
		state.logQ = c.reference.LogProb(y)
	}
	if ok = c.reference.Draw(next.y, rng); ok {
		next.logQ = c.reference.LogProb(next.y)
	}
	if ok = ok && vec.Finite(next.logQ); !ok {
		next.y[0] = math.NaN()
	}
	return min(-state.logQ, math.MaxFloat64), ok
}

// At sets y to the point at t and returns its offset, which is -Inf if the
// point is not to be visited.
func (c *Curve) At(y []float64, t float64) (offset float64) {
	t *= c.spacing
	switch c.move.Kind {
	case Fresh:
		copy(y, c.fresh[1].y)
		return -c.fresh[1].logQ
	case Line, Ensemble:
		floats.AddScaledTo(y, c.from, t, c.dir)
		return 0
	case Ray:
		floats.AddScaledTo(y, c.plan.Linear.Loc, math.Exp(t), c.dir)
		offset = float64(len(y)) * t
	case MappedLine:
		copy(c.z, c.z0)
		c.z[c.axis] += t
		offset = c.frame.Forward(y, c.z, c.scratch)
	case Arc:
		sin, cos := math.Sincos(t)
		var r2 float64
		copy(c.z, c.z0)
		for i, v := range c.dir[:c.move.Axes] {
			j := c.inBlock(i)
			c.z[j] = c.z0[j]*cos + v*sin
			r2 += c.z[j] * c.z[j]
		}
		offset = c.frame.Forward(y, c.z, c.scratch) - c.move.Reference.LogKernel(r2, c.move.Axes)
	}
	if !vec.Finite(offset) {
		return math.Inf(-1)
	}
	// A line may wind round a periodic coordinate, but a map is not periodic,
	// so its curves keep to the one period in which they start.
	for j, period := range c.plan.Periods {
		if period > 0 && math.Abs(y[j]-c.plan.Linear.Loc[j]) > period/2 {
			return math.Inf(-1)
		}
	}
	return offset
}
