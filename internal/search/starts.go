package search

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/search/climb"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// A scattered start is pulled in by pullIn at a time, down to leastScatter, while its log
	// density is more than absurdFall + absurdFallPerDim·d below the caller's start.
	pullIn, leastScatter         = 5, 1e-9
	absurdFall, absurdFallPerDim = 20, 5
	// pullInChance is a rough chance that a try has to be pulled in.
	pullInChance = 0.6
	// narrowLead is by how much the caller's start must beat all the scattered ones to be
	// kept among them. It may be on a narrow peak.
	narrowLead = 2
	// mostScaleTurns is the share of a period that an angle's scale may be.
	mostScaleTurns = 1.0 / 3
	// drawsPerStart is the size of a batch, for each chain, in a search for any start at all.
	drawsPerStart = 25
)

// fromStarts makes a pilot run from each chain's start, and climbs from where those end. It returns those ends.
func (s *Searcher) fromStarts(o *oracle.Oracle) (arrivals []*candidate) {
	if len(s.Starts) == 0 {
		return nil
	}
	starts := s.Starts
	if s.Scatter && len(starts) == 1 {
		starts = scatter(o, starts[0], s.Chains, 1, s.rng)
	}
	return s.climbFrom(o, starts, s.settings.PilotSweeps, s.settings.StartClimbs)
}

// restart scatters more starts about the caller's, on ever smaller scales, since a unit may be far more than
// the caller meant. Their pilot runs are twice as long as the first. It acts once, when there are several basins.
func (s *Searcher) restart(o *oracle.Oracle) {
	set := s.settings
	if s.restarted || !s.Scatter || len(s.Starts) != 1 || s.known.basins() < 2 || set.Restarts == 0 {
		return
	}
	s.restarted = true
	var starts []oracle.Point
	reach := 1.0
	for range set.Restarts {
		reach /= pullIn
		starts = append(starts, scatter(o, s.Starts[0], set.StartClimbs, reach, s.rng)...)
	}
	s.climbFrom(o, starts, 2*set.PilotSweeps*set.Restarts, len(starts))
}

// climbFrom makes pilot runs of so many sweeps in all from some starts, and returns their ends. It climbs from the
// highest so many of those, and from any other that does not slope towards a peak.
func (s *Searcher) climbFrom(o *oracle.Oracle, starts []oracle.Point, sweeps, climbs int) (arrivals []*candidate) {
	n := len(starts)
	movesEach := (sweeps*len(s.Ranges) + n - 1) / n
	ends, scale := s.pilotRuns(o, starts, movesEach)
	arrivals = candidatesAt(ends)

	candidates := highest(arrivals, len(arrivals))
	if !s.Regime.Large() {
		for _, c := range candidates[:min(len(candidates), climbs)] {
			c.sure, c.patient = true, true
		}
	}
	s.known.terrain.Scale = scale
	if s.known.best == nil {
		s.deferNeck(candidates)
		s.learnSparsity(o, candidates[0].Point)
	}
	s.known.pursue(o, candidates, effort{batch: climbs, allowance: unlimited, hasty: true})
	return arrivals
}

// deferNeck swaps the first two candidates, among parameters enough to have a neck. A pilot run that
// goes down one ends highest, and that is the worst place for the first climb and the first measurements.
func (s *Searcher) deferNeck(highestFirst []*candidate) {
	if len(highestFirst) >= 2 && !s.Regime.Tiny() {
		highestFirst[0], highestFirst[1] = highestFirst[1], highestFirst[0]
	}
}

// learnSparsity finds which coordinates interact. It allows for the roughness at this point, which may
// be far from the mass and says nothing of that at a peak.
func (s *Searcher) learnSparsity(o *oracle.Oracle, at oracle.Point) {
	terrain := s.known.terrain
	if terrain.Tiny() || terrain.Huge() || terrain.Stochastic {
		return
	}
	terrain.Roughness = s.known.roughnessAt(o, at, terrain.Scale)
	s.known.terrain.Graph = terrain.Sparsity(o, at, s.rng)
}

// scatter returns n starts about a point. They come in opposite pairs, up to furthest away
// in each coordinate. Since scales are unknown, each is pulled in until its density is not
// absurdly low.
func scatter(o *oracle.Oracle, from oracle.Point, n int, furthest float64, rng *rand.Rand) []oracle.Point {
	d := len(from.Y)
	starts := slices.Repeat([]oracle.Point{from}, n)
	offsets := oppositePairs(n, d, rng)
	floor := from.LogP - float64(absurdFall+absurdFallPerDim*d)
	best := math.Inf(-1)
	var reaches []float64
	for reach := furthest; reach > leastScatter; reach /= pullIn {
		reaches = append(reaches, reach)
	}
	tries := oracle.Apart(o, n, func(o *oracle.Oracle, c int) oracle.Point {
		last := oracle.Point{LogP: math.Inf(-1)}
		form := func(y []float64, i int) { floats.AddScaledTo(y, from.Y, reaches[i], offsets[c]) }
		o.Until(len(reaches), form, pullInChance, func(i int, logP float64) bool {
			last = oracle.Point{Y: make([]float64, d), LogP: logP}
			form(last.Y, i)
			return logP >= floor
		})
		return last
	})
	for c, p := range tries {
		if p.LogP >= floor {
			starts[c] = p
			best = max(best, p.LogP)
		}
	}
	if from.LogP > best+narrowLead {
		starts[0] = from
	}
	return starts
}

// oppositePairs returns n uniform points of the cube from -1 to 1, of which every second is
// minus the one before.
func oppositePairs(n, d int, rng *rand.Rand) [][]float64 {
	offsets := make([][]float64, n)
	for c := range offsets {
		offsets[c] = make([]float64, d)
		if c%2 == 1 {
			floats.ScaleTo(offsets[c], -1, offsets[c-1])
			continue
		}
		for j := range d {
			offsets[c][j] = 2*rng.Float64() - 1
		}
	}
	return offsets
}

// pilotRuns makes so many moves from each start. It returns where the runs end, and the
// median of the scales that they found. A run that goes down a neck finds absurdly small ones.
func (s *Searcher) pilotRuns(o *oracle.Oracle, starts []oracle.Point, moves int) (ends []oracle.Point, scale []float64) {
	d, n := len(s.Ranges), len(starts)
	unit := transport.Diagonal(starts[0].Y, slices.Repeat([]float64{1}, d))
	seed := s.rng.Uint64()
	pilots := oracle.Apart(o, n, func(o *oracle.Oracle, c int) climb.Pilot {
		pilot := climb.NewPilot(starts[c], unit)
		pilot.Turn = c * d / n
		pilot, _ = pilot.Run(o, moves, oracle.Stream(seed, c))
		return pilot
	})

	for _, pilot := range pilots {
		ends = append(ends, pilot.At)
	}
	scale = make([]float64, d)
	logScales := make([]float64, n)
	for j := range scale {
		for c, pilot := range pilots {
			logScales[c] = math.Log(pilot.Scale(j))
		}
		scale[j] = math.Exp(vec.Quantiles(logScales, 0.5)[0])
		if period := s.Space.Periods.Of(j); period > 0 {
			scale[j] = min(scale[j], mostScaleTurns*period)
		}
	}
	return ends, scale
}

// anyStarts returns a start for each chain, the best of a few draws from the priors. It
// returns nil if none has any density.
func (s *Searcher) anyStarts(o *oracle.Oracle) (starts []oracle.Point) {
	q := s.quantiles()
	var found []*candidate
	for len(found) < s.Chains && s.draws < s.settings.BlindEvals {
		found = append(found, candidatesAt(s.draw(o, q, drawsPerStart*s.Chains))...)
	}
	found = highest(found, s.Chains)
	for c := 0; c < s.Chains && len(found) > 0; c++ {
		starts = append(starts, found[c%len(found)].Point)
	}
	return starts
}

// mirror tries the best peak with the sign of every unbounded parameter changed. Parameters that
// enter as products or squares have a twin there, which may be far beyond any other candidate.
func (s *Searcher) mirror(o *oracle.Oracle) {
	best := s.known.best
	y := slices.Clone(best.Y)
	for j, b := range s.Space.Bounds {
		if b.Kind == transform.None {
			y[j] = -y[j]
		}
	}
	if s.known.explaining(oracle.Point{Y: y, LogP: best.LogP}) != nil {
		return
	}
	twin := o.Points([][]float64{y})[0]
	if twin.LogP > best.LogP-s.settings.Comparable {
		s.known.pursue(o, candidatesAt([]oracle.Point{twin}), effort{batch: 1, allowance: unlimited})
	}
}

// farStarts climbs from points that lie far apart, until one leads to another peak that matters.
// It goes on while the climbs have been cheap, and for each further basin that they find, much
// as in the stopping rules of Boender and Rinnooy Kan (Mathematical Programming 37, 1987).
func (s *Searcher) farStarts(o *oracle.Oracle) {
	set := s.settings
	q := s.quantiles()
	s.known.terrain.Scale = q.scales()
	cheapUntil := o.Used() + max(set.FarStartEvals, min(o.Used(), set.MostFarStartEvals))
	earnedUntil := o.Used() + int64(set.FarStarts*set.CountedBasins)*s.known.climbAllowance(len(q))/2
	before := o.Used()
	for made, n := 0, set.FarStarts; made < set.MostFarStarts && !s.known.several; made += n {
		if made > 0 { // As many as are to come go together, so that workers can share them.
			each := 1 + (o.Used()-before)/int64(made)
			n = min(int((cheapUntil-o.Used())/each), set.MostFarStarts-made)
		}
		if made < set.FarStarts*min(s.known.basins(), set.CountedBasins) && o.Used() < earnedUntil {
			n = max(n, set.FarStarts)
		}
		if n < set.FarStarts || n == 0 {
			return
		}
		var starts []*candidate
		for group := range slices.Chunk(s.draw(o, q, n*set.FarStartDraws), set.FarStartDraws) {
			starts = append(starts, highest(candidatesAt(group), 1)...)
		}
		for _, c := range starts {
			c.sure = true
		}
		s.known.pursue(o, starts, effort{batch: len(starts), allowance: unlimited, hasty: true})
	}
}
