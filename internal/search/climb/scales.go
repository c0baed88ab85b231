package climb

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/vec"
)

// scale is a coordinate that sets the widths of others, as a hierarchy's hyperparameter does.
type scale struct {
	coord int
	sd    float64 // with all the others held
	pull  float64 // as in Settings.LeastPull
}

// volumeChange returns about how much the log volume of the other coordinates changes between two
// points, on account of s.
func (s scale) volumeChange(a, b []float64) float64 {
	return s.pull * math.Abs(a[s.coord]-b[s.coord]) / s.sd
}

func coordsOf(scales []scale) (coords []int) {
	for _, s := range scales {
		coords = append(coords, s.coord)
	}
	return coords
}

// findScales returns the scale coordinates at a point, apart from those that are known.
//
// The members of a group seem to pull too, because each sets the width of its hyperparameter. So
// only the strongest is believed at a time, and the rest are tested again without it.
func (g Terrain) findScales(o *oracle.Oracle, at oracle.Point, known []int) (found []scale) {
	steps := g.differenceSteps(o, at)
	var suspects []scale
	for j, step := range steps {
		if slices.Contains(known, j) {
			steps[j] = 0
		} else if step != 0 {
			suspects = append(suspects, scale{coord: j, sd: step / StepSize(g.Regime, at.LogP)})
		}
	}
	signs := rand.New(rand.NewPCG(0, 0)) // They only have to bear no relation to the model.
	for suspects != nil && len(known)+len(found) < g.Settings.MostScales {
		flipAtRandom(steps, signs)
		g.measurePulls(o, at, steps, suspects)
		suspects = slices.DeleteFunc(suspects, func(s scale) bool { return !vec.Finite(s.pull) || s.pull < g.Settings.LeastPull })
		if len(suspects) == 0 {
			break
		}
		slices.SortStableFunc(suspects, func(a, b scale) int { return cmp.Compare(b.pull, a.pull) })
		found = append(found, suspects[0])
		steps[suspects[0].coord] = 0
		suspects = suspects[1:]
	}
	return found
}

// pullsOf returns the pull of each of some coordinates on all the rest, or nil if it cannot be measured.
func (g Terrain) pullsOf(o *oracle.Oracle, at oracle.Point, coords []int) (pulls []float64) {
	steps := g.differenceSteps(o, at)
	if steps == nil {
		return nil
	}
	var suspects []scale
	for _, j := range coords {
		suspects = append(suspects, scale{coord: j, sd: steps[j] / StepSize(g.Regime, at.LogP)})
		steps[j] = 0
	}
	flipAtRandom(steps, rand.New(rand.NewPCG(0, 0)))
	g.measurePulls(o, at, steps, suspects)
	for _, s := range suspects {
		pulls = append(pulls, s.pull)
	}
	return pulls
}

// differenceSteps returns the step of a finite difference at a point in each coordinate, or 0 in an
// angle. It returns nil at a wall.
func (g Terrain) differenceSteps(o *oracle.Oracle, at oracle.Point) []float64 {
	c := g.newClimber(o, at, Ascent{})
	differences := c.differentiate(c.local())
	if differences.AtWall() {
		return nil
	}
	steps := make([]float64, len(at.Y))
	for j := range steps {
		if g.Periods.Of(j) == 0 {
			steps[j] = differences.Steps[j] * g.Scale[j]
		}
	}
	return steps
}

func flipAtRandom(steps []float64, signs *rand.Rand) {
	for j, step := range steps {
		steps[j] = math.Copysign(step, signs.NormFloat64())
	}
}

// measurePulls sets the pull of each suspect, given a finite difference's step in every coordinate.
//
// Integrating the others out adds minus half the log determinant of their Hessian to the log
// density. One second difference in all of them at once estimates their mean curvature, and
// another with the suspect moved gives the slope of that term.
func (g Terrain) measurePulls(o *oracle.Oracle, at oracle.Point, steps []float64, suspects []scale) {
	// These are how many steps the others take, and how many the suspect does.
	stencil := [...][2]float64{{1, 0}, {-1, 0}, {0, 1}, {1, 1}, {-1, 1}}
	size := StepSize(g.Regime, at.LogP)
	values := o.Eval(len(suspects)*len(stencil), func(y []float64, i int) {
		s, by := suspects[i/len(stencil)], stencil[i%len(stencil)]
		floats.AddScaledTo(y, at.Y, by[0], steps)
		y[s.coord] = at.Y[s.coord] + by[1]*size*s.sd
	})
	others := float64(len(steps) - 1)
	for i := range suspects {
		v := values[i*len(stencil):][:len(stencil)]
		unmoved, moved := v[:2], v[2:]
		before := 2*at.LogP - unmoved[0] - unmoved[1]
		after := 2*moved[0] - moved[1] - moved[2]
		suspects[i].pull = others * math.Abs(math.Log(after/before)) / (2 * size)
	}
}
