package adapt

import (
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/verdict"
)

// pressingShare is the share of the draws that may lie past the trust region.
const pressingShare = 0.005

// Region returns the trust region of s, widened to hold the draws of an epoch.
func (s *State) Region(logs []*Log) *transform.TrustRegion {
	region := s.Kernel.Region
	for _, l := range logs {
		region = region.Including(oracle.Positions(l.Draws)...)
	}
	return region
}

// spreading returns a doubt if draws pressed on the trust region under which they were made.
func (l *Learner) spreading(s *State, draws []oracle.Point) []verdict.Finding {
	params := l.pressing(s.Kernel.Region, draws)
	if params == nil {
		return nil
	}
	return []verdict.Finding{{Kind: verdict.Spreading, Params: params}}
}

// pressing returns the parameters whose draws often lie past the trust region. It slows the
// chains there, so they can seem to agree without having seen what is beyond.
func (l *Learner) pressing(region *transform.TrustRegion, draws []oracle.Point) (params []int) {
	for i, j := range l.Space.Free() {
		past := 0.0
		for _, p := range draws {
			if region.Past(i, p.Y[i]) > 0 {
				past++
			}
		}
		if past > pressingShare*float64(len(draws)) {
			params = append(params, j)
		}
	}
	return params
}
