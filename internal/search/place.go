package search

import "github.com/nurs/nurs/internal/oracle"

// place returns a start for each chain. The chains are shared out among the peaks of the basins that matter.
//
// If there is only one, a chain that the caller placed in it stays where its pilot run ended. It may be in a part
// of the mass that no peak shows, such as a slab about a spike.
func (s *Searcher) place(arrivals []*candidate) (starts [][]float64) {
	leaders := s.known.leaders()
	for c := range s.Chains {
		starts = append(starts, leaders[c%len(leaders)].Y)
	}
	if s.Scatter || len(leaders) > 1 {
		return starts
	}
	for c, arrival := range arrivals {
		if arrival.home != nil && arrival.home.basin == leaders[0].basin {
			starts[c] = arrival.Y
		}
	}
	return starts
}

// withMass returns those of the caller's chains whose pilot runs ended among as much mass as the best peak has. It leaves
// that to the audit where there is one, and to the check of necks in a funnel.
func (s *Searcher) withMass(o *oracle.Oracle, arrivals []*candidate) (ends []oracle.Point) {
	terrain, best := s.known.terrain, s.known.best
	if s.Scatter || len(arrivals) == 0 || terrain.Audits() || terrain.Noisy() || best.InFunnel {
		return nil
	}
	typicalFall := float64(terrain.Dim) / 2 // from a Gaussian's peak to its draws
	floor := best.LogP - typicalFall + terrain.LogVolume(o, best.Point) - s.settings.Negligible
	for _, end := range arrivals {
		if end.LogP+terrain.LogVolume(o, end.Point) > floor {
			ends = append(ends, end.Point)
		}
	}
	return ends
}
