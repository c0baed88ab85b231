package audit

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/search/climb"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// usualProposals is about the number in a default run, against which a new component's
	// own draws are set.
	usualProposals = 3000
	// mostCandidates bounds those that an exploration ranks, and keptCandidates those that
	// it leaves to the next.
	mostCandidates, keptCandidates = 500, 100
	// A point is not followed if it is within nearby standard deviations, in root mean
	// square, of one that has been, unless its log density is higher by clearlyHigher.
	nearby, clearlyHigher = 0.7, 2
	// leastDrawDims is the dimension below which a component gets no fewer draws.
	leastDrawDims = 3
	// understatedDims is the most dimensions in which an arm is taken to bend.
	understatedDims = 10
)

// Found is what an exploration turned up.
type Found struct {
	Components []*proposal.Component
	Shares     []float64 // for each in the proposal
	Mass       float64   // the share of the target that they found and the proposal lacked
}

// Add adds what another exploration found.
func (f *Found) Add(other Found) {
	f.Components = slices.Concat(f.Components, other.Components)
	f.Shares = slices.Concat(f.Shares, other.Shares)
	f.Mass += other.Mass
}

// candidate is a point at which the proposal may fall short.
type candidate struct {
	Sample
	logCover float64 // the proposal's density, with the new components
	barren   int     // how many components in a row on its path have found next to nothing
	stretch  float64 // if not 0, how many times wider than the draws a component here may be
}

func heaviestFirst(a, b *candidate) int { return cmp.Compare(b.LogP-b.logCover, a.LogP-a.logCover) }

// Explorer looks beyond the points at which a proposal lacks the target's mass.
type Explorer struct {
	Settings Settings
	Archive  *Archive // which gets the new samples
	Proposal *proposal.Mixture
	// Used, if not nil, is the proposal of the last epoch. A fit creeps some way along an arm, and so
	// covers the very points that show it. Those still count as heavy if they were under Used.
	Used  *proposal.Mixture
	Draws []oracle.Point // of the chains
	// Thorough makes it follow lighter points too, and look for new ones: around the draws, at the
	// tips of every component, and far out.
	Thorough bool
	// Allowance is about the most evaluations that it may take, unless it is Thorough.
	Allowance int64
	regime.Regime
	Rand *rand.Rand

	found    Found
	q        *proposal.Density
	logZ     float64
	whole    map[proposal.Parameterisation]*proposal.Component // with the spread of all the draws
	scale    []float64                                         // of each unconstrained coordinate
	followed []*candidate                                      // the first point of each path
}

// Run explores. It puts a component at each of the heaviest few points, and draws from
// that. While a component's draws find mass that the proposal lacks, another is put at the
// heaviest of them, which walks along a thin arm.
//
// If a path is still finding mass after its last wave, unfinished is the end of it. If there is too little
// to go on, it is the centre of the proposal.
func (e *Explorer) Run(o *oracle.Oracle) (found Found, unfinished []float64) {
	if !e.prepare() {
		return Found{}, e.Proposal.Maps.Linear.Loc
	}
	end := o.Used() + e.Allowance
	var far []*candidate
	var tips [][]oracle.Point
	if e.Thorough {
		looks := []func(*oracle.Oracle){
			func(o *oracle.Oracle) { far = e.farOut(o) },
			func(o *oracle.Oracle) { tips = e.tipsOf(o, e.Proposal.Components) },
			e.wideDraws,
		}
		o.Together(len(looks), func(o *oracle.Oracle, i int) { looks[i](o) })
	}
	candidates := e.candidates(slices.Concat(e.Archive.Candidates, slices.Concat(tips...), e.Draws))
	if e.Noisy() {
		candidates = e.retest(o, candidates)
	}

	paths := far
	var unfollowed []*candidate
	for wave := range e.Settings.Waves {
		if wave < e.Settings.OpeningWaves {
			paths = e.openPaths(paths, candidates)
		}
		followed := min(len(paths), e.mostPaths())
		if !e.Thorough {
			followed = min(followed, int(max(0, end-o.Used()))/e.componentCost())
		}
		paths, unfollowed = paths[:followed], append(unfollowed, paths[followed:]...)
		if len(paths) == 0 {
			break
		}
		paths = e.follow(o, paths, candidates)
	}

	// A candidate stays for as long as it is unexplained.
	e.Archive.Candidates = nil
	for _, c := range slices.Concat(paths, unfollowed, candidates[:min(len(candidates), keptCandidates)]) {
		e.Archive.Candidates = append(e.Archive.Candidates, c.Point)
	}
	if len(paths) > 0 {
		unfinished = paths[0].Y
	}
	return e.found, unfinished
}

// prepare reports whether there is enough to go on.
func (e *Explorer) prepare() bool {
	space, linear := e.Proposal.Space, e.Proposal.Maps.Linear
	e.q = e.Proposal.Density()
	e.logZ = e.Archive.logIntegral()
	fallback := proposal.ComponentOf(proposal.Unconstrained, linear)
	e.whole = map[proposal.Parameterisation]*proposal.Component{}
	for _, in := range []proposal.Parameterisation{proposal.Natural, proposal.Unconstrained} {
		e.whole[in] = cmp.Or(space.Moments(in, oracle.Positions(e.Draws), linear.Loc), fallback)
	}
	for j := range space.Dim() {
		e.scale = append(e.scale, linear.SD(j))
	}
	return vec.Finite(e.logZ) && fallback != nil && len(e.Draws) > 1
}

// candidates returns those of the samples and of others that the proposal underrates,
// heaviest first. A place counts as covered by all that was ever drawn there, so that a tail
// which has proved empty does not crowd out the mouth of an arm.
func (e *Explorer) candidates(others []oracle.Point) (all []*candidate) {
	var drawn float64
	for _, source := range e.Archive.Sources {
		drawn += source.Count
	}
	logDrawn, used := math.Log(drawn), cmp.Or(e.Used, e.Proposal).Density()
	logProposed := func(s *Sample) float64 {
		site := s.in(e.q.Space)
		if e.Used == nil {
			return e.q.At(site)
		}
		return min(e.q.At(site), used.At(site))
	}
	// The proposal is one density and the sources are many, so it is asked first. A point that is lighter
	// than any exploration follows is of no use.
	var underrated []Sample
	for _, s := range unlocated(others) {
		if s.LogP-e.logZ-logProposed(&s) > math.Log(e.Settings.ThoroughHeavy) {
			underrated = append(underrated, s)
		}
	}
	addDensities(underrated, e.Archive.Sources, e.q.Space)
	for _, samples := range [][]Sample{underrated, e.Archive.Samples} {
		for i := range samples {
			s := &samples[i]
			logCover := s.LogG - logDrawn
			if s.LogP-e.logZ > logCover {
				logCover = max(logCover, logProposed(s))
			}
			if s.LogP-e.logZ > logCover {
				all = append(all, &candidate{Sample: *s, logCover: logCover})
			}
		}
	}
	slices.SortStableFunc(all, heaviestFirst)
	all = slices.CompactFunc(all, func(a, b *candidate) bool { return slices.Equal(a.Y, b.Y) })
	return all[:min(len(all), mostCandidates)]
}

// openPaths adds to paths the heaviest candidates that lie apart from each other, and from
// those that have been followed.
func (e *Explorer) openPaths(paths, candidates []*candidate) []*candidate {
	heavy := e.Settings.Heavy
	if e.Thorough {
		heavy = e.Settings.ThoroughHeavy * math.Exp(e.Noise()/2) // A mean of several estimates is still noisy.
	}
	offset := make([]float64, len(e.scale))
	for _, c := range slices.SortedStableFunc(slices.Values(candidates), heaviestFirst) {
		if len(paths) >= e.mostPaths() || c.LogP-e.logZ-c.logCover < math.Log(heavy) {
			break
		}
		standsFor := func(other *candidate) bool {
			e.q.Space.Periods.Offset(offset, c.Y, other.Y)
			floats.Div(offset, e.scale)
			return floats.Dot(offset, offset) < nearby*nearby*float64(len(offset)) && c.LogP < other.LogP+clearlyHigher
		}
		if !slices.ContainsFunc(e.followed, standsFor) {
			paths = append(paths, c)
			e.followed = append(e.followed, c)
		}
	}
	return paths
}

func (e *Explorer) drawsEach() int { return e.Settings.DrawsPerDim * max(len(e.scale), leastDrawDims) }

// mostPaths returns how many paths are followed at once.
func (e *Explorer) mostPaths() int {
	return min(e.Settings.Paths, max(farPaths, e.Settings.WaveEvals/e.componentCost()))
}

// componentCost returns about how many evaluations a new component takes.
func (e *Explorer) componentCost() int {
	if e.Noisy() {
		return e.drawsEach() + annealRounds*climb.AnnealCost(len(e.scale))
	}
	return e.drawsEach() + curvatureCost(len(e.scale)) + tipsCost(len(e.scale))
}
