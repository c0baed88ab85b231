package adapt

import (
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/adapt/audit"
	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/search/modes"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/verdict"
)

// labelledDraws is how many draws are sorted into modes, besides the peaks. It has a few in
// any mode with a twentieth of the mass.
const labelledDraws = 60

// Held describes the draws that await the closing audit.
type Held struct {
	Chains    [][]oracle.Point // evenly thinned
	Proposals int64            // the independence proposals that went into them
	// Hopeless is whether they have a fault that new ones would have too.
	Hopeless bool
	// GaveNaN tells of each point in the oracle's last batch. It is nil if none ever has.
	GaveNaN func(i int) bool
}

// Report is what the closing audit found.
type Report struct {
	// Replace is whether the draws are unsound, and are to be replaced. Doubts then says why.
	Replace bool
	Checks  []verdict.Check
	Doubts  []verdict.Finding
	Modes   *modes.Map
}

// Close makes the checks that draws must pass before they are released. It ends the epoch of
// was, whose logs these are, and Learn must be given the same ones.
func (l *Learner) Close(o *oracle.Oracle, was *State, logs []*Log, held Held, rng *rand.Rand) (*State, Report) {
	s := l.absorb(was, logs)
	s.Closing = new(audit.Found)
	draws := slices.Concat(held.Chains...)
	var r Report
	if len(draws) < 2 {
		return s, r // Every check stands as cut short.
	}
	s.measureVariation(o, logs, rng)
	r.note(verdict.Noise, s.VariationKnown)
	// New draws could lift the doubts in r.Doubts, but not the lasting ones.
	lasting := slices.Concat(l.noisyEdge(o, s, draws, rng), l.lostStart(s, held.Chains))

	*s.Closing = l.weigh(o, s, rng)
	r.note(verdict.Peaks, s.Basins == 1 || s.Weighs())
	r.Doubts = slices.Concat(l.spreading(was, draws), l.unweighed(s))
	r.note(verdict.Audit, s.Audits())
	var pooled *epoch
	if s.Weighs() {
		pooled = l.epochOf(held.Chains)
	}
	if s.Audits() {
		stop := l.necks(s, rng).Foresee(o, pooled.Draws)
		defer stop()
		r.Doubts = append(r.Doubts, l.checkMass(o, s, held, rng)...)
	}
	lasting = append(lasting, l.checkNecks(o, s, pooled, &r, rng)...)
	newDrawsMayPass := lasting == nil && !held.Hopeless && !s.undeclaredNoise()
	if r.Doubts != nil && newDrawsMayPass {
		return s, Report{Replace: true, Doubts: r.Doubts}
	}
	r.Doubts = append(r.Doubts, lasting...)

	r.Modes = l.findModes(o, s, draws)
	r.note(verdict.Modes, true)
	if held.GaveNaN != nil {
		r.Doubts = append(r.Doubts, l.checkFailures(o, s, draws, held, rng)...)
	}
	return s, r
}

// findModes tells the modes of some draws apart. One peak that one component covers needs no test.
func (l *Learner) findModes(o *oracle.Oracle, s *State, draws []oracle.Point) *modes.Map {
	points := modes.Peaks(o, s.Peaks, draws, l.Space.Periods())
	if len(points) != 1 || len(s.Kernel.Proposal.Components) > 1 {
		points = slices.Concat(vec.Thin(draws, labelledDraws), points)
	}
	return modes.Find(o, points, l.Space.Periods(), s.Regime)
}

// checkFailures looks for failed evaluations inside the mass.
func (l *Learner) checkFailures(o *oracle.Oracle, s *State, draws []oracle.Point, held Held, rng *rand.Rand) []verdict.Finding {
	found := audit.FindFailures(o, draws, held.GaveNaN, rng)
	if !found.Random && !found.Cuts {
		behind := audit.PeakAtAWall(o, s.Signs.Lesser, s.Kernel.Proposal.Maps.Linear.Diag, held.GaveNaN, rng)
		if behind != nil {
			found = audit.Failures{At: behind, Cuts: true}
		}
	}
	if found.At == nil {
		return nil
	}
	kind := verdict.NaNWall
	if found.Random {
		kind = verdict.RandomFailures
	} else if found.Cuts {
		kind = verdict.FailuresCut
	}
	return []verdict.Finding{{Kind: kind, At: l.Space.User(found.At), Value: found.Share}}
}

// note records that a check was made, and so is complete, or that it was not.
func (r *Report) note(name verdict.CheckName, made bool) {
	status := verdict.NotMade
	if made {
		status = verdict.Complete
	}
	r.Checks = append(r.Checks, verdict.Check{Name: name, Status: status})
}

// checkMass looks beyond the points at which the target most exceeds the proposal, and far out.
func (l *Learner) checkMass(o *oracle.Oracle, s *State, held Held, rng *rand.Rand) []verdict.Finding {
	explorer := l.explorer(s, slices.Concat(held.Chains...), rng)
	explorer.Thorough = true
	found, unfinished := explorer.Run(o)
	s.Closing.Add(found)
	if unfinished != nil {
		return []verdict.Finding{{Kind: verdict.Unweighed, At: l.Space.User(unfinished)}}
	}
	return l.missed(s, s.Kernel.Proposal, held.Chains, held.Proposals)
}

// checkNecks adds a doubt to r if the draws stop short in a neck or along a ridge, and gives s points from what
// they lack, for later maps to follow. It returns a doubt if there is a neck that it cannot check.
func (l *Learner) checkNecks(o *oracle.Oracle, s *State, held *epoch, r *Report, rng *rand.Rand) (lasting []verdict.Finding) {
	if !s.Weighs() {
		r.note(verdict.Necks, false)
		return nil
	}
	found := l.necks(s, rng).Check(o, held.Draws, held.leastESS)
	if found.Missed != nil {
		s.Necks = vec.Thin(slices.Concat(s.Necks, found.Points), l.Audit.NeckPoints)
		r.Doubts = append(r.Doubts, verdict.Finding{Kind: verdict.MissedMass, At: l.Space.User(found.Missed.Y), Value: found.Missed.Share})
	}
	r.note(verdict.Necks, s.ChecksNecks() && found.Unchecked == nil)
	if found.Unchecked == nil {
		return nil
	}
	var params []int
	for _, j := range found.Unchecked {
		params = append(params, l.Space.Free()[j])
	}
	return []verdict.Finding{{Kind: verdict.UncheckedNeck, Params: params}}
}

func (l *Learner) necks(s *State, rng *rand.Rand) audit.Necks {
	return audit.Necks{Settings: l.Audit, Proposal: s.Kernel.Proposal, Regime: s.Regime, Archive: &s.Archive, Retest: s.Necks != nil, Rand: rng}
}
