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
	// Replaceable is whether there is the budget to make new ones.
	Replaceable bool
	// GaveNaN tells of each point in the oracle's last batch. It is nil if none ever has.
	GaveNaN func(i int) bool
}

// Report is what the closing audit found.
type Report struct {
	// Replace is whether the draws are unsound, and are to be replaced. The rest is then empty.
	Replace bool
	Checks  []verdict.Check
	Doubts  []verdict.Finding
	Modes   *modes.Map // nil for one mode, or if they could not be told apart
}

func (r *Report) note(name verdict.CheckName, complete bool) {
	status := verdict.CutShort
	if complete {
		status = verdict.Complete
	}
	r.Checks = append(r.Checks, verdict.Check{Name: name, Status: status})
}

// Close makes the checks that draws must pass before they are released. It ends the epoch of
// was, whose logs these are, and Learn must be given the same ones.
func (l *Learner) Close(o *oracle.Oracle, was *State, logs []*Log, held Held, rng *rand.Rand) (*State, Report) {
	s := l.absorb(was, logs)
	s.Audited = true
	var r Report
	if len(slices.Concat(held.Chains...)) == 0 { // Nothing was held back, so the last epoch stands in.
		held.Chains = [][]oracle.Point{s.Last.Draws}
	}
	draws := slices.Concat(held.Chains...)
	if len(draws) < 2 {
		return s, r
	}

	l.measureNoise(o, s, draws, rng)
	ofNoise := l.noisyEdge(o, draws, rng)
	r.note(verdict.Noise, !o.Exhausted())
	r.Doubts = l.spreading(was, draws)
	l.checkPeaks(o, s, &r, rng)
	l.checkMass(o, s, held, &r, rng)
	if r.Doubts != nil && held.Replaceable && ofNoise == nil {
		s.Rest = 0 // The map may be at fault.
		return s, Report{Replace: true}
	}
	r.Doubts = append(r.Doubts, ofNoise...)

	if s.Basins > 1 || len(s.Kernel.Proposal.Components) > 1 {
		r.Modes = modes.Find(o, slices.Concat(vec.Thin(draws, labelledDraws), s.Peaks), l.Space.Periods(), s.Noise)
		if o.Exhausted() {
			r.Modes = nil
		}
		r.note(verdict.Modes, r.Modes != nil)
	} else {
		r.note(verdict.Modes, true)
	}
	if held.GaveNaN != nil {
		if y := audit.NaNWall(o, draws, held.GaveNaN, rng); y != nil {
			r.Doubts = append(r.Doubts, verdict.Finding{Kind: verdict.NaNWall, At: l.Space.User(y)})
		}
	}
	return s, r
}

// checkPeaks makes sure that every peak of the search has been weighed.
func (l *Learner) checkPeaks(o *oracle.Oracle, s *State, r *Report, rng *rand.Rand) {
	unweighed := func(y []float64) {
		r.Doubts = append(r.Doubts, verdict.Finding{Kind: verdict.Unweighed, At: l.Space.User(y)})
	}
	if !s.Weighs && s.Basins > 1 {
		// Only the chains weigh, and R-hat tells if each basin that matters has one.
		r.Checks = append(r.Checks, verdict.Check{Name: verdict.Peaks, Status: verdict.NotMade})
		if s.Rivals > l.Chains {
			unweighed(s.Peaks[len(s.Peaks)-1].Y)
		}
		return
	}
	part := o.Part(o.Left() / 2)
	s.Unweighed, s.Found = s.Archive.Weigh(part, s.Kernel.Proposal.Space, s.Unweighed, l.Audit, rng)
	starved := s.Unweighed != nil && (part.Used() == 0 || part.Exhausted())
	if s.Unweighed != nil {
		unweighed(s.Unweighed[0].Pilot.At.Y)
	}
	r.note(verdict.Peaks, !starved)
}

// checkMass looks beyond the points at which the target most exceeds the proposal, and far out.
func (l *Learner) checkMass(o *oracle.Oracle, s *State, held Held, r *Report, rng *rand.Rand) {
	if !l.Audits() {
		part, status := o.Part(o.Left()/2), verdict.NotMade
		r.Doubts = append(r.Doubts, l.beyondScales(part, s, held.Chains, rng)...)
		if part.Exhausted() { // A look that was begun and not finished has not passed.
			status = verdict.CutShort
		}
		r.Checks = append(r.Checks, verdict.Check{Name: verdict.Audit, Status: status})
		return
	}
	explorer := l.explorer(s, slices.Concat(held.Chains...), rng)
	explorer.Thorough = true
	found, complete := explorer.Run(o)
	s.Found.Add(found)
	r.note(verdict.Audit, complete)
	r.Doubts = append(r.Doubts, l.missed(s, s.Kernel.Proposal, held.Chains, held.Proposals)...)
}

// beyondScales returns a doubt if the draws stop short in a scale hyperparameter. It is the only look
// for missed mass among many parameters. It gives s points from what they lack, for later maps to follow.
func (l *Learner) beyondScales(o *oracle.Oracle, s *State, chains [][]oracle.Point, rng *rand.Rand) []verdict.Finding {
	if l.dim() <= l.AuditedDim || s.Noise > 0 || s.Graph == nil {
		return nil
	}
	e := &epoch{Sample: Sample{Draws: unwrap(slices.Concat(chains...), l.Space.Periods())}, chains: chains, axisTries: make([]float64, l.dim())}
	e.measureESS()
	if e.leastESS < l.MostEnoughESS { // So few draws are short of every tail.
		return nil
	}
	necks := audit.Necks{Settings: l.Audit, Proposal: s.Kernel.Proposal, Graph: s.Graph, Rand: rng}
	missed, points := necks.Check(o, e.Draws, e.leastESS)
	if missed == nil {
		return nil
	}
	s.Necks = vec.Thin(slices.Concat(s.Necks, points), l.Audit.NeckPoints)
	return []verdict.Finding{{Kind: verdict.MissedMass, At: l.Space.User(missed.Y), Value: missed.Share}}
}
