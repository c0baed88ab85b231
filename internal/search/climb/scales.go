package climb

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/vec"
)

// Scales are found in one way. The search looks for them where a climb stalls, and the check of necks at some draws.

const (
	// pullShift is how far a suspect is moved, in its own standard deviations. The others' widths change
	// exponentially with it, so a longer step would understate its pull.
	pullShift = 0.25
	// jointHalvings lets a step fit between a point and a wall a thousand times nearer than the step was long.
	jointHalvings = 10
	// Noise calls for long differences, over which the density is far from quadratic in a scale. They
	// understate its width, and so its pull, by up to noisyUnderstatement times.
	noisyUnderstatement = 3
	// Between the endShare of the draws at one end of a neck and that at the other, the log volume changes by over
	// leastVolumeChange. A group's member can pass for a scale at one draw, but makes no such change.
	endShare, leastVolumeChange = 0.25, 2
	// A neck's draws spread over leastSpread times its conditional standard deviation. The scale of
	// a regression's errors is about as well known with the coefficients free as with them held.
	leastSpread = 1.5
)

// probedShares says at which draws scales are sought, by the share that have a higher density. Those are
// further down any neck, where data no longer hide the pull of a scale.
func probedShares() []float64 {
	const deep, fairlyDeep, typical = 0.01, 0.1, 0.5
	return []float64{deep, fairlyDeep, typical}
}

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

// Scales returns the scale coordinates among some draws, and those of them that are uncertain enough to make a neck.
func (g Terrain) Scales(o *oracle.Oracle, draws []oracle.Point) (scales, necks []int) {
	if g.Tiny() {
		return nil, nil
	}
	byHeight := slices.SortedStableFunc(slices.Values(draws), oracle.HighestFirst)
	for _, share := range probedShares() {
		for _, s := range g.findScales(o, byHeight[int(share*float64(len(draws)))], scales) {
			scales = append(scales, s.coord)
			if s.makesNeck(draws) {
				necks = append(necks, s.coord)
			}
		}
	}
	return scales, necks
}

// makesNeck reports whether some draws show that s is uncertain, and that the others' volume changes with it.
// That asks little, since draws that stop short of a neck show little.
func (s scale) makesNeck(draws []oracle.Point) bool {
	var values, heights []float64
	for _, p := range sortedAlong(draws, s.coord) {
		values = append(values, p.Y[s.coord])
		heights = append(heights, p.LogP)
	}
	// The two ends have equal mass, so their densities make up for their volumes.
	n := 1 + int(endShare*float64(len(draws)))
	volumeChange := math.Abs(stat.Mean(heights[:n], nil) - stat.Mean(heights[len(heights)-n:], nil))
	return volumeChange > leastVolumeChange && stat.StdDev(values, nil) > leastSpread*s.sd
}

func sortedAlong(draws []oracle.Point, coord int) []oracle.Point {
	return slices.SortedStableFunc(slices.Values(draws), func(a, b oracle.Point) int { return cmp.Compare(a.Y[coord], b.Y[coord]) })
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
	leastPull := g.Settings.LeastPull
	if g.Noisy() {
		leastPull /= noisyUnderstatement
	}
	signs := rand.New(rand.NewPCG(0, 0)) // They only have to bear no relation to the model.
	for len(suspects) > 0 && len(known)+len(found) < g.Settings.MostScales {
		measurePulls(o, at, g.jointStep(o, at, sds, signs), suspects)
		suspects = slices.DeleteFunc(suspects, func(s scale) bool { return !vec.Finite(s.pull) || s.pull < leastPull })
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
	others := float64(len(steps) - 1) // The few that take no step hardly change that.
	for i := range suspects {
		v := values[i*len(stencil):][:len(stencil)]
		unmoved, moved := v[:2], v[2:]
		before := 2*at.LogP - unmoved[0] - unmoved[1]
		after := 2*moved[0] - moved[1] - moved[2]
		suspects[i].pull = others * math.Abs(math.Log(after/before)) / (2 * pullShift)
	}
}
