package audit

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/search/climb"
)

// Necks looks for mass that draws lack in the tails of scale hyperparameters.
//
// Among many parameters the importance weights say little. But the usual way to miss mass there is a
// map that does not follow a hierarchy into its neck, and Laplace's method sees that without the map.
type Necks struct {
	Settings
	Proposal *proposal.Mixture
	Regime   regime.Regime
	Rand     *rand.Rand
}

// NeckReport is what a check of necks found.
type NeckReport struct {
	// Missed is the most that any tail lacks, or nil if chance would explain it all.
	Missed *Missed
	// Points holds some from the tails that lack mass.
	Points []oracle.Point
	// Unchecked lists the coordinates in which the map has a neck, and which Laplace's method does not describe.
	Unchecked []int
}

// Check sets the tails of some draws against Laplace's. The draws are worth ess independent ones.
func (n Necks) Check(o *oracle.Oracle, draws []oracle.Point, ess float64) (report NeckReport) {
	maps := n.Proposal.Maps
	terrain := climb.Terrain{Scale: maps.Linear.Diag, Periods: n.Proposal.Space.Periods, Regime: n.Regime, Settings: n.Climb}
	// The map has seen all the draws, while at a single one a group's member can pass for its scale.
	scales, necks := maps.Curved.Scales(), maps.Curved.Necks()
	if necks == nil && n.Regime.Graph == nil { // Dense Hessians are too costly for a mere suspect.
		return report
	}
	tails, undescribed := terrain.Tails(o, draws, scales)
	for _, j := range undescribed {
		if slices.Contains(necks, j) {
			report.Unchecked = append(report.Unchecked, j)
		}
	}
	chance := math.Sqrt(climb.TailShare * (1 - climb.TailShare) / ess)
	tolerated := n.TailSlack + n.TailErrors*chance
	for _, tail := range tails {
		lacking := tail.Share - climb.TailShare
		if !(lacking > tolerated) {
			continue
		}
		report.Points = append(report.Points, o.Points(tail.Draws(n.NeckPoints, n.Rand))...)
		if report.Missed == nil || lacking > report.Missed.Share {
			report.Missed = &Missed{Share: lacking, Y: tail.Edge}
		}
	}
	report.Points = slices.DeleteFunc(report.Points, oracle.Point.Impossible)
	return report
}
