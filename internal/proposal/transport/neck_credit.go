package transport

// closedNeckDivisor returns the number by which Best divides m's variance of the log
// weights. Neither that variance nor the likelihood can see that a closed neck holds
// beyond the draws, so a map is credited for its share of such rows.
func (s Settings) closedNeckDivisor(m Map) float64 {
	c, ok := m.(*Curved)
	if !ok || !s.ClosedNeckCredit {
		return 1
	}
	share := 0.0
	for j := range c.Rows {
		if c.Rows[j].Pinned {
			share += 1 / float64(len(c.Rows))
		}
	}
	return 1 + s.ClosedNeckWeight*share
}
