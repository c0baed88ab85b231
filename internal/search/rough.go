package search

import (
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/search/climb"
)

// These serve a run whose limit has stopped its search, and which is to give rough draws.

// Approach goes on from the best point of a search that was abandoned with no peak. It makes a pilot run of so many
// evaluations, and then climbs for as long as it is let.
func (s *Searcher) Approach(o *oracle.Oracle, best oracle.Point, evals int64) {
	if s.known.best != nil {
		return
	}
	ends, scale := s.pilotRuns(o, []oracle.Point{best}, int(evals/climb.MoveCost))
	s.known.terrain.Scale = scale
	s.known.pursue(o, candidatesAt(ends), effort{batch: 1, allowance: unlimited, hasty: true})
}

// Rough returns a result for a search that was abandoned after Approach. It starts the chains at the best peak if
// there is one, and otherwise at the given point.
func (s *Searcher) Rough(best []float64) Result {
	gaussian := transport.Diagonal(best, s.known.terrain.Scale)
	if s.known.best != nil {
		best, gaussian = s.known.best.Y, s.known.best.Gaussian
	}
	return Result{Regime: s.known.terrain.Regime, Gaussian: gaussian, Starts: slices.Repeat([][]float64{best}, s.Chains)}
}
