package audit

import (
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/search/climb"
)

// BeyondScales returns the mass that draws lack in the tail of a scale hyperparameter, or nil if that
// is too little to matter. The draws are worth ess independent ones.
//
// Among many parameters the importance weights say little. But the usual way to miss mass there is a
// map that does not follow a hierarchy into its neck, and Laplace's method sees that without the map.
func BeyondScales(o *oracle.Oracle, m *proposal.Mixture, graph transport.Graph, draws []oracle.Point, ess float64, s Settings) (worst *Missed) {
	terrain := climb.Terrain{Scale: m.Maps.Linear.Diag, Periods: m.Space.Periods, Graph: graph, Settings: s.Climb}
	tolerated := max(s.ToleratedTail, s.UnseenDraws/ess)
	for _, tail := range terrain.Tails(o, draws) {
		if tail.Share > tolerated && (worst == nil || tail.Share > worst.Share) {
			worst = &Missed{Share: tail.Share, Y: tail.Edge}
		}
	}
	return worst
}
