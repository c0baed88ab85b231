package search

import (
	"cmp"
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/verdict"
)

const (
	// roundOverDraws is about how many times its draws a round costs, with its climbs.
	roundOverDraws = 2
	// leastRound is the fewest draws that make a round.
	leastRound = 4
	// leastScreened is the fewest draws that a ranking offers, however small the round.
	leastScreened = 4
	// Once a rugged density has had its draws, a round makes one in lateDrawsOneIn of them, and
	// scans in place of the rest. Scans are the likelier to hit one narrow peak among many.
	lateDrawsOneIn = 4
)

// cover is the thorough search. It draws from the whole of the ranges, in rounds. It ends once it has
// made its draws and there is no sign of unseen peaks, or else at its own limit, with a doubt if there is one.
// If the caller gave that limit, it is spent in any case.
func (s *Searcher) cover(o *oracle.Oracle) []verdict.Finding {
	set := s.settings
	wanted, limit := s.plan()
	size := max(leastRound, min(wanted, limit/roundOverDraws)/int64(set.Rounds))
	wanted += s.draws
	began := o.Used()
	s.lookedThrough = nil // Any look so far was not thorough.
	p := &pool{offered: map[*candidate]bool{}}
	for !s.known.tooMany() && !s.varies(o) {
		before := o.Used()
		s.round(o, p, size, s.draws >= wanted)

		if s.known.best == nil || s.Priors && p.penalised() { // The search begins once there is anything to see.
			began = o.Used()
			if began >= cmp.Or(s.Evals, set.BlindEvals) {
				return nil
			}
			continue
		}
		// Peaks are still turning up until as much has been spent since the last as before it.
		spent := o.Used() - began
		stillFinding := spent < 2*(s.known.lastFind-began)
		signOfUnseen := stillFinding || s.known.mayHideRivals() || s.known.mayHideMore()
		if s.Evals == 0 && s.draws >= wanted && !signOfUnseen {
			return nil
		}
		halfRound := (o.Used() - before) / 2
		if spent+halfRound < limit {
			continue
		}
		if stillFinding && s.known.several || s.known.mayHideRivals() {
			return []verdict.Finding{{Kind: verdict.Unfinished, Evals: o.Used()}}
		}
		return nil
	}
	return nil
}

// plan returns the least number of draws, and the most evaluations.
func (s *Searcher) plan() (draws, limit int64) {
	set := s.settings
	if s.Evals > 0 {
		return int64(set.PriorDraws), s.Evals
	}
	limit = set.BaseEvals + set.EvalsPerDim*int64(len(s.Ranges))
	if !s.Priors {
		return int64(set.RangeDraws), limit
	}
	return int64(set.PriorDraws), limit
}

// round makes so many draws, and pursues the best of them and of some scans about known peaks. late is
// whether the search has had all the draws that it wanted.
func (s *Searcher) round(o *oracle.Oracle, p *pool, size int64, late bool) {
	set := s.settings
	n := int(size)
	scans := min(n, set.ScansPerDim*len(s.Ranges))
	if s.rugged() {
		scans = max(scans, int(set.RuggedScans*float64(n)))
	}
	if s.rugged() && late {
		scans += n - n/lateDrawsOneIn
		n /= lateDrawsOneIn
	}
	s.restart(o)
	q := s.quantiles()
	s.known.terrain.Scale = q.scales()
	draws := candidatesAt(s.draw(o, q, n))
	p.add(draws, &s.Task)
	e := s.roundEffort(max(n, scans))
	if len(draws) > 0 {
		each := max(leastScreened, int(set.ScreenedShare*float64(n)))
		byHeight := p.take(p.logLiks, each)
		if s.known.best == nil {
			s.learnSparsity(o, byHeight[0].Point)
			s.known.pursue(o, byHeight, e) // The other rankings need some peaks.
		}
		additive, radial := s.byAdditiveExcess(p, each), s.byRadialExcess(p, each)
		s.known.pursue(o, interleave(byHeight, additive, radial), e)
		s.speculate(o, slices.Concat(s.standOuts(interleave(additive, radial)), s.atRandom(draws)), e)
	}
	s.known.retryStalled(o)
	s.lookAlongLines(o, true)
	s.stepIntegers(o)
	if len(q) > 1 && (s.known.several || s.rugged()) { // Lines through a lone peak have shown what scans would.
		s.scan(o, scans, e)
	}
}

// roundEffort returns what the climbs may cost in a round of so many draws or scans.
func (s *Searcher) roundEffort(points int) effort {
	set := s.settings
	relativeCost := float64(s.known.climbAllowance(len(s.Ranges))) / float64(s.known.climbAllowance(climbDims))
	allowance := int64(set.ClimbShare*max(1, relativeCost)*float64(points)) + 1
	return effort{batch: set.ClimbBatch, allowance: allowance, reach: set.Reach}
}

func (s *Searcher) byAdditiveExcess(p *pool, n int) []*candidate {
	return p.takeExcessive(additiveExcess(p.points, p.logLiks), n, s.settings)
}

func (s *Searcher) byRadialExcess(p *pool, n int) []*candidate {
	if s.Regime.Huge() {
		return nil
	}
	var shapes []*proposal.Component
	for _, peak := range s.known.worthWeighing() {
		if shape := s.Space.Tangent(peak.Gaussian); shape != nil {
			shapes = append(shapes, shape)
		}
	}
	return p.takeExcessive(radialExcess(p.points, p.logLiks, shapes, s.Space.Periods), n, s.settings)
}

// draw returns n points of a Latin hypercube over the ranges. Each is made only when it is to be
// evaluated, since a prior's quantiles can be slow and the run may be stopped meanwhile.
func (s *Searcher) draw(o *oracle.Oracle, q quantiles, n int) []oracle.Point {
	cells := make([][]int, len(q))
	for j := range cells {
		cells[j] = s.rng.Perm(n)
	}
	seed := s.rng.Uint64()
	points := make([]oracle.Point, n)
	form := func(y []float64, i int) {
		if points[i].Y == nil {
			rng := oracle.Stream(seed, i)
			for j := range q {
				y[j] = q.at(j, (float64(cells[j][i])+rng.Float64())/float64(n))
			}
			s.PutInOrder(y, rng)
			points[i].Y = slices.Clone(y)
		}
		copy(y, points[i].Y)
	}
	for i, logP := range o.Eval(n, form) {
		points[i].LogP = logP
	}
	s.draws += int64(n)
	return points
}

// speculate climbs from draws that are not tested for a dip. One such climb can cost more than a round allows,
// so what a round overspends is taken from the next.
func (s *Searcher) speculate(o *oracle.Oracle, candidates []*candidate, e effort) {
	s.credit += int64(s.settings.SpeculativeShare * float64(e.allowance))
	e.allowance = s.credit
	before, lastFind := o.Used(), s.known.lastFind
	s.known.pursue(o, candidates, e)
	if s.known.lastFind == lastFind {
		s.credit -= o.Used() - before
	}
}

// standOuts returns the first few of some draws whose excess stands out, to be climbed from although
// they passed the test for a dip. The way from a narrow mode's foot to a broad one often has none.
func (s *Searcher) standOuts(draws []*candidate) (chosen []*candidate) {
	for _, c := range draws {
		if c.standsOut && !c.climbed && len(chosen) < s.settings.StandOuts {
			chosen = append(chosen, &candidate{Point: c.Point, sure: true, unlike: true})
		}
	}
	return chosen
}

// atRandom returns a few of the draws to climb from in any case. They come in pairs, one from the
// lower half of the heights and one from the upper.
func (s *Searcher) atRandom(draws []*candidate) (chosen []*candidate) {
	sorted := highest(draws, len(draws))
	for i := range s.settings.RandomClimbs {
		place := (float64(1-i%2) + s.rng.Float64()) / 2
		draw := sorted[min(len(sorted)-1, int(place*float64(len(sorted))))]
		chosen = append(chosen, &candidate{Point: draw.Point, sure: true, unlike: true})
	}
	return chosen
}
