package nursemu

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Lengths in a climb are in the units of problem.scales.
const (
	// climbSteps ends a climb that creeps along a valley.
	climbSteps = 60
	// A step is at most firstRadius long at first, and never over longestRadius, which is a factor
	// of 7 in a positive parameter.
	firstRadius, longestRadius = 1.0, 2.0
	// leastDamping only keeps a direction that nothing constrains from running away.
	leastDamping = 1e-4
	// The differences of the predictions are one standard deviation long, so that they stand clear of any
	// roughness that the posterior can bear, but no longer than longestDifference.
	longestDifference = 0.01
	// A step is good if it gains this share of what was expected, and poor below half of that.
	goodShare = 0.6
	// corrections is how often a step is bent back to the valley, and retreats how often it is shortened.
	corrections, retreats = 3, 5
	// A step that loses height is tried again this many times shorter.
	retreatFactor = 4
)

// A point has unconstrained coordinates y, the predictions there, and the log density that they give.
// The predictions are nil if the simulator failed.
type point struct {
	y, predictions []float64
	value          float64
}

// A peak is the end of a climb, with the normal approximation there.
type peak struct {
	point
	axes frame
	// short is whether the climb ended with a gain of over 1 still expected.
	short bool
}

// logMass is Laplace's approximation, up to a constant.
func (p peak) logMass() float64 { return p.value + p.axes.logVolume() }

// A climber is Levenberg–Marquardt for any likelihood. It takes differences of the predictions, climbs the
// cheap density under those linear predictions, with damping, and tries the real ones there.
type climber struct {
	*problem
	// predict is the simulator, or the emulator.
	predict func(ys ...[]float64) ([]point, error)
	// difference is the length of a difference, as a share of the usual one.
	difference float64
	// enough is the expected gain below which the climb ends.
	enough float64
	// known, if not nil, ends a climb early where it reports true.
	known func(point) bool

	radius, damping float64
}

// climb takes at most so many steps. It returns the best point that it reached, even with an error.
func (c climber) climb(here peak, steps int) (peak, error) {
	c.radius, c.damping = firstRadius, leastDamping
	for range steps {
		if len(here.axes) == 0 || c.known != nil && c.known(here.point) {
			break
		}
		model, err := c.linearise(here)
		if err != nil {
			return here, err
		}
		top := model.top(here.point, here.axes, leastDamping)
		if top.value-here.value < c.enough {
			return peak{point: here.point, axes: top.axes}, nil
		}
		next, err := c.step(model, here, top)
		if err != nil || !(next.value > here.value+negligibleGain) {
			return peak{here.point, top.axes, top.value-here.value > 1}, err
		}
		here = next
		if math.Abs(top.value-next.value) < c.enough && slices.Equal(pick(next.y, c.slow), pick(top.y, c.slow)) {
			return peak{point: next.point, axes: top.axes}, nil // The slopes led right to their top, so new ones would add little.
		}
	}
	return here, nil
}

// step returns a point above here if it finds one. top is where the undamped linear model leads.
func (c *climber) step(model *linear, here, top peak) (best peak, err error) {
	for range retreats {
		aim, damping := c.dampedAim(model, here, top)
		expected := aim.value - here.value
		length := model.distance(aim.y)
		best = peak{point{value: math.Inf(-1)}, aim.axes, true}
		for range 1 + corrections {
			tried, err := c.predict(aim.y)
			if err != nil {
				return best, err
			}
			reached := c.profile(tried[0])
			if reached.value <= best.value {
				break
			}
			best.point = reached
			if best.value-here.value > goodShare*expected {
				c.radius = min(longestRadius, max(c.radius, 2*length))
				return best, nil
			}
			// The same slopes through the new point follow a bend, for one more call.
			aim = model.top(best.point, aim.axes, damping)
			if aim.value < here.value || model.distance(aim.y) > 2*c.radius {
				break
			}
		}
		if best.value-here.value < goodShare/2*expected {
			c.radius = length / 2
		}
		if best.value > here.value || expected < negligibleGain {
			break
		}
		c.radius = length / retreatFactor
	}
	return best, nil
}

// dampedAim returns the top of the linear model under about the least damping that keeps it within the radius.
func (c *climber) dampedAim(model *linear, here, aim peak) (peak, float64) {
	damping := leastDamping
	const easing = 16 // The search starts this far below the last damping.
	for tries := 0; model.distance(aim.y) > c.radius && tries < halvings; tries++ {
		damping = max(c.damping/easing, damping*max(2, model.distance(aim.y)/c.radius))
		aim = model.top(here.point, here.axes, damping)
	}
	c.damping = damping
	return aim, damping
}

// linear is the slopes of the predictions at a point.
type linear struct {
	*problem
	origin, units []float64
	// A move's inner product with duals[i] is the multiple of changes[i] that it adds to the predictions.
	duals, changes [][]float64
	move           []float64 // scratch
}

// linearise takes differences along the principal axes of the slow parameters, and backwards where a call fails.
func (c *climber) linearise(here peak) (*linear, error) {
	l := &linear{problem: c.problem, origin: here.y, units: c.scales(here.y), move: make([]float64, len(here.y))}
	moves := l.differences(here.axes, c.difference)
	for _, sign := range []float64{1, -1} {
		var ys, failed [][]float64
		for _, move := range moves {
			floats.Scale(sign, move)
			ys = append(ys, floats.AddTo(make([]float64, len(move)), here.y, move))
		}
		points, err := c.predict(ys...)
		if err != nil {
			return nil, err
		}
		for i, p := range points {
			if p.predictions == nil {
				failed = append(failed, moves[i])
				continue
			}
			dual := floats.DivTo(make([]float64, len(here.y)), moves[i], l.units)
			floats.Scale(1/floats.Dot(dual, dual), dual)
			floats.Div(dual, l.units)
			l.duals = append(l.duals, dual)
			l.changes = append(l.changes, floats.SubTo(make([]float64, len(p.predictions)), p.predictions, here.predictions))
		}
		moves = failed
	}
	return l, nil
}

// differences returns orthogonal moves that span the slow part of the axes.
func (l *linear) differences(axes frame, share float64) (moves [][]float64) {
	slow := mat.NewDense(len(l.slow), len(axes), nil)
	slow.Apply(func(i, a int, _ float64) float64 { return axes[a][l.slow[i]] / l.units[l.slow[i]] }, slow)
	var svd mat.SVD
	svd.Factorize(slow, mat.SVDThinU)
	var directions mat.Dense
	svd.UTo(&directions)
	for a, sd := range svd.Values(nil) {
		if sd < rounding { // This axis is held still.
			break
		}
		move := make([]float64, len(l.origin))
		for i, j := range l.slow {
			move[j] = directions.At(i, a) * share * min(sd, longestDifference) * l.units[j]
		}
		moves = append(moves, move)
	}
	return moves
}

// distance returns how far the slow part of y is from the origin.
func (l *linear) distance(y []float64) float64 {
	sum := 0.0
	for _, j := range l.slow {
		gap := (y[j] - l.origin[j]) / l.units[j]
		sum += gap * gap
	}
	return math.Sqrt(sum)
}

// addChange adds to dst the change in the predictions between two points.
func (l *linear) addChange(dst, from, to []float64) {
	floats.SubTo(l.move, to, from)
	for i, dual := range l.duals {
		floats.AddScaled(dst, floats.Dot(dual, l.move), l.changes[i])
	}
}

// top maximises the damped density under the slopes through a point. Its value is without the damping.
func (l *linear) top(through point, axes frame, damping float64) peak {
	predictions := make([]float64, len(through.predictions))
	penalty := func(y []float64) float64 {
		distance := l.distance(y)
		return damping * distance * distance / 2
	}
	y, value, axes := maximise(func(y []float64) float64 {
		copy(predictions, through.predictions)
		l.addChange(predictions, through.y, y)
		return l.logDensity(y, predictions) - penalty(y)
	}, slices.Clone(through.y), axes)
	return peak{point: point{y: y, value: value + penalty(y)}, axes: axes}
}
