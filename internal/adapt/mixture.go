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
	if !s.Weighs {
		return 0
	}
	points, ess := vec.Thin(e.Draws, fittedDraws), e.ESS
	if e.climbing {
		ess = 0
	}
	draws := audit.NewDraws(points, ess)
	l.fitWith(s, s.Found, draws, l.StepsBefore, rng)
	lacking, s.Found = s.Found.Mass, audit.Found{}

	var found audit.Found
	if m := s.Kernel.Proposal; !s.Audited && !e.climbing && !e.escaped {
		s.Unweighed, found = s.Archive.Weigh(o.Part(int64(s.Size)), m.Space, s.Unweighed, l.Audit, rng)
		if l.Audits() {
			explorer := l.explorer(s, points, rng)
			explorer.Used = used
			explored, _ := explorer.Run(o.Part(allowance(m, s.Size)))
			found.Add(explored)
		}
	}
	l.fitWith(s, found, draws, l.StepsAfter, rng)
	return lacking + found.Mass
}

// auditAhead explores thoroughly before any draw is kept, and mends the proposal. It reports whether
// warm-up may end, which it may not if the epoch's draws, made with used, prove to lack mass.
//
// Were this left to the closing audit, what it found would come too late for the draws. Any lack too
// small to have them replaced would stay in them, and on average their tails would be thin.
func (l *Learner) auditAhead(o *oracle.Oracle, s *State, used *proposal.Mixture, e *epoch, rng *rand.Rand) (ready bool) {
	points := vec.Thin(e.Draws, fittedDraws)
	explorer := l.explorer(s, points, rng)
	explorer.Thorough = true
	found, _ := explorer.Run(o) // Only the closing audit counts as a check, so this one may be cut short.
	l.fitWith(s, found, audit.NewDraws(points, e.ESS), l.StepsAfter, rng)
	return l.missed(s, used, e.chains, e.tallies[independence].Count) == nil
}

// explorer returns one that starts from the proposal and the archive of s.
func (l *Learner) explorer(s *State, draws []oracle.Point, rng *rand.Rand) *audit.Explorer {
	return &audit.Explorer{Settings: l.Audit, Archive: &s.Archive, Proposal: s.Kernel.Proposal, Draws: draws, Noise: s.Noise, Rand: rng}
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
	if !l.Audits() {
		return nil
	}
	settings := l.Audit
	settings.RareShare *= math.Exp(audit.Luck(s.Noise))
	missed := s.Archive.Missed(q, chains, proposals, settings)
	if missed == nil {
		return nil
	}
	return []verdict.Finding{{Kind: verdict.MissedMass, At: l.Space.User(missed.Y), Value: missed.Share}}
}
