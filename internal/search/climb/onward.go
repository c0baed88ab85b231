package climb

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
)

// onward follows a long curved ridge past the peak at which a climb along it ended. It returns a
// point at which the ridge rises again, if there is one. trail is the climb's points.
//
// Such a ridge often has several peaks, as when a model's oscillation is out of phase with the data.
// No straight line stays on it, so neither far starts nor chains are likely to find the next. Each
// step here goes on as the last did, and climbs back to the ridge with its leading coordinate held.
// That costs several Hessians, so it is done only where those are sparse.
func (g Terrain) onward(o *oracle.Oracle, peak *Peak, trail []oracle.Point) (rise oracle.Point, found bool) {
	set := g.Settings
	if g.Graph == nil || set.RidgeSteps == 0 || len(trail) < set.LongClimb {
		return rise, false
	}
	near := slices.IndexFunc(trail, func(p oracle.Point) bool { return p.LogP > peak.LogP-set.ApproachFall })
	last, here := trail[max(0, near-1)], peak.Point
	for range set.RidgeSteps {
		heading := floats.SubTo(make([]float64, len(here.Y)), here.Y, last.Y)
		ahead := floats.AddTo(make([]float64, len(heading)), here.Y, heading)
		next := g.holding([]int{g.leading(heading)}).top(o, ahead, nil, set)
		if next.gaussian == nil || next.LogP < peak.LogP-set.RidgeFall {
			return rise, false
		}
		if next.LogP > here.LogP+valleyDepth {
			return next.Point, true
		}
		last, here = here, next.Point
	}
	return rise, false
}

// leading returns the coordinate that a step changes most, in units of Scale.
func (g Terrain) leading(step []float64) int {
	sizes := make([]float64, len(step))
	for j, v := range step {
		sizes[j] = math.Abs(v) / g.Scale[j]
	}
	return floats.MaxIdx(sizes)
}
