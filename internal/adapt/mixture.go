package adapt

import (
	"math"
	"math/rand/v2"

	"github.com/nurs/nurs/internal/adapt/audit"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/verdict"
)

const (
	// fittedDraws is how many of the chains' draws join the archive in a mixture's fit.
	fittedDraws = 1000
	// A component costs d² evaluations. So an exploration may spend the epoch's size only
	// while the components have 1/usefulShare of the proposal, and down to leastAllowance of it.
	usefulShare, leastAllowance = 3, 0.25
)

// refitMixture adds components where the proposal lacks mass, and fits them all. It returns
// the share of the mass that they found.
func (l *Learner) refitMixture(o *oracle.Oracle, s *State, used *proposal.Mixture, e *epoch, rng *rand.Rand) (lacking float64) {
	closing := s.Closing
	s.Closing = nil
	if !s.hasArchive() {
		return 0
	}
	points, ess := vec.Thin(e.Draws, fittedDraws), e.ESS
	if e.climbing {
		ess = 0
	}
	draws := audit.NewDraws(points, ess)
	if closing != nil { // It has explored already.
		l.fitWith(s, *closing, draws, l.StepsBefore+l.StepsAfter, rng)
		return closing.Mass
	}

	l.fitWith(s, audit.Found{}, draws, l.StepsBefore, rng)
	var found audit.Found
	if !e.climbing && !e.escaped {
		found = l.weigh(o, s, rng)
	}
	if !e.climbing && !e.escaped && s.Audits() {
		explorer := l.explorer(s, points, rng)
		explorer.Used, explorer.Allowance = used, allowance(s.Kernel.Proposal, s.Size)
		explored, _ := explorer.Run(o)
		found.Add(explored)
	}
	l.fitWith(s, found, draws, l.StepsAfter, rng)
	return found.Mass
}

// weigh goes on weighing the peaks, for no more than an epoch costs.
func (l *Learner) weigh(o *oracle.Oracle, s *State, rng *rand.Rand) (found audit.Found) {
	s.Unweighed, found = s.Archive.Weigh(o, s.Kernel.Proposal.Space, s.Unweighed, int(s.Size), l.Audit, rng)
	return found
}

// unweighed returns a doubt if any peak has yet to be weighed.
func (l *Learner) unweighed(s *State) []verdict.Finding {
	if s.Unweighed == nil {
		return nil
	}
	return []verdict.Finding{{Kind: verdict.Unweighed, At: l.Space.User(s.Unweighed[0].Pilot.At.Y)}}
}

// explorer returns one that starts from the proposal and the archive of s.
func (l *Learner) explorer(s *State, draws []oracle.Point, rng *rand.Rand) *audit.Explorer {
	return &audit.Explorer{Settings: l.Audit, Archive: &s.Archive, Proposal: s.Kernel.Proposal, Draws: draws, Regime: s.Regime, Rand: rng}
}

// fitWith adds new components to the proposal of s, and makes so many steps of EM.
func (l *Learner) fitWith(s *State, found audit.Found, draws *audit.Draws, steps int, rng *rand.Rand) {
	m := s.Kernel.Proposal.With(found.Components, found.Shares)
	s.Archive.Thin(m, l.Audit.MostSamples, rng)
	var peaks [][]float64
	if s.Basins > 1 {
		peaks = oracle.Positions(s.Peaks)
	}
	s.Kernel.Proposal = l.Mixture.Fit(m, s.Archive.Weighted(m.Space, draws), peaks, steps)
}

// allowance returns the evaluations for an exploration after an epoch of the given size.
func allowance(m *proposal.Mixture, size float64) int64 {
	if len(m.Components) <= 1 {
		return int64(size)
	}
	return int64(size * vec.Clip(usefulShare*m.ComponentShare(), leastAllowance, 1))
}

// missed returns a doubt if draws that were made with so many proposals from q lack mass
// which the archive has.
func (l *Learner) missed(s *State, q *proposal.Mixture, chains [][]oracle.Point, proposals int64) []verdict.Finding {
	if !s.Audits() {
		return nil
	}
	settings := l.Audit
	settings.RareShare *= math.Exp(audit.Luck(s.Noise()))
	missed := s.Archive.Missed(q, chains, proposals, settings)
	if missed == nil {
		return nil
	}
	return []verdict.Finding{{Kind: verdict.MissedMass, At: l.Space.User(missed.Y), Value: missed.Share}}
}
