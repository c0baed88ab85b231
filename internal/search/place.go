package search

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
