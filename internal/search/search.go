// Package search is the second step of a run. It finds the density's peaks, and gives each
// chain a start among them.
//
// Candidates come from several sources: the caller's starts, draws from the priors or the
// bounds, lines and scans through the best peaks, and walks off plateaus. One loop, in pursue.go,
// takes them all. It skips those that slope towards a known peak, and climbs from the rest.
//
// The search only finds peaks. A peak's Gaussian says little of its mass, so importance
// sampling and the chains do the weighing.
package search

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/search/climb"
	"github.com/nurs/nurs/internal/verdict"
)

const (
	// usualNoise stands for that of a stochastic density until there is a peak at which to measure it.
	usualNoise = 1
	// repeatedPoints is how many points about the first peak must give their values again.
	repeatedPoints = 4
)

// Result is what a search found.
type Result struct {
	// Regime is the kind of problem that the run has.
	Regime regime.Regime
	// Peaks holds those that may have mass, heaviest first.
	Peaks []Peak
	Signs Signs
	// Starts holds a point for each chain. It is nil if no point had any density.
	Starts [][]float64
	// Gaussian is a first guess at the shape of the mass.
	Gaussian *transport.Linear

	// Variation is the sd of the log density over repeated calls, if the caller has not declared it.
	Variation float64

	// Check is how the search ended, and Doubts what it leaves open.
	Check  verdict.Check
	Doubts []verdict.Finding
}

// Signs are places that may have mass and that no peak stands for. Only the draws can tell whether they matter.
type Signs struct {
	// Started holds points among the mass in which the caller started chains.
	Started []oracle.Point
	// Lesser holds the top of each basin with any mass but the best. Failures may have cut one off.
	Lesser []oracle.Point
}

// Peak is a peak and the basin that it is in. Valleys part the basins, and several peaks
// may lie on the ridge of one.
type Peak struct {
	climb.Peak
	Basin int
}

// Searcher is the state of one search.
type Searcher struct {
	Task
	settings Settings
	rng      *rand.Rand
	known    *peakSet
	draws    int64
	credit   int64 // what climbs from random draws may yet cost
	// variation is as in Result, and repeated whether it has been measured.
	variation float64
	repeated  bool
	// restarted is whether the starts have been scattered again.
	restarted bool
	// bumps counts, by coordinate, the most local maxima that any line has shown.
	bumps []int
	// lookedThrough is the peak through which the last lines went.
	lookedThrough *entry
	// scanWeights is how likely each coordinate is to be drawn anew in a scan.
	scanWeights []float64
	// scanLevels is the quantile level at which each was last scanned.
	scanLevels []float64
	// tied holds the integer parameters that are tied to each other in a way that steps cannot follow.
	tied []int
}

// New returns a search that has not begun.
func New(task Task, settings Settings, rng *rand.Rand) *Searcher {
	d := len(task.Ranges)
	terrain := climb.Terrain{Periods: task.Space.Periods, Regime: task.Regime, Settings: settings.Climb}
	if terrain.Stochastic {
		terrain.Roughness = usualNoise
	}
	return &Searcher{
		Task: task, settings: settings, rng: rng, known: &peakSet{settings: settings, terrain: terrain},
		bumps: make([]int, d), scanLevels: make([]float64, d), scanWeights: slices.Repeat([]float64{1}, d),
	}
}

// Run searches. A thorough search covers the ranges. It is made if the caller asks for one or gives
// priors, or once there is any sign of a second mode.
func (s *Searcher) Run(o *oracle.Oracle) Result {
	result := Result{Check: verdict.Check{Name: verdict.Search, Status: verdict.Complete}}
	if len(s.Starts) == 0 && s.Evals < 0 {
		s.Starts = s.anyStarts(o)
	}
	arrivals := s.fromStarts(o)
	settledApart := s.known.basins()

	thorough := s.Evals > 0
	if s.Evals == 0 {
		thorough = s.Priors || settledApart > 1 || s.lookAround(o)
	}
	if thorough {
		result.Doubts = s.cover(o)
	}
	s.fromEarlierModes(o)
	if s.Evals == 0 && !thorough && s.known.several { // As in lookAround, a second mode is a sign of more.
		thorough = true
		result.Doubts = s.cover(o)
	}
	if s.Evals >= 0 {
		s.lookAlongLines(o, thorough)
	}
	s.stepIntegers(o)

	switch {
	case s.variation > regime.HarmlessNoise:
		result.Check.Status = verdict.NotMade
	case thorough:
		result.Check.Draws, result.Check.Rangeless = s.draws, s.rangeless()
	case s.Evals < 0:
		result.Check.Status = verdict.NotMade
	}
	if s.Evals < 0 && s.Scatter && settledApart > 1 {
		result.Doubts = append(result.Doubts, verdict.Finding{Kind: verdict.Unsearched})
	}
	if s.Scatter && settledApart > 2 && s.bumpsWithoutRange() {
		result.Doubts = append(result.Doubts, verdict.Finding{Kind: verdict.Rangeless})
	}
	if s.known.best == nil {
		return result
	}
	result.Doubts = append(result.Doubts, s.unweighable(o)...)
	result.Variation = s.variation
	result.Peaks = s.known.worthWeighing()
	result.Signs.Started = s.withMass(o, arrivals)
	for _, e := range s.known.basinsWithin(s.settings.Negligible)[1:] {
		result.Signs.Lesser = append(result.Signs.Lesser, e.Point)
	}
	result.Starts, result.Gaussian = s.place(arrivals), s.known.best.Gaussian
	result.Regime = s.regimeAtTheMass(o)
	return result
}

// fromEarlierModes climbs from the modes of an earlier fit. It comes after the other sources, so that the fit
// can add to what they find but cannot steer them or end them early.
func (s *Searcher) fromEarlierModes(o *oracle.Oracle) {
	candidates := candidatesAt(o.Points(s.Modes))
	for _, c := range candidates {
		c.sure = len(candidates) > 1 // A valley parted them, which a test for a dip might miss.
		c.unlike = c.sure
	}
	if s.known.terrain.Scale == nil {
		s.known.terrain.Scale = s.quantiles().scales()
	}
	s.known.pursue(o, candidates, effort{batch: s.settings.ClimbBatch, allowance: unlimited})
}

// regimeAtTheMass returns the regime, with any interactions that show only at the best peak. Far from
// the mass, some are lost to rounding beside others that are huge.
func (s *Searcher) regimeAtTheMass(o *oracle.Oracle) regime.Regime {
	terrain, best := s.known.terrain, s.known.best
	terrain.Scale = best.Gaussian.Diag
	if terrain.Graph != nil {
		terrain.Graph = terrain.Graph.Including(terrain.Sparsity(o, best.Point, s.rng))
	}
	return terrain.Regime
}

// lookAround spends a little on finding out whether the peak by the start is the only one.
// It reports whether there are signs of others, which call for a thorough search.
func (s *Searcher) lookAround(o *oracle.Oracle) (signs bool) {
	if s.known.best == nil {
		return false
	}
	s.lookAlongLines(o, false)
	if s.rugged() {
		return true
	}
	s.mirror(o)
	s.farStarts(o)
	return s.known.several
}

// varies reports whether repeated calls differ about the best peak, though the caller has not said that they
// do. No such run converges, and to it every point may seem a peak, so a thorough search would be wasted.
func (s *Searcher) varies(o *oracle.Oracle) bool {
	if best := s.known.best; best != nil && !s.repeated && !s.Regime.Stochastic {
		ys := best.Gaussian.Draws(repeatedPoints, s.rng)
		s.variation = o.Variation(o.Points(ys), regime.Rounding, s.rng)
		s.repeated = true
	}
	return s.variation > regime.HarmlessNoise
}

// unweighable returns a doubt if there is a peak that may matter, and that the run will not be able to weigh.
func (s *Searcher) unweighable(o *oracle.Oracle) []verdict.Finding {
	leaders, best := s.known.leaders(), s.known.best
	switch {
	case len(s.tied) > 0:
		return []verdict.Finding{{Kind: verdict.TiedIntegers, Params: s.tied}}
	case s.known.stalledAt != nil:
		return []verdict.Finding{{Kind: verdict.Unreached, At: s.User(s.known.stalledAt)}}
	case s.known.tooMany():
		return []verdict.Finding{{Kind: verdict.TooManyModes, Value: float64(s.settings.MostPeaks)}}
	case len(leaders) > 1 && !s.Regime.Weighs():
		return []verdict.Finding{{Kind: verdict.Unweighable, At: s.User(leaders[1].Y)}}
	case !s.known.terrain.Noisy():
		return nil
	}
	// Log-normal noise puts the usual estimate sd²/2 below the truth, so a noisy peak seems low.
	for _, e := range s.known.basinsWithin(math.Inf(1)) {
		if e.basin == best.basin || e.LogP < best.LogP-s.settings.Comparable {
			continue
		}
		median, sd := o.UpperNoise(e.Y, oracle.NoiseCalls, s.rng)
		if sd >= verdict.HopelessNoise && median+sd*sd/2 > best.LogP-s.settings.Negligible {
			return []verdict.Finding{{Kind: verdict.NoisyPlace, At: s.User(e.Y), Value: sd}}
		}
	}
	return nil
}

// rugged reports whether the density has so many peaks that they cannot all be listed.
func (s *Searcher) rugged() bool {
	basins := s.known.basinsWithin(s.settings.Comparable)
	return slices.Max(s.bumps) >= s.settings.RuggedBumps || len(basins) >= s.settings.RuggedBasins
}

// bumpsWithoutRange reports whether a line showed several peaks along a coordinate that has
// no range. They may go on for ever.
func (s *Searcher) bumpsWithoutRange() bool {
	for j, r := range s.Ranges {
		if r.Quantile == nil && s.bumps[j] > 1 {
			return true
		}
	}
	return false
}
