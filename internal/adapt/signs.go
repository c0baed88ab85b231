package adapt

import (
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/verdict"
)

// A sign of other mass that the run has no means to weigh stands against its draws, unless they explain it.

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
