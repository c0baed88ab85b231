package verdict

import (
	"slices"

	"github.com/nurs/nurs/internal/draws"
	"github.com/nurs/nurs/internal/transform"
)

const (
	// Floating point is too coarse if one in crowdedOneIn of the draws lie within crowdedSteps of its
	// steps. A normal's sd is then under 16 steps, and rounding moves a quantile by more than the
	// Monte Carlo error of a thousand draws.
	crowdedOneIn, crowdedSteps = 5, 8
	// triesToMove is how many draws, for each parameter, it takes for all of them to have been moved.
	triesToMove = 20
)

// coarse finds parameters whose mass spans so few of the values that they can take that rounding
// shapes it.
func (s *Sample) coarse() []Finding {
	space := transform.New(s.Bounds, s.Start)
	var params []int
	for _, j := range s.free() {
		if s.Bounds[j].Kind != transform.Integer && s.isCoarse(space, j) {
			params = append(params, j)
		}
	}
	return about(Coarse, params, 0, 0)
}

func (s *Sample) isCoarse(space *transform.Map, j int) bool {
	x := sorted(j, s.Chains...)
	if len(x) < LeastDraws {
		return false
	}
	if s.crowds(j, func(v float64) float64 { return space.Step(j, v) }) {
		return true
	}
	if s.Bounds[j].Block.Kind == transform.Cube { // The transform may magnify the cube's steps, or set a constant.
		latent := transform.LatentColumn(s.Bounds, j)
		x = sorted(latent, s.Chains...)
		if s.crowds(latent, func(y float64) float64 { return space.LatentStep(j, y) }) {
			return true
		}
	}
	return x[0] == x[len(x)-1] && s.Chains[0].Rows() >= triesToMove*len(s.Bounds)
}

// crowds reports whether a column is crowded, even without any one of several chains. A chain that is stuck
// makes a crowd by itself, since its moves in other coordinates change the last digits of this one.
func (s *Sample) crowds(column int, stepAt func(float64) float64) bool {
	if !crowded(sorted(column, s.Chains...), stepAt) {
		return false
	}
	for c := 0; c < len(s.Chains) && len(s.Chains) > 1; c++ {
		others := slices.Delete(slices.Clone(s.Chains), c, c+1)
		if !crowded(sorted(column, others...), stepAt) {
			return false
		}
	}
	return true
}

// sorted returns some of the values in a column of some chains, in order.
func sorted(column int, chains ...draws.Table) (x []float64) {
	for _, t := range chains {
		inspect(t, func(row []float64, _ float64) { x = append(x, row[column]) })
	}
	slices.Sort(x)
	return x
}

// crowded reports whether many of some sorted values are within a few steps. One value that is
// repeated shows only that a chain stayed, so a crowd must have two.
func crowded(x []float64, stepAt func(float64) float64) bool {
	crowd := len(x) / crowdedOneIn
	for i := 0; i+crowd < len(x); i++ {
		if width := x[i+crowd] - x[i]; width > 0 && width <= crowdedSteps*stepAt(x[i]) {
			return true
		}
	}
	return false
}
