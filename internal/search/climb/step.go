package climb

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// modelSlack is the relative error in the predicted gain beyond which other steps
	// than Newton's are tried.
	modelSlack = 0.1
	// othersChance is a rough chance that they are.
	othersChance = 0.85
	// reachGrowth is the factor by which the limit on a step grows at each iteration, so
	// that a far peak is still reached.
	reachGrowth = 1.5
	// keptGain is the share of Newton's predicted gain that a short step must keep.
	keptGain = 0.98
	// The restraint is sought from leastRestraint up, by factors of 2, in at most restraintTries.
	leastRestraint, restraintTries = 1e-3, 100
)

// step is Newton's step times stretch, with damping added to every curvature.
type step struct{ stretch, damping float64 }

var (
	newtonStep = []step{{stretch: 1}}
	// otherSteps are longer ones, for a density that rises like an exponential, and ever
	// more damped ones, for one that bends away from its quadratic model.
	otherSteps = []step{
		{stretch: 2}, {stretch: 4}, {stretch: 3, damping: 1}, {stretch: 0.5},
		{stretch: 1, damping: 0.1}, {stretch: 1, damping: 1}, {stretch: 1, damping: 5},
		{stretch: 1, damping: 30}, {stretch: 1, damping: 300}, {stretch: 1, damping: 1e4},
	}
	// slightlyDamped are for coordinate axes, along which the floor of a narrow valley has next to
	// no curvature.
	slightlyDamped = []step{
		{stretch: 1, damping: 3e-5}, {stretch: 1, damping: 1e-4}, {stretch: 1, damping: 3e-4}, {stretch: 1, damping: 1e-3},
		{stretch: 1, damping: 3e-3}, {stretch: 1, damping: 1e-2}, {stretch: 1, damping: 3e-2},
	}
)

// step takes Newton's step if that gains what the model predicts, and otherwise the best
// of several others. It returns the gain.
func (c *climber) step(m model) (gain float64) {
	from := c.at
	along := c.axes
	if !math.IsInf(c.reach, 1) {
		along, m = c.principal(m)
	}
	m.restraint = c.restraint(along, m)
	newton, predicted := c.ends(along, m, newtonStep)
	var others [][]float64
	if predicted > smallGain {
		steps := otherSteps
		if c.sparse() {
			steps = slices.Concat(steps, slightlyDamped)
		}
		others, _ = c.ends(along, m, steps)
	}

	stop := c.oracle.Ahead(othersChance, func(o *oracle.Oracle) { o.Points(others) })
	defer stop()

	c.try(newton)
	gain = c.at.LogP - from.LogP
	if math.Abs(gain-predicted) > modelSlack*predicted {
		c.try(others)
	}
	c.reach *= reachGrowth
	return c.at.LogP - from.LogP
}

// ends returns where some steps lead, and the gain that the model predicts for the last of them.
func (c *climber) ends(along axes, m model, steps []step) (ys [][]float64, predicted float64) {
	d := len(m.slope)
	ys = make([][]float64, len(steps))
	for i, s := range steps {
		z := make([]float64, d)
		for j, slope := range m.slope {
			z[j] = s.stretch * slope / (m.curvature[j] + s.damping + m.restraint[j])
		}
		offset := make([]float64, d)
		along.move(offset, z)
		share := c.allowedShare(offset)
		ys[i] = floats.AddScaledTo(offset, c.at.Y, share, offset)
		predicted = 0
		for j, t := range z {
			predicted += share * t * (m.slope[j] - share*t*m.curvature[j]/2)
		}
	}
	return ys, predicted
}

// try moves to the highest of some points, if that is higher than the current one.
func (c *climber) try(ys [][]float64) {
	for _, p := range c.oracle.Points(ys) {
		if p.LogP > c.at.LogP {
			c.at = p
		}
	}
}

// allowedShare returns the share of a step that is within reach.
func (c *climber) allowedShare(offset []float64) float64 {
	longest := 0.0
	for j, v := range offset {
		longest = max(longest, math.Abs(v)/c.Scale[j])
	}
	if longest > c.reach {
		return c.reach / longest
	}
	return 1
}

// principal returns the model along its principal axes, which are at right angles in the
// terrain's scales. Only along those can the length of a step be limited axis by axis.
func (c *climber) principal(m model) (axes, model) {
	if c.axes.directions == nil {
		return c.axes, m
	}
	d := len(m.slope)
	standard := axes{c.axes.directions, make([]float64, d)}
	slope := mat.NewVecDense(d, nil)
	for j, curvature := range m.curvature {
		standard.lengths[j] = c.axes.lengths[j] / math.Sqrt(curvature)
		slope.SetVec(j, m.slope[j]/math.Sqrt(curvature))
	}
	scaled := standard.matrix()
	scaled.Apply(func(_, k int, v float64) float64 { return v / c.Scale[k] }, scaled)
	var svd mat.SVD
	if !vec.Finite(scaled.RawMatrix().Data...) || !svd.Factorize(scaled, mat.SVDThinU) {
		return c.axes, m
	}
	var rotation mat.Dense
	svd.UTo(&rotation)
	var rotated mat.VecDense
	rotated.MulVec(rotation.T(), slope)
	return standard.rotated(&rotation), model{slope: rotated.RawVector().Data, curvature: slices.Repeat([]float64{1}, d)}
}

// restraint returns what to add to each curvature. If the climb has a reach, that is the
// Levenberg–Marquardt term in the terrain's scales which brings the step within it. The step then
// follows the steepest way up, and does not go far for little gain, which could lead onto another hill.
func (c *climber) restraint(along axes, m model) []float64 {
	d := len(m.slope)
	restraint := make([]float64, d)
	if math.IsInf(c.reach, 1) {
		return restraint
	}
	squaredLengths := make([]float64, d)
	for j := range d {
		squaredLengths[j] = along.squaredLength(j, c.Scale)
	}
	predict := func(weight float64) (gain, squaredLength float64) {
		for j, slope := range m.slope {
			t := slope / (m.curvature[j] + weight*squaredLengths[j])
			gain += t * (slope - t*m.curvature[j]/2)
			squaredLength += t * t * squaredLengths[j]
		}
		return gain, squaredLength
	}
	full, _ := predict(0)
	weight := leastRestraint
	for range restraintTries {
		_, squaredLength := predict(weight)
		nextGain, _ := predict(2 * weight)
		if squaredLength <= c.reach*c.reach*float64(d) && nextGain < keptGain*full {
			break
		}
		weight *= 2
	}
	return floats.ScaleTo(restraint, weight, squaredLengths)
}
