package verdict

import (
	"math"

	"github.com/nurs/nurs/internal/diag"
	"github.com/nurs/nurs/internal/draws"
)

const (
	// LeastDraws is the length below which a chain has no R-hat worth the name.
	LeastDraws = 50
	// margin is by how much a run aims beyond its goal, so that it seldom falls just short.
	margin = 1.05
	// Between two looks at the diagnostics the chains grow by at least leastGrowth, so that
	// there are few chances to pass by luck, and by at most mostGrowth, since an estimate
	// from chains that are far too short is poor.
	leastGrowth, mostGrowth = 1.12, 2
	// mostDraws keeps a guess within an int64.
	mostDraws = 1e9
	// dilution is the factor by which the chains grow at each look while a standard deviation is rough.
	dilution = 1.5
)

// Goal is what draws must reach for a run to stop.
type Goal struct {
	ESS float64
	// Ratios, if not nil, must give an evidence that is as precise.
	Ratios *Ratios
	// DrawsPerESS is a guess at how many draws make an effective one.
	DrawsPerESS float64
}

// Progress is how far draws are from a Goal.
type Progress struct {
	// More is about how many more draws each chain needs. It is 0 if they have reached the
	// goal, or plainly never will.
	More int64
	// Worst is the free parameter that fell short. The next look starts there, so that one
	// which fails is nearly always cheap.
	Worst int
	// Mixing holds the diagnostics of the free parameters, if all passed.
	Mixing []diag.Mixing
}

// Towards says how far chains of so many draws are from a goal. The sample may hold only
// some of those. first is the Worst of the last look.
func (s *Sample) Towards(goal Goal, have int64, first int) Progress {
	p := Progress{Worst: first}
	if have < LeastDraws {
		guess := margin * goal.ESS * max(1, goal.DrawsPerESS) / float64(len(s.Chains))
		p.More = int64(min(max(guess, LeastDraws), mostDraws)) - have
		return p
	}
	if len(s.Faults()) > 0 {
		return p
	}
	factor := s.shortfall(goal.ESS, &p)
	if p.Mixing != nil {
		factor = goal.Ratios.shortfall(goal.ESS)
		if len(s.roughSDs(p.Mixing, goal.ESS)) > 0 {
			factor = max(factor, dilution)
		}
		if factor == 0 {
			return p
		}
		p.Mixing = nil
	}
	if !(factor < mostGrowth) {
		factor = mostGrowth
	}
	p.More = int64(math.Ceil(float64(have) * (max(factor, leastGrowth) - 1)))
	return p
}

// shortfall returns about how many times longer the chains must be, and sets p.Worst. If
// they are long enough it sets p.Mixing instead.
func (s *Sample) shortfall(wantESS float64, p *Progress) float64 {
	a := draws.Analyser{Bounds: s.Bounds}
	free := s.free()
	limit := maxRhat(len(free))
	found := make([]diag.Mixing, len(free))
	for n := range free {
		i := (p.Worst + n) % len(free)
		m := a.Diagnose(s.Chains, free[i])
		ess := min(m.Bulk, m.Tail)
		if !(m.Rhat < limit && ess >= wantESS) {
			p.Worst = i
			return max(margin*wantESS/ess, (m.Rhat-1)/(limit-1))
		}
		found[i] = m
	}
	p.Mixing = found
	return 1
}
