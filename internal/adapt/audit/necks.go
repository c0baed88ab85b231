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

// Necks looks for mass that draws lack where the target narrows: in the neck of a hierarchy, or along a ridge.
//
// No proposal that is fitted to the draws goes far into such a place, so the importance weights do not show it. But
// the marginal density of one coordinate can be followed there, by climbing in the others.
type Necks struct {
	Settings
	Proposal *proposal.Mixture
	Regime   regime.Regime
	// Archive gives the target's integral, where the regime audits.
	Archive *Archive
	// Retest is whether earlier draws have failed the check.
	Retest bool
	Rand   *rand.Rand
}

// NeckReport is what a check of necks found.
type NeckReport struct {
	// Missed is the most that any tail lacks, or nil if chance would explain it all.
	Missed *Missed
	// Points holds some from the tails that lack mass.
	Points []oracle.Point
	// Unchecked lists the coordinates that have a neck which no walk could measure.
	Unchecked []int
}

// Check sets the outermost 1% of some draws against the mass that a walk finds beyond them. The draws are worth
// ess independent ones. At a thousand, a tail fails if it has over about 2.3% of the mass.
//
// Where the regime audits, it walks along the necks and the longest tails of any coordinates. Elsewhere it walks along
// the tails of the scale hyperparameters alone.
func (n Necks) Check(o *oracle.Oracle, draws []oracle.Point, ess float64) (report NeckReport) {
	tails, unchecked := n.walk(o, draws)
	report.Unchecked = unchecked
	chance := math.Sqrt(climb.TailShare * (1 - climb.TailShare) / ess)
	tolerated := n.TailSlack + n.TailErrors*chance
	if n.Retest { // Otherwise draws that still lack the mass would pass by luck sooner or later.
		tolerated /= 2
	}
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

func (n Necks) terrain() climb.Terrain {
	return climb.Terrain{Scale: n.Proposal.Maps.Linear.Diag, Periods: n.Proposal.Space.Periods, Regime: n.Regime, Settings: n.Climb}
}

// Foresee lets spare workers make the walks along the longest tails in advance, where the regime audits. stop is as for Oracle.Ahead.
func (n Necks) Foresee(o *oracle.Oracle, draws []oracle.Point) (stop func()) {
	terrain := n.terrain()
	return o.Ahead(1, func(spare *oracle.Oracle) { terrain.ForeseeLongTails(spare, draws) })
}

// walk returns the tails that the regime allows it to measure, and the necks that it could not.
func (n Necks) walk(o *oracle.Oracle, draws []oracle.Point) (tails []climb.Tail, unchecked []int) {
	terrain := n.terrain()
	scales, necks := terrain.Scales(o, draws)
	var undescribed []int
	switch {
	case !n.Regime.ChecksNecks():
		undescribed = necks
	case n.Regime.Audits():
		tails, undescribed = terrain.LongTails(o, draws, necks, n.Archive.logIntegral(), n.Rand)
	case necks != nil || n.Regime.Graph != nil: // Dense Hessians are too costly for a scale that the draws show to be well known.
		tails, undescribed = terrain.Tails(o, draws, scales)
	}
	for _, j := range necks {
		if slices.Contains(undescribed, j) {
			unchecked = append(unchecked, j)
		}
	}
	return tails, unchecked
}
