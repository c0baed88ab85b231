package nurs

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/samplemv"

	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/vec"
)

var _ samplemv.Sampler = (*Sampler)(nil)

// defaultDoublings allows orbits of 1024 points, as Stan does for its trajectories.
const defaultDoublings = 10

// Sampler is the No-Underrun Sampler. With Spacing set it is exactly
// Algorithm 2 of the paper. With Spacing 0 it chooses h on each line, which is
// this library's extension, as are [Sampler.Warmup] and [Differences].
//
// The paper's transition draws a direction, shifts the state along it by up to
// half a lattice step with a Metropolis test, doubles an orbit of lattice points
// until its ends are negligible, and selects a point in proportion to its density.
// The shift and the orbit step are each reversible. Their product leaves the
// target invariant but is not itself reversible.
//
// With Spacing 0, a transition on a smooth target takes about 4 evaluations if the
// width is near the direction's length, and about 20 if it is 10⁸ times more or less.
// Beyond a factor of about 10²⁴ the chain sticks. Without Warmup, a start far from
// the mass is left only slowly.
//
// An orbit's points can be evaluated together: by Workers, by a [BatchLogDensity], or
// by a [LineLogDensity], as in examples/regression. That pays with a small h and a
// large M. The default orbit has four points, of which at most two are evaluated at once.
//
// Only Target is required. Fields may change between calls. A Sampler is not
// safe for concurrent use.
type Sampler struct {
	// Target is the density to sample. One seed gives the same draws whether
	// it is plain, a BatchLogDensity, or spread over Workers.
	Target LogDensity
	// Initial is where Sample and Warmup start. It is never modified. If its
	// values change, the chain starts again from them.
	Initial []float64
	// Spacing is h, the distance between lattice points. 0 means that h is chosen
	// afresh on each line, from the density near the state. That needs no
	// warm-up and leaves the target exactly invariant. h multiplies the direction,
	// which has length 1 unless it comes from Warmup or Differences.
	Spacing float64
	// Threshold is ε ≥ 0. An orbit stops when the density at both its ends is
	// at most εh times its sum over the orbit, so ε is in units of 1/length and
	// εh must be below 1. On a flat stretch the rule fires at 1/(εh) points.
	// Zero turns the rule off, except between two points of zero density,
	// so that nearly every orbit has 2^M points.
	//
	// If Spacing is 0, Threshold is εh itself, and 0 means 0.2.
	Threshold float64
	// MaxDoublings is M ≤ 30: an orbit has at most 2^M points. 0 means 10,
	// or 2 if Spacing is 0. Doubling may go on into an empty tail, so more than
	// spans the target's width a few times is mostly waste.
	MaxDoublings int
	// Direction is τ. nil means UniformSphere.
	Direction Direction
	// Src is the source of randomness. nil means a randomly seeded source of
	// the Sampler's own.
	Src rand.Source
	// Workers is the most concurrent calls to a plain Target, up to 4096. 0 or
	// 1 means that only the caller's goroutine is used.
	Workers int

	kernel  stepper
	engine  engine
	line    line
	ladder  ladder
	untaken []int // the learned axes that this sweep has yet to take
}

// Stats describes one transition.
type Stats struct {
	// ShiftAccepted is whether the Metropolis shift was accepted. If Spacing
	// is 0 there is no shift, and it is whether the selected point passed the
	// correction for the choice of h. For RWM it is whether the proposal was
	// accepted, and for HitAndRun it is true.
	ShiftAccepted bool
	// Doublings gives the selected orbit's length, 1<<Doublings.
	Doublings int
	// Stop is why the orbit stopped growing.
	Stop StopReason
	// Evals is the number of points at which the density was evaluated.
	Evals int
	// LogProb is the log density at the new state.
	LogProb float64
}

// Step makes one transition from x, in place. On an error x is unchanged.
//
// It evaluates the density at x afresh, so the target may change between calls,
// as it does in a Gibbs scheme.
func (s *Sampler) Step(x []float64) (Stats, error) { return s.kernel.step(s, x) }

// Sample fills each row of batch with the next state of the chain that starts
// at Initial. A second call continues the chain. After an error, which Err
// returns, the remaining rows are NaN. Sample panics if batch does not have
// len(Initial) columns.
func (s *Sampler) Sample(batch *mat.Dense) { s.kernel.sample(s, s.Initial, batch) }

// Err returns the error that stopped the last call to Sample, or nil.
func (s *Sampler) Err() error { return s.kernel.err }

// NaNs returns how many evaluations so far gave NaN, which counts as zero
// density, and the first point that did.
func (s *Sampler) NaNs() (n int64, first []float64) { return s.kernel.nans() }

// move draws a direction and moves along it.
func (s *Sampler) move(x []float64, logProb float64) (Stats, error) {
	learned, isLearned := s.Direction.(axes)
	if isLearned && learned.Dim() == len(x) {
		s.nextAxis(s.line.dir, learned)
	} else if err := drawDirection(s.line.dir, s.Direction, s.kernel.rng); err != nil {
		return Stats{}, err
	}
	if s.Spacing > 0 {
		return s.paperMove(x, logProb)
	}
	trusted := isLearned && s.kernel.rng.flip(trustedShare)
	to, stats, err := s.localMove(x, logProb, trusted)
	if err != nil {
		return Stats{}, err
	}
	s.line.place(x, to.t)
	stats.LogProb = to.logProb
	return stats, nil
}

// paperMove is the rest of Algorithm 2, once the direction is drawn.
func (s *Sampler) paperMove(x []float64, logProb float64) (Stats, error) {
	rng, l := s.kernel.rng, &s.line
	if err := l.through(x); err != nil {
		return Stats{}, err
	}

	// Shift the lattice, so that the chain is not confined to one.
	l.shift = (rng.Float64() - 0.5) * l.spacing
	shifted := s.kernel.value[:]
	if err := l.logWeights(shifted, 0); err != nil {
		return Stats{}, err
	}
	accepted := rng.accept(logProb, shifted[0])
	if accepted {
		logProb = shifted[0]
	} else {
		l.shift = 0
	}

	// Grow an orbit and select from it.
	o, err := s.engine.grow(l, logProb, rng.Uint64(), rng)
	if err != nil {
		return Stats{}, err
	}
	l.locate(o.pick, 1)
	l.Form(x, 0)
	return Stats{ShiftAccepted: accepted, Doublings: o.doublings, Stop: o.stop, LogProb: o.pickWeight}, nil
}

func (s *Sampler) prepare(dim int) error {
	err := cmp.Or(
		s.kernel.prepare(s.Target, s.Src, dim, s.Workers),
		checkCount("MaxDoublings", s.MaxDoublings, depthLimit),
		checkCount("Workers", s.Workers, eval.MaxWorkers),
	)
	if err != nil {
		return err
	}
	s.line.density = &s.kernel.density
	s.line.dir = vec.Resize(s.line.dir, dim)
	s.line.target, _ = s.Target.(LineLogDensity)
	s.engine.readAhead = s.kernel.density.Batched() && s.line.target == nil
	if s.Spacing != 0 {
		return s.preparePaper()
	}
	if !(s.Threshold >= 0 && s.Threshold < 1) {
		return &FieldError{"Threshold", fmt.Sprintf("%v is not at least 0 and below 1, as εh must be when Spacing is 0", s.Threshold)}
	}
	s.prepareLocal(cmp.Or(s.MaxDoublings, localDoublings), cmp.Or(s.Threshold, localCut))
	return nil
}

// preparePaper readies s for paperMove.
func (s *Sampler) preparePaper() error {
	if err := checkPositive("Spacing", s.Spacing); err != nil {
		return err
	}
	cut := s.Threshold * s.Spacing
	if !(s.Threshold >= 0 && cut < 1) {
		return &FieldError{"Threshold", fmt.Sprintf("%v is not at least 0 and below 1/Spacing = %v", s.Threshold, 1/s.Spacing)}
	}
	s.engine.maxDoublings = cmp.Or(s.MaxDoublings, defaultDoublings)
	if math.IsInf(math.Ldexp(s.Spacing, s.engine.maxDoublings), 1) {
		return &FieldError{"Spacing", fmt.Sprintf("%v makes the orbit's length overflow", s.Spacing)}
	}
	s.line.spacing = s.Spacing
	s.engine.rule.logCut = math.Log(cut)
	s.engine.biased = false
	return nil
}

// line is the lattice x + (shift + k·spacing)·dir.
type line struct {
	density        *eval.Evaluator
	x, dir         []float64
	shift, spacing float64
	t              []float64 // displacements of the points last located

	target  LineLogDensity // nil unless the density is cheap along a line
	along   func(dst, t []float64)
	scratch []float64 // the target's copy of x and dir
}

// through lays the line through x.
func (l *line) through(x []float64) error {
	l.x = append(l.x[:0], x...)
	if l.target == nil {
		return nil
	}
	d := len(x)
	l.scratch = append(append(l.scratch[:0], x...), l.dir...)
	err := eval.Protect(func() { l.along = l.target.Line(l.scratch[:d:d], l.scratch[d:]) })
	return l.density.Screen(nil, &eval.List{Dim: d, Rows: x}, 0, err)
}

// locate sets l.t to the displacements of the n points from first on.
func (l *line) locate(first, n int) {
	l.t = vec.Resize(l.t, n)
	t, shift, spacing := l.t, l.shift, l.spacing
	for i := range t {
		t[i] = shift + float64(float64(first+i)*spacing)
	}
}

// place sets x to the point at displacement t.
func (l *line) place(x []float64, t float64) {
	l.t = append(l.t[:0], t)
	l.Form(x, 0)
}

// Form implements eval.Points.
func (l *line) Form(rows []float64, i int) {
	vec.Points(rows, l.x, l.dir, l.t[i:i+len(rows)/len(l.x)])
}

func (l *line) logWeights(dst []float64, first int) error {
	l.locate(first, len(dst))
	if l.target != nil {
		return l.density.EvalLine(dst, l, l.along, l.t)
	}
	return l.density.Eval(dst, l)
}
