package nurs

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/samplemv"

	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/words"
)

var _ samplemv.Sampler = (*HitAndRun)(nil)

// LineSampler draws exactly from a target restricted to a line.
//
// If the value also has a method Dim() int, starts are checked against it.
type LineSampler interface {
	// Displacement returns a draw of t, whose density is proportional to the
	// target's at x + t·dir. It must not modify x or dir.
	Displacement(x, dir []float64, rng *rand.Rand) float64
}

// HitAndRun is Algorithm 3 of the paper, the kernel that Sampler approaches as
// its spacing shrinks: an exact draw along a random line.
//
// Line is required. A HitAndRun is not safe for concurrent use.
type HitAndRun struct {
	// Line draws from the target along a line.
	Line LineSampler
	// Target, if not nil, is evaluated to check each state and to report
	// Stats.LogProb, which is otherwise 0.
	Target LogDensity
	// Initial is where Sample starts. It is never modified.
	Initial []float64
	// Direction is τ. nil means UniformSphere.
	Direction Direction
	// Src is the source of randomness. nil means a randomly seeded source.
	Src rand.Source

	kernel    stepper
	dir, next []float64
}

// Step makes one transition from x, in place. On an error x is unchanged.
func (h *HitAndRun) Step(x []float64) (Stats, error) {
	stats, err := h.kernel.step(h, x)
	if h.Target == nil {
		stats.Evals = 0
	}
	return stats, err
}

// Sample is like [Sampler.Sample].
func (h *HitAndRun) Sample(batch *mat.Dense) { h.kernel.sample(h, h.Initial, batch) }

// Err returns the error that stopped the last call to Sample, or nil.
func (h *HitAndRun) Err() error { return h.kernel.err }

func (h *HitAndRun) prepare(dim int) error {
	if h.Line == nil {
		return &FieldError{"Line", "it is nil"}
	}
	known, _ := h.Line.(dimensioned)
	if err := checkDim("Line", known, dim); err != nil {
		return err
	}
	h.dir, h.next = vec.Resize(h.dir, dim), vec.Resize(h.next, dim)
	target := h.Target
	if target == nil {
		target = LogDensityFunc(func([]float64) float64 { return 0 })
	}
	return h.kernel.prepare(target, h.Src, dim, 1)
}

func (h *HitAndRun) move(x []float64, _ float64) (Stats, error) {
	if err := drawDirection(h.dir, h.Direction, h.kernel.rng); err != nil {
		return Stats{}, err
	}
	t := h.Line.Displacement(x, h.dir, h.kernel.rng.Rand)
	if !vec.Finite(t) {
		return Stats{}, &FieldError{"Line", fmt.Sprintf("it gave the displacement %v from %s", t, words.Point(x, nil))}
	}
	floats.AddScaledTo(h.next, x, t, h.dir)
	logProb, err := h.kernel.logProb(h.next)
	if err != nil {
		return Stats{}, err
	}
	if math.IsInf(logProb, -1) {
		return Stats{}, &FieldError{"Line", "it drew " + words.Point(h.next, nil) + ", where Target has no density"}
	}
	copy(x, h.next)
	return Stats{ShiftAccepted: true, LogProb: logProb}, nil
}

// GaussianLine returns the LineSampler of the normal distribution with the
// given mean and covariance. The error is a *FieldError.
func GaussianLine(mean []float64, cov mat.Symmetric) (LineSampler, error) {
	chol, err := factorise(cov)
	if err != nil {
		return nil, err
	}
	if len(mean) != cov.SymmetricDim() || !vec.Finite(mean...) {
		return nil, &FieldError{"mean", fmt.Sprintf("it is not %d finite numbers", cov.SymmetricDim())}
	}
	g := &gaussianLine{mean: slices.Clone(mean)}
	// The only error is a large condition number, which unequal units cause
	// and which does a Cholesky inverse no harm.
	_ = chol.InverseTo(&g.precision)
	return g, nil
}

type gaussianLine struct {
	mean      []float64
	precision mat.SymDense
}

func (g *gaussianLine) Dim() int { return len(g.mean) }

// Displacement draws from N(-b/a, 1/a), since along the line the log density
// is -(a·t² + 2b·t)/2 plus a constant.
func (g *gaussianLine) Displacement(x, dir []float64, rng *rand.Rand) float64 {
	var a, b float64
	for i := range x {
		var p float64
		for j, v := range dir {
			p += g.precision.At(i, j) * v
		}
		a += p * dir[i]
		b += p * (x[i] - g.mean[i])
	}
	return -b/a + rng.NormFloat64()/math.Sqrt(a)
}
