package climb

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/vec"
)

// Newton's method is written out here, rather than taken from gonum's optimize, because
// it has to difference on the density's own scale, survive walls, and ask for all the
// points of an iteration at once so that workers share them.

const (
	// maxIterations ends a climb that creeps. Chains do the rest of the way.
	maxIterations = 50
	// smallGain is the rise in log density below which a step has as good as arrived.
	smallGain = 0.1
	// settledChange is the factor within which the curvature must repeat that of the
	// last iteration, for the Gaussian to be believed.
	settledChange = 3
	// patience is how many iterations in a row may find no peak of more mass.
	patience = 3
	// neckLoss is the log mass that the summit may have lost against an earlier point,
	// and still be preferred to it.
	neckLoss = 2
	// mostUnrotated is the most iterations between two measurements of the whole Hessian.
	// Beyond that the axes are plainly not the right ones.
	mostUnrotated = 3
	// leastCurvature keeps a flat axis from growing over thirtyfold in one iteration.
	// Along coordinate axes no later rotation corrects it, so there it is lower.
	leastCurvature, leastSparseCurvature = 1e-3, 1e-5
	// mostTurns is the share of a period that an axis may span, and mostStepTurns the
	// share that a finite difference may grow to.
	mostTurns, mostStepTurns = 1.0 / 3, 1.0 / 16
)

// Ascent says how to climb. The zero value climbs all the way, by steps of any length.
type Ascent struct {
	// Like, if not nil, is a Gaussian that the peak is likely to resemble.
	Like *transport.Linear
	// Reach, if not 0, limits the first step, in units of the terrain's Scale. Short steps
	// keep a climb on its own hill.
	Reach float64
	// Widest, if not 0, bounds the width of the peak's Gaussian, in the same units. An axis may then grow to that
	// at once, however thin the ridge that it lies along.
	Widest float64
	// Coarseness, if not nil, gives the least step of a finite difference at a point, in standard
	// deviations. Long steps smooth over kinks, as in implicit filtering (Kelley, SIAM 2011).
	Coarseness func(at oracle.Point) float64
	// Stop, if not nil, is asked after each step whether to end there.
	Stop func(at oracle.Point) bool
}

// climber is the state of one ascent.
type climber struct {
	Terrain
	oracle *oracle.Oracle
	at     oracle.Point
	axes   axes
	// These are as in Ascent.
	reach, widest float64
	coarseness    func(at oracle.Point) float64

	pairs [][2]int // of axes that may interact
	// unrotated counts the iterations since the whole Hessian was measured, and rotatedAt
	// is the evaluations that had been made by then.
	unrotated int
	rotatedAt int64
	// sparseLengths are the lengths along the coordinate axes. With a Graph each iteration
	// starts from those axes, since only along them is most of the Hessian zero.
	sparseLengths []float64
}

// model is the slope and the curvature along each axis.
type model struct {
	slope, curvature []float64
	restraint        []float64 // which is added to each curvature, to keep steps short
	whole            bool      // whether the axes are the Hessian's eigenvectors
}

// newtonGain returns the gain that the model predicts for Newton's step.
func (m model) newtonGain() (gain float64) {
	for j, slope := range m.slope {
		gain += slope * slope / (2 * m.curvature[j])
	}
	return gain
}

// Up climbs from start, and returns the peak of most mass that it finds. That is the
// summit, except where the density rises into a narrowing neck. It returns nil if it
// could measure nothing, as at a wall.
func (g Terrain) Up(o *oracle.Oracle, start oracle.Point, ascent Ascent) *Peak {
	if g.Noisy() {
		return g.anneal(o, start, ascent)
	}
	c := g.newClimber(o, start, ascent)
	peak, stalled := c.newton(ascent.Stop)
	if stalled {
		return cmp.Or(g.outOfNeck(o, peak.Point, c.at), peak)
	}
	return peak
}

// newton climbs, and returns the peak of most mass that it passed. stop may be nil. stalled is whether it
// measured a whole Hessian, and then neither reached a summit nor was stopped.
func (c *climber) newton(stop func(at oracle.Point) bool) (peak *Peak, stalled bool) {
	var best, last *Peak
	gain := math.Inf(1)
	for i, stale := 0, 0; i < maxIterations && stale < patience; i++ {
		m, ok := c.measure(gain < smallGain)
		if !ok {
			break
		}
		gain = c.step(m)
		here := c.peak(m)
		if here == nil {
			break
		}
		if stop != nil && stop(c.at) {
			return here, false
		}
		last = here
		if !m.whole {
			continue
		}
		if gain < smallGain && c.settled(m) && (best == nil || here.LogMass() > best.LogMass()-neckLoss) {
			return here, false
		}
		// More mass is progress, unless it came with no gain in height while some axis was still shrinking fast.
		stale++
		if best == nil || here.LogMass() > best.LogMass() {
			if best == nil || gain >= smallGain || floats.Max(m.curvature) < settledChange {
				stale = 0
			}
			best = here
		}
	}
	if best == nil {
		return last, false
	}
	return best, true
}

func (g Terrain) newClimber(o *oracle.Oracle, start oracle.Point, ascent Ascent) *climber {
	c := &climber{Terrain: g, oracle: o, at: start, axes: coordinateAxes(g.Scale), rotatedAt: o.Used()}
	c.reach, c.widest, c.coarseness = ascent.Reach, ascent.Widest, ascent.Coarseness
	if !g.Huge() {
		c.pairs = g.Graph.Edges(len(g.Scale))
	}
	if ascent.Like != nil && g.Graph == nil && len(c.pairs) > 0 {
		c.axes = axesOf(ascent.Like)
	}
	if c.reach == 0 {
		c.reach = math.Inf(1)
	}
	return c
}

// sparse reports whether each iteration starts again from the coordinate axes.
func (c *climber) sparse() bool { return c.Graph != nil && len(c.pairs) > 0 }

// settled reports whether the curvature was as the last iteration had predicted.
func (c *climber) settled(m model) bool {
	lo, hi := vec.Range(m.curvature)
	return c.sparse() || lo > 1.0/settledChange && hi < settledChange
}

// measure returns the quadratic model at the current point.
//
// The whole Hessian costs d²/2 evaluations and its diagonal only 2d. So the whole is
// measured when the ground is level, or the climb has spent as much without it as it costs.
func (c *climber) measure(level bool) (m model, ok bool) {
	if c.sparseLengths != nil {
		c.axes = coordinateAxes(c.sparseLengths)
	}
	from := c.axes
	local := c.local()
	var likelyPairs [][2]int
	if level || c.wholeIsDue(2*len(c.Scale)) {
		likelyPairs = c.pairs
	}
	differences := c.differentiate(likelyPairs)
	if differences.atWall() {
		return m, false
	}

	// The axes take the lengths that the differences found.
	units := floats.ScaleTo(make([]float64, len(c.Scale)), 1/differences.size, differences.steps)
	c.axes.lengths = floats.MulTo(make([]float64, len(units)), from.lengths, units)
	for j, unit := range units {
		m.slope = append(m.slope, differences.slope(j)*unit)
		m.curvature = append(m.curvature, differences.curvature(j)*unit*unit)
	}

	m.whole = level || c.wholeIsDue(0)
	c.unrotated++
	if m.whole && len(c.pairs) > 0 {
		hessian := differences.hessian(local, c.pairs)
		if !c.rotate(&m, hessian, units) {
			return m, false
		}
	}
	c.makeConcave(m)
	return m, true
}

// local returns the density along the present axes, about the current point.
func (c *climber) local() *oracle.Oracle {
	from := c.axes
	return c.oracle.Through(len(c.Scale), func(y, z []float64) float64 {
		copy(y, c.at.Y)
		from.move(y, z)
		return 0
	})
}

// wholeIsDue reports whether the whole Hessian is to be measured after so many more evaluations.
func (c *climber) wholeIsDue(more int) bool {
	paidFor := c.oracle.Used()+int64(more)-c.rotatedAt >= int64(len(c.pairs))
	return paidFor || c.sparse() || c.unrotated == mostUnrotated
}

// differentiate takes differences along the axes. pairs is as for differences.take.
func (c *climber) differentiate(pairs [][2]int) *differences {
	longest := make([]float64, len(c.Scale))
	for j := range longest {
		longest[j] = mostStepTurns / c.axes.turns(j, c.Periods)
	}
	f := c.newDifferences()
	f.take(c.local(), longest, pairs)
	return f
}

func (c *climber) newDifferences() *differences {
	size := stepSize(c.Regime, c.at.LogP)
	if c.coarseness != nil {
		size = max(size, c.coarseness(c.at))
	}
	return newDifferences(len(c.Scale), c.at.LogP, size)
}

// rotate turns the axes and the model to the eigenvectors of the Hessian, which was
// measured before each axis was multiplied by its unit.
func (c *climber) rotate(m *model, hessian *mat.SymDense, units []float64) bool {
	d := len(units)
	for j := range d {
		for k := range j + 1 {
			hessian.SetSym(j, k, hessian.At(j, k)*units[j]*units[k])
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(hessian, true) {
		return false
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	eigen.Values(m.curvature)
	var slope mat.VecDense
	slope.MulVec(vectors.T(), mat.NewVecDense(d, m.slope))
	m.slope = slope.RawVector().Data

	if c.sparse() {
		c.sparseLengths = c.axes.lengths
	}
	c.axes = c.axes.rotated(&vectors)
	c.unrotated = 0
	c.rotatedAt = c.oracle.Used()
	return true
}

// makeConcave replaces each curvature by its size, so that every step leads uphill.
func (c *climber) makeConcave(m model) {
	least := leastCurvature
	if c.sparse() {
		least = leastSparseCurvature
	}
	for j, k := range m.curvature {
		if c.widest > 0 {
			least = c.axes.squaredLength(j, c.Scale) / (c.widest * c.widest)
		}
		turns := c.axes.turns(j, c.Periods) / mostTurns
		m.curvature[j] = max(math.Abs(k), least, turns*turns)
	}
}

// peak makes each axis one standard deviation long, and returns the current point with
// the Gaussian of those axes, or nil if that is not finite.
func (c *climber) peak(m model) *Peak {
	c.axes.lengths = slices.Clone(c.axes.lengths)
	for j, k := range m.curvature {
		c.axes.lengths[j] /= math.Sqrt(k)
	}
	gaussian := c.axes.gaussian(c.at.Y)
	if !gaussian.Valid(len(c.Scale)) {
		return nil
	}
	return &Peak{Point: c.at, Gaussian: gaussian}
}
