package climb

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/vec"
)

// A finite difference is useful if its second difference is well above rounding and yet
// local. The step along each axis is sought in rounds until it is.
const (
	// wantedChange is the second difference that a step of a quarter of a standard
	// deviation gives. A step is kept if it gives that within a factor of changeSlack.
	wantedChange = 1.0 / 16
	changeSlack  = 16
	// clearance is how many times the regime's tolerance a second difference must be, to be precise.
	clearance = 20
	// mostRescale limits the change of a step in one round, since a wall or a flat
	// stretch would ask for an infinite one.
	mostRescale = 20
	// There are more rounds for shrinking than for growing, since a step that is too
	// long gives a wrong answer, and one that is too short only a rough one.
	shrinkRounds, growRounds = 8, 4
	// keptChance is a rough chance that a round keeps all of its steps.
	keptChance = 0.7
	// wallChange is the mixed difference beyond which a step must have crossed a wall.
	wallChange = 60
)

// differences holds central differences of a log density about the origin.
type differences struct {
	steps    []float64 // along each axis
	size     float64   // that the steps are meant to have, in standard deviations
	level    float64   // the log density at the origin
	up, down []float64 // and one step each way
}

// stepSize returns the step of a finite difference, in standard deviations, where the
// log density is level.
func stepSize(r regime.Regime, level float64) float64 {
	return math.Sqrt(max(wantedChange, clearance*r.Tolerance(level)))
}

// newDifferences returns differences of some size that have yet to be taken, along d axes that are about one
// standard deviation long.
func newDifferences(d int, level, size float64) *differences {
	return &differences{steps: slices.Repeat([]float64{size}, d), size: size, level: level, up: make([]float64, d), down: make([]float64, d)}
}

// take takes the differences about the origin of o's coordinates. It changes each step until that has
// about the right size, but lets none grow beyond longest. If the Hessian is likely to be measured
// next, pairs are those that it will be given.
func (f *differences) take(o *oracle.Oracle, longest []float64, pairs [][2]int) {
	waiting := vec.Indices(len(f.steps))
	shrunk := make([]bool, len(f.steps))
	for round := 0; len(waiting) > 0; round++ {
		f.evaluate(o, waiting, pairs)
		var again []int
		for _, j := range waiting {
			ratio := math.Abs(2*f.level-f.up[j]-f.down[j]) / (f.size * f.size)
			tooLong := ratio > changeSlack && round < shrinkRounds
			tooShort := ratio < 1.0/changeSlack && round < growRounds && !shrunk[j] && f.steps[j] < longest[j]
			if tooLong || tooShort {
				shrunk[j] = shrunk[j] || tooLong
				f.steps[j] *= vec.Clip(1/math.Sqrt(ratio), 1.0/mostRescale, mostRescale)
				if tooShort {
					f.steps[j] = min(f.steps[j], longest[j])
				}
				again = append(again, j)
			}
		}
		waiting = again
	}
}

// evaluate takes a step each way along the given axes. Spare workers go on to the Hessian of some pairs,
// whose points are then known if the steps prove right.
func (f *differences) evaluate(o *oracle.Oracle, axes []int, pairs [][2]int) {
	stop := o.Ahead(keptChance, func(o *oracle.Oracle) { f.diagonals(o, pairs) })
	defer stop()
	values := o.Eval(2*len(axes), func(z []float64, i int) {
		j := axes[i/2]
		clear(z)
		z[j] = f.steps[j]
		if i%2 == 1 {
			z[j] = -z[j]
		}
	})
	for i, j := range axes {
		f.up[j], f.down[j] = values[2*i], values[2*i+1]
	}
}

// atWall reports whether the density vanishes beside the origin, however short the step.
func (f *differences) atWall() bool { return !vec.Finite(f.up...) || !vec.Finite(f.down...) }

// slope returns the first derivative along an axis, or 0 at a wall.
func (f *differences) slope(j int) float64 {
	if !vec.Finite(f.up[j], f.down[j]) {
		return 0
	}
	return (f.up[j] - f.down[j]) / (2 * f.steps[j])
}

// curvature returns minus the second derivative along an axis, or 0 at a wall.
func (f *differences) curvature(j int) float64 {
	if !vec.Finite(f.up[j], f.down[j]) {
		return 0
	}
	return (2*f.level - f.up[j] - f.down[j]) / (f.steps[j] * f.steps[j])
}

// diagonals returns the log density one step up along both axes of each pair.
func (f *differences) diagonals(o *oracle.Oracle, pairs [][2]int) []float64 {
	return o.Eval(len(pairs), func(z []float64, i int) {
		clear(z)
		for _, j := range pairs[i] {
			z[j] = f.steps[j]
		}
	})
}

// hessian returns minus the matrix of second derivatives. It spends one evaluation on
// each of the given pairs of axes, and takes the other pairs not to interact.
func (f *differences) hessian(o *oracle.Oracle, pairs [][2]int) *mat.SymDense {
	hessian := mat.NewSymDense(len(f.steps), nil)
	for j := range f.steps {
		hessian.SetSym(j, j, f.curvature(j))
	}
	both := f.diagonals(o, pairs)
	limit := wallChange * f.size * f.size / wantedChange
	for i, pair := range pairs {
		a, b := pair[0], pair[1]
		change := (f.up[a] - f.level) + (f.up[b] - both[i])
		if math.Abs(change) < limit {
			hessian.SetSym(a, b, change/(f.steps[a]*f.steps[b]))
		}
	}
	return hessian
}
