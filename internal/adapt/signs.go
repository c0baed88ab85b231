package adapt

import (
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/verdict"
)

// A sign of other mass that the run has no means to weigh stands against its draws, unless they explain it.

// stalledGap is how far above the best peak most draws may lie, as they can where that is a funnel's mouth.
const stalledGap = 3

// unreachedPeak returns a doubt if the search left a peak unweighed for being too low, and its climbs have proved to
// stall far short of the top. Most draws lie below a true peak, but these lie above the best that it found.
func (l *Learner) unreachedPeak(s *State, draws []oracle.Point) []verdict.Finding {
	if s.Signs.PassedOver == nil {
		return nil
	}
	typical := vec.Quantiles(oracle.LogDensities(draws), 0.5)[0]
	if typical < slices.Max(oracle.LogDensities(s.Peaks))+stalledGap+s.Luck(0) {
		return nil
	}
	return []verdict.Finding{{Kind: verdict.Unreached, At: l.Space.User(s.Signs.PassedOver)}}
}

// lostStart returns a doubt if a chain was started among mass whose density is unlike that at any draw of some
// chain. Chains that seldom cross between two parts can all end in one by chance, and the next proposal then forgets the other.
func (l *Learner) lostStart(s *State, chains [][]oracle.Point) []verdict.Finding {
	for _, draws := range chains {
		lowest, highest := vec.Range(oracle.LogDensities(draws))
		for _, p := range s.Signs.Started {
			if len(draws) > 0 && (p.LogP < lowest-outlierGap || p.LogP > highest+outlierGap) {
				return []verdict.Finding{{Kind: verdict.LostStart, At: l.Space.User(p.Y)}}
			}
		}
	}
	return nil
}
