package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
)

const (
	// roundOverDraws is about how many times its draws a round costs, with its climbs.
	roundOverDraws = 2
	// leastRound is the fewest draws that make a round.
	leastRound = 4
	// leastScreened is the fewest draws that a ranking offers, however small the round.
	leastScreened = 4
	// Two log likelihoods are the same to within this absolute and this relative error.
	absoluteError, relativeError = 1e-9, 1e-14
)

// cover is the thorough search. It draws from the whole of the ranges, in rounds, until
// peaks stop turning up or a limit is reached.
func (s *searcher) cover(o *oracle.Oracle) Ending {
	set := s.settings
	wanted, limit := s.plan()
	roundSize := min(wanted, limit/roundOverDraws) / int64(set.Rounds)
	limit += o.Used()
	drawnBefore := s.draws
	plateau := new(plateau)
	for {
		// A round shrinks to fit the budget, so that even a starved search gives starts.
		n := max(leastRound, min(roundSize, o.Left()/(2*roundOverDraws)))
		before := o.Used()
		s.round(o, int(n), plateau)

		blind := s.atlas.best == nil || plateau.penalty()
		quiet := o.Used() >= 2*s.atlas.news
		recaptured := s.atlas.recaptured()
		enough := s.draws-drawnBefore >= wanted && quiet && recaptured && !blind
		atLimit := o.Used()+(o.Used()-before)/2 >= limit
		if blind && s.Evals == 0 {
			atLimit = o.Used() >= set.BlindEvals
		}
		switch {
		case len(s.atlas.leaders()) > set.MostPeaks:
			return TooManyModes
		case enough && (s.Evals == 0 || o.Exhausted()):
			return Finished
		case o.Exhausted():
			return OutOfBudget
		case atLimit && (!recaptured || !quiet && s.atlas.rivalled):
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
	if s.LogPrior == nil {
		return int64(set.RangeDraws), limit
	}
	return int64(set.PriorDraws), limit
}

// round makes n draws, and pursues the best of them and of the scans about known peaks.
func (s *searcher) round(o *oracle.Oracle, n int, plateau *plateau) {
	set := s.settings
	q := s.quantiles()
	s.atlas.terrain.Scale = q.scales()
	points, levels := s.draw(o, q, n)
	plateau.see(points, s.LogPrior)

	var draws []*candidate
	var drawLevels [][]float64
	for i, p := range points {
		if !p.Impossible() {
			draws = append(draws, &candidate{Point: p})
			drawLevels = append(drawLevels, levels[i])
		}
	}
	if len(draws) == 0 && s.atlas.best == nil {
		return
	}
	each := max(leastScreened, int(set.ScreenedShare*float64(n)/2))
	byHeight := highest(draws, each)
	byExcess := mostExcessive(draws, drawLevels, each)
	if !set.RankByExcess {
		byHeight, byExcess = highest(draws, 2*each), nil
	}
	if s.atlas.best == nil {
		s.learnSparsity(o, byHeight[0].Point)
	}
	e := effort{batch: set.ClimbBatch, allowance: int64(set.ClimbShare*float64(n)) + 1, reach: set.Reach}
	s.atlas.pursue(o, interleave(byHeight, byExcess), e)
	s.atlas.pursue(o, s.atRandom(draws), effort{batch: set.RandomClimbs, allowance: unlimited, reach: set.Reach})
	s.scan(o, n, e)
}

// draw returns n points of a Latin hypercube over the ranges, and the quantile levels of each.
func (s *searcher) draw(o *oracle.Oracle, q quantiles, n int) (points []oracle.Point, levels [][]float64) {
	ys := make([][]float64, n)
	levels = make([][]float64, n)
	for j := range q {
		for i, cell := range s.rng.Perm(n) {
			level := (float64(cell) + s.rng.Float64()) / float64(n)
			levels[i] = append(levels[i], level)
			ys[i] = append(ys[i], q.at(j, level))
		}
	}
	points = o.Points(ys)
	if !o.Exhausted() {
		s.draws += int64(n)
	}
	return points, levels
}

// mostExcessive returns the n draws that most exceed an additive fit to them all.
func mostExcessive(draws []*candidate, levels [][]float64, n int) (best []*candidate) {
	heights := make([]float64, len(draws))
	for i, c := range draws {
		heights[i] = c.LogP
	}
	excess := additiveResiduals(levels, heights)
	order := make([]int, len(excess))
	floats.ArgsortStable(excess, order)
	slices.Reverse(order)
	for _, i := range order[:min(n, len(order))] {
		best = append(best, draws[i])
	}
	return best
}

// atRandom returns a few of the draws to climb from in any case, one from each band of height.
func (s *searcher) atRandom(draws []*candidate) (chosen []*candidate) {
	sorted := highest(draws, len(draws))
	bands := s.settings.RandomClimbs
	for band := 0; band < bands && len(sorted) > 0; band++ {
		place := (float64(band) + s.rng.Float64()) / float64(bands)
		draw := sorted[int(place*float64(len(sorted)))]
		chosen = append(chosen, &candidate{Point: draw.Point, sure: true})
	}
	return chosen
}

// plateau watches whether the likelihood is the same at every draw.
type plateau struct {
	level        float64
	seen, varied bool
}

func (p *plateau) see(points []oracle.Point, logPrior func([]float64) float64) {
	for _, point := range points {
		if p.varied || logPrior == nil {
			return
		}
		if point.Impossible() {
			continue
		}
		logLik := point.LogP - logPrior(point.Y)
		if !p.seen {
			p.level, p.seen = logLik, true
		}
		p.varied = !(math.Abs(logLik-p.level) <= absoluteError+relativeError*math.Abs(logLik))
	}
}

// penalty reports whether the likelihood may be a number that stands for "impossible". A
// search then goes on as it does for -Inf.
func (p *plateau) penalty() bool { return p.seen && !p.varied && p.level < -1 }
