package search

import (
	"cmp"
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/proposal/transport"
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

// cover is the thorough search. It draws from the whole of the ranges, in rounds, until
// peaks stop turning up or a limit is reached.
func (s *searcher) cover(o *oracle.Oracle) Ending {
	set := s.settings
	wanted, limit := s.plan()
	roundSize := min(wanted, limit/roundOverDraws) / int64(set.Rounds)
	since := o.Used() // when there was first anything to see
	drawnBefore := s.draws
	p := &pool{offered: map[*candidate]bool{}}
	for {
		// A round shrinks to fit the budget, so that even a starved search gives starts.
		n := max(leastRound, min(roundSize, o.Left()/(2*roundOverDraws)))
		before := o.Used()
		scans := min(n, int64(set.ScansPerDim*len(s.Ranges)))
		if s.rugged() {
			scans = max(scans, int64(set.RuggedScans*float64(n)))
		}
		if s.rugged() && s.draws-drawnBefore >= wanted {
			scans += n - n/lateDrawsOneIn
			n /= lateDrawsOneIn
		}
		s.round(o, p, int(n), int(scans))

		blind := s.known.best == nil || s.Priors && p.penalised()
		if blind {
			since = o.Used()
		}
		quiet := o.Used()-since >= 2*(s.known.lastFind-since)
		resolved := s.resolved()
		recaptured := resolved || s.known.recaptured(set.NearTop)
		enough := s.draws-drawnBefore >= wanted && quiet && recaptured && !blind
		atLimit := o.Used()+(o.Used()-before)/2 >= since+limit
		if blind {
			atLimit = o.Used() >= cmp.Or(s.Evals, set.BlindEvals)
		}
		switch {
		case s.noisy(o):
			return Noisy
		case len(s.known.leaders()) > set.MostPeaks:
			return TooManyModes
		case o.Exhausted():
			return OutOfBudget
		case enough && s.Evals == 0:
			return Finished
		case atLimit && (!resolved && !s.known.recaptured(set.DoubtfulGap) || !quiet && s.known.several):
			return StillFinding
		case atLimit:
			return Finished
		}
	}
}

// plan returns the least number of draws, and the most evaluations.
func (s *searcher) plan() (draws, limit int64) {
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

// round makes n draws, and pursues the best of them and of so many scans about known peaks.
func (s *searcher) round(o *oracle.Oracle, p *pool, n, scans int) {
	set := s.settings
	if s.Scatter && len(s.Starts) == 1 && s.known.basins() > 1 && !s.restarted {
		s.restart(o)
	}
	q := s.quantiles()
	s.known.terrain.Scale = q.scales()
	draws := candidatesAt(s.draw(o, q, n))
	p.add(draws, &s.Task)
	costlier := max(1, float64(s.known.climbAllowance(len(q)))/float64(s.known.climbAllowance(climbDims)))
	e := effort{batch: set.ClimbBatch, allowance: int64(set.ClimbShare*costlier*float64(max(n, scans))) + 1, reach: set.Reach}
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
	s.scan(o, scans, e)
}

func (s *searcher) byAdditiveExcess(p *pool, n int) []*candidate {
	if !s.settings.AdditiveExcess {
		return nil
	}
	return p.takeExcessive(additiveExcess(p.points, p.logLiks), n, s.settings)
}

func (s *searcher) byRadialExcess(p *pool, n int) []*candidate {
	if !s.settings.RadialExcess || len(s.Ranges) > transport.DenseLimit {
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

// draw returns n points of a Latin hypercube over the ranges.
func (s *searcher) draw(o *oracle.Oracle, q quantiles, n int) []oracle.Point {
	ys := make([][]float64, n)
	for j := range q {
		for i, cell := range s.rng.Perm(n) {
			level := (float64(cell) + s.rng.Float64()) / float64(n)
			ys[i] = append(ys[i], q.at(j, level))
		}
	}
	for _, y := range ys {
		s.PutInOrder(y, s.rng)
	}
	points := o.Points(ys)
	if !o.Exhausted() {
		s.draws += int64(n)
	}
	return points
}

// speculate climbs from draws that show no dip. One such climb can cost more than a round allows,
// so what a round overspends is taken from the next.
func (s *searcher) speculate(o *oracle.Oracle, candidates []*candidate, e effort) {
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
func (s *searcher) standOuts(draws []*candidate) (chosen []*candidate) {
	for _, c := range draws {
		if c.standsOut && !c.climbed && len(chosen) < s.settings.StandOuts {
			chosen = append(chosen, &candidate{Point: c.Point, sure: true, unlike: true})
		}
	}
	return chosen
}

// atRandom returns a few of the draws to climb from in any case. They come in pairs, one from the
// lower half of the heights and one from the upper.
func (s *searcher) atRandom(draws []*candidate) (chosen []*candidate) {
	sorted := highest(draws, len(draws))
	for i := range s.settings.RandomClimbs {
		place := (float64(1-i%2) + s.rng.Float64()) / 2
		draw := sorted[min(len(sorted)-1, int(place*float64(len(sorted))))]
		chosen = append(chosen, &candidate{Point: draw.Point, sure: true, unlike: true})
	}
	return chosen
}
