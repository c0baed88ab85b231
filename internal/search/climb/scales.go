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

// This is the one detector of hierarchies. The search asks it where a climb stalls, and the check of necks at some draws.

const (
	// pullShift is how far a suspect is moved, in its own standard deviations. The others' widths change
	// exponentially with it, so a longer step would understate its pull.
	pullShift = 0.25
	// jointHalvings lets a step fit between a point and a wall a thousand times nearer than the step was long.
	jointHalvings = 10
	// probedDraws is at how many draws scales are sought. The scale of only five groups fails to show at one in twenty.
	probedDraws = 2
	// quartile is the share of the draws beyond each end of the range over which a neck must show.
	quartile = 0.25
)

// scale is a coordinate that sets the widths of others, as a hierarchy's hyperparameter does.
type scale struct {
	coord int
	sd    float64 // with all the others held
	pull  float64 // as in Settings.LeastPull
}

// narrows reports whether s changes the volume of the other coordinates, over some distance, as a neck does.
func (s scale) narrows(distance float64, set Settings) bool {
	return s.pull*math.Abs(distance)/s.sd > set.NeckVolume
}

// Scales returns the scale coordinates among some draws, and those of them that are uncertain enough to make a neck.
func (g Terrain) Scales(o *oracle.Oracle, draws []oracle.Point) (scales, necks []int) {
	if g.Tiny() {
		return nil, nil
	}
	for _, draw := range vec.Thin(draws, probedDraws) {
		for _, s := range g.findScales(o, draw, scales) {
			scales = append(scales, s.coord)
			if s.narrows(interquartileRange(draws, s.coord), g.Settings) {
				necks = append(necks, s.coord)
			}
		}
	}
	return scales, necks
}

func interquartileRange(draws []oracle.Point, coord int) float64 {
	values := make([]float64, len(draws))
	for i, p := range draws {
		values[i] = p.Y[coord]
	}
	ends := vec.Quantiles(values, quartile, 1-quartile)
	return ends[1] - ends[0]
}

// findScales returns the scale coordinates at a point, apart from those that are known.
//
// The members of a group seem to pull too, because each sets the width of its hyperparameter. So
// only the strongest is believed at a time, and the rest are tested again without it.
func (g Terrain) findScales(o *oracle.Oracle, at oracle.Point, known []int) (found []scale) {
	sds, atWall := g.conditionalSDs(o, at)
	if atWall {
		return nil
	}
	var suspects []scale
	for j, sd := range sds {
		if slices.Contains(known, j) || g.Periods.Of(j) > 0 {
			sds[j] = 0
		} else {
			suspects = append(suspects, scale{coord: j, sd: sd})
		}
	}
	signs := rand.New(rand.NewPCG(0, 0)) // They only have to bear no relation to the model.
	for suspects != nil && len(known)+len(found) < g.Settings.MostScales {
		measurePulls(o, at, g.jointStep(o, at, sds, signs), suspects)
		suspects = slices.DeleteFunc(suspects, func(s scale) bool { return !vec.Finite(s.pull) || s.pull < g.Settings.LeastPull })
		if len(suspects) == 0 {
			break
		}
		slices.SortStableFunc(suspects, func(a, b scale) int { return cmp.Compare(b.pull, a.pull) })
		found = append(found, suspects[0])
		sds[suspects[0].coord] = 0
		suspects = suspects[1:]
	}
	return found
}

// jointStep returns the step of a finite difference in all the coordinates at once, given their standard
// deviations. It is shortened until it meets no wall, either way.
func (g Terrain) jointStep(o *oracle.Oracle, at oracle.Point, sds []float64, signs *rand.Rand) []float64 {
	steps := floats.ScaleTo(make([]float64, len(sds)), stepSize(g.Regime, at.LogP), sds)
	for j, step := range steps {
		steps[j] = math.Copysign(step, signs.NormFloat64())
	}
	for range jointHalvings {
		ends := o.Eval(2, func(y []float64, i int) { floats.AddScaledTo(y, at.Y, float64(1-2*i), steps) })
		if vec.Finite(ends...) {
			break
		}
		floats.Scale(0.5, steps)
	}
	return steps
}

// measurePulls sets the pull of each suspect, given a step in every coordinate that it may pull on.
//
// Integrating the others out adds minus half the log determinant of their Hessian to the log
// density. One second difference in all of them at once estimates their mean curvature, and
// another with the suspect moved gives the slope of that term.
func measurePulls(o *oracle.Oracle, at oracle.Point, steps []float64, suspects []scale) {
	// These are how many steps the others take, and how many the suspect does.
	stencil := [...][2]float64{{1, 0}, {-1, 0}, {0, 1}, {1, 1}, {-1, 1}}
	values := o.Eval(len(suspects)*len(stencil), func(y []float64, i int) {
		s, by := suspects[i/len(stencil)], stencil[i%len(stencil)]
		floats.AddScaledTo(y, at.Y, by[0], steps)
		y[s.coord] = at.Y[s.coord] + by[1]*pullShift*s.sd
	})
	others := float64(len(steps) - 1)
	for i := range suspects {
		v := values[i*len(stencil):][:len(stencil)]
		unmoved, moved := v[:2], v[2:]
		before := 2*at.LogP - unmoved[0] - unmoved[1]
		after := 2*moved[0] - moved[1] - moved[2]
		suspects[i].pull = others * math.Abs(math.Log(after/before)) / (2 * pullShift)
	}
}
