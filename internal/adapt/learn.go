package adapt

import (
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/verdict"
)

const (
	// A fit is exact beyond the draws only if independence proposals are accepted at
	// exactAcceptance, and every coordinate has exactESS effective draws.
	exactAcceptance, exactESS = 2.0 / 3, 20
	// With LinesOnly, or among too many parameters for a matrix, each dimension up to cheapDims adds only one
	// effective draw to what ends warm-up.
	cheapDims = 200
	// mostThinning is the factor by which a slow epoch may space the kept draws further apart.
	// One long stay makes an epoch seem very slow, and sparse draws would take for ever to outweigh it.
	mostThinning = 2
)

// Review is what an epoch showed.
type Review struct {
	// Doubts says why its draws, and any before them, are unsound.
	Doubts []verdict.Finding
	// Suspicions say what may be keeping the run from releasing any, in case it ends before it does.
	Suspicions []verdict.Finding
	// Unsettled is whether the chains were still on their way to the mass.
	Unsettled bool
	// Leaders, if not nil, holds for each chain the one from whose position it should go on.
	Leaders []int
	// Ready is whether the next epoch's draws are likely to be worth keeping.
	Ready bool
	// Hopeless is whether no other draws would be any better, since they have gone so far that no fit
	// can follow, or the density has noise that the caller has not declared.
	Hopeless bool
}

// Fate says what becomes of the draws of an epoch.
type Fate int

// The fates, in the order in which checkpoints store them.
const (
	WarmingUp Fate = iota // they are discarded
	Holding               // they are kept, but held back until the closing audit
	Released              // they are handed out
)

// Learn ends an epoch whose draws have some fate, and returns the state for the next.
func (l *Learner) Learn(o *oracle.Oracle, was *State, logs []*Log, fate Fate, rng *rand.Rand) (*State, Review) {
	s := l.absorb(was, logs)
	k := *s.Kernel
	k.Moves = slices.Clone(k.Moves)
	s.Kernel = &k
	e, outlier := l.poolSettled(o, s, logs, fate)
	if e == nil {
		l.refitMixture(o, s, was.Kernel.Proposal, &epoch{Sample: s.Last}, rng)
		return s, Review{}
	}
	review := Review{Leaders: leaders(outlier, rng), Doubts: l.spreading(was, e.Draws)}
	review.Unsettled = e.climbing || review.Leaders != nil
	k.Region = k.Region.Including(oracle.Positions(e.Draws)...)

	if !e.climbing && (!s.VariationKnown || s.tooNoisy()) {
		s.measureVariation(o, logs, rng)
		if was.tooNoisy() && s.tooNoisy() {
			return s, Review{Doubts: []verdict.Finding{{Kind: verdict.TooNoisy}}}
		}
	}
	review.Hopeless = e.escaped || s.undeclaredNoise()

	// No draw should be kept under a map that a poorer sample has made, or that the closing audit has faulted.
	due := fate == WarmingUp && (l.hasEnoughDraws(e, was) || was.Closing != nil)
	logWeightVar := l.refitMaps(s, e, due)
	tuneSpacings(&k, e, was.Kernel.Proposal.Maps.Linear, mostAcceptance(s.Noise()))
	lacking := l.refitMixture(o, s, was.Kernel.Proposal, e, rng)
	if !e.climbing && was.Closing == nil {
		review.Doubts = append(review.Doubts, l.missed(s, was.Kernel.Proposal, e.chains, e.tallies[independence].Count)...)
	}

	sound := !review.Unsettled && review.Doubts == nil && s.Unweighed == nil
	learnt := sound && l.learntEnough(e, was, logWeightVar, lacking)
	review.Ready = !s.tooNoisy() && (review.Hopeless || learnt)
	review.Suspicions = l.unweighed(s)
	if fate == Holding {
		review.Suspicions = append(review.Suspicions, l.noisyEdge(o, s, e.Draws, rng)...)
	}
	l.planNext(s, e, fate)
	return s, review
}

// planNext sets the length of the epoch that follows e, and the shares of its moves.
func (l *Learner) planNext(s *State, e *epoch, fate Fate) {
	s.Last, s.Yield = e.Sample, e.yield()
	tau := e.tau
	if fate != WarmingUp {
		tau = min(tau, mostThinning*drawsPerTau*drawsPerTau*float64(s.MovesPerDraw))
	}
	switch {
	case fate == Released:
		s.Size = max(s.Size, l.ReleasedGrowth*min(s.Size, float64(e.evals()))) // The closing audit ends an epoch early.
	case e.climbing:
		s.Last = Sample{}
		s.Size *= l.ClimbingGrowth
	default:
		s.Size *= l.Growth
	}
	s.Worth = l.worth(s.Worth, e, s.Noise())
	l.plan(s, l.spend(s), tau)
}

// poolSettled pools the logs of the chains that are worth learning from, and marks the outlier
// chains. It returns nil if the epoch ended before any had enough draws.
func (l *Learner) poolSettled(o *oracle.Oracle, s *State, logs []*Log, fate Fate) (e *epoch, outlier []bool) {
	var chains []int
	var long []*Log
	for c, log := range logs {
		if len(log.Draws) >= leastLogged {
			chains, long = append(chains, c), append(long, log)
		}
	}
	if long == nil {
		return nil, nil
	}
	leftOut := s.outlierChains(o, long, fate)
	outlier = make([]bool, len(logs))
	for i, c := range chains {
		outlier[c] = leftOut[i]
	}
	return pool(long, leftOut, l.Space.Periods()), outlier
}

// absorb returns a copy of was whose archive is its own, and has the epoch's proposals.
func (l *Learner) absorb(was *State, logs []*Log) *State {
	s := *was
	s.Archive = s.Archive.Clone()
	if !s.hasArchive() || s.Closing != nil {
		return &s
	}
	s.Archive.Candidates = append(s.Archive.Candidates, s.Peaks...)
	var points []oracle.Point
	count := 0
	for _, log := range logs {
		points = append(points, log.Proposed...)
		count += log.Proposals
		if log.Heaviest.Y != nil {
			s.Archive.Candidates = append(s.Archive.Candidates, log.Heaviest)
		}
		s.Archive.Candidates = append(s.Archive.Candidates, log.Draws[max(0, len(log.Draws)-1):]...)
	}
	s.Archive.Forget(l.Audit.MostSources)
	s.Archive.Add(s.Kernel.Proposal, count, points)
	return &s
}

// learntEnough reports whether an epoch has had enough effective draws for a usable fit, or has shown
// that the fit that it had was exact, and whether its proposal lacked little of the mass.
func (l *Learner) learntEnough(e *epoch, was *State, logWeightVar, lacking float64) bool {
	if lacking > l.Tolerable && !l.stalled(e, was) {
		return false
	}
	if logWeightVar < l.Exact && e.acceptance() > exactAcceptance && e.leastESS > exactESS {
		return true
	}
	return l.hasEnoughDraws(e, was)
}

// stalled reports whether an epoch's yield was little better than that of the one before. Warm-up has then
// stopped paying, and less will do to end it.
func (l *Learner) stalled(e *epoch, was *State) bool { return e.yield() < (1+l.WarmupGain)*was.Yield }

// hasEnoughDraws reports whether an epoch has had enough effective draws for a usable fit.
func (l *Learner) hasEnoughDraws(e *epoch, was *State) bool {
	d := l.dim()
	enough := l.EnoughESS + l.EnoughESSPerDim*float64(d)
	if !was.Weighs() {
		enough = l.EnoughESS + float64(min(d, cheapDims))
	}
	enough = min(enough, l.MostEnoughESS)
	if l.stalled(e, was) {
		enough *= l.StalledShare
	}
	return e.ESS >= enough && e.leastESS >= enough/2
}
