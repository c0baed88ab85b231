package audit

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/search/climb"
)

// Necks looks for mass that draws lack in the tails of scale hyperparameters.
//
// Among many parameters the importance weights say little. But the usual way to miss mass there is a
// map that does not follow a hierarchy into its neck, and Laplace's method sees that without the map.
type Necks struct {
	Settings
	Proposal *proposal.Mixture
	Graph    transport.Graph
	Rand     *rand.Rand
}

// Check returns the most that any tail lacks and some points from those that lack mass, or nil if chance
// would explain it all. The draws are worth ess independent ones.
func (n Necks) Check(o *oracle.Oracle, draws []oracle.Point, ess float64) (worst *Missed, points []oracle.Point) {
	maps := n.Proposal.Maps
	terrain := climb.Terrain{Scale: maps.Linear.Diag, Periods: n.Proposal.Space.Periods, Graph: n.Graph, Settings: n.Climb}
	// The map has seen all the draws, while at a single one a group's member can pass for its scale.
	var scales []int
	for _, j := range maps.Curved.ScaleRows() {
		scales = append(scales, maps.Curved.Rows[j].Coord)
	}
	chance := math.Sqrt(climb.TailShare * (1 - climb.TailShare) / ess)
	tolerated := n.TailSlack + n.TailErrors*chance
	for _, tail := range terrain.Tails(o, draws, scales) {
		lacking := tail.Share - climb.TailShare
		if !(lacking > tolerated) {
			continue
		}
		points = append(points, o.Points(tail.Draws(n.NeckPoints, n.Rand))...)
		if worst == nil || lacking > worst.Share {
			worst = &Missed{Share: lacking, Y: tail.Edge}
		}
	}
	return worst, slices.DeleteFunc(points, oracle.Point.Impossible)
}
