// Package search is the second step of a run. It finds the density's peaks, and gives each
// chain a start among them.
//
// Candidates come from several sources: the caller's starts, draws from the priors or the
// bounds, and scans through the best peaks. One loop, in peaks.go, takes them all. It skips
// those that slope towards a known peak, and climbs from the rest.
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
	"github.com/nurs/nurs/internal/search/climb"
	"github.com/nurs/nurs/internal/verdict"
)

// usualNoise stands for that of a stochastic density until there is a peak at which to measure it.
const usualNoise = 1

// Ending says why a search ended.
type Ending int

const (
	OutOfBudget  Ending = iota // the run's budget ended it
	Finished                   // it made all of its effort, and peaks had stopped turning up
	TurnedOff                  // the caller forbade more than the climbs from the starts
	StillFinding               // its own limit came while peaks were still turning up
	Noisy                      // lucky values cannot be told from peaks
	TooManyModes               // more peaks matter than can be weighed
)

// Result is what a search found.
type Result struct {
	// Peaks holds those that may have mass, heaviest first.
	Peaks []Peak
	// Rivals is how many of their basins seem to have a good part of it.
	Rivals int
	Graph  transport.Graph
	// Starts holds a point for each chain. It is nil if no point had any density.
	Starts [][]float64
	// Gaussian is a first guess at the shape of the mass.
	Gaussian *transport.Linear
	// Earlier holds the draws of an earlier fit, with values for any new coordinates. Without such a
	// fit, it holds rough draws if the search has measured the shape of the mass.
	Earlier [][]float64

	// Noise is that of a stochastic density at the best peak.
	Noise float64
	// NoisyPeak is another peak whose mass may be hidden by noise of sd PeakNoise, or nil.
	NoisyPeak []float64
	PeakNoise float64

	Ending Ending
	Evals  int64 // that it made
	// Thorough is whether the search covered the ranges, rather than trying a few far
	// starts, and Draws the points that it drew from them.
	Thorough bool
	Draws    int64
	// Apart is whether the chains' own starts led to separate peaks.
	Apart bool
	// Endless is whether peaks repeat along a coordinate that has no range.
	Endless bool
}

// Peak is a peak and the basin that it is in. Valleys part the basins, and several peaks
// may lie on the ridge of one.
type Peak struct {
	climb.Peak
	Basin int
}

// searcher is the state of one search.
type searcher struct {
	Task
	settings  Settings
	rng       *rand.Rand
	known     *peakSet
	draws     int64
	restarted bool  // whether the starts have been scattered again
	credit    int64 // what climbs from draws that show no dip may yet cost
	// bumps counts, by coordinate, the local maxima that the last survey saw.
	bumps []int
	// surveyed is the peak through which the last thorough survey went.
	surveyed *entry
	// scanWeights is how likely each coordinate is to be drawn anew in a scan.
	scanWeights []float64
	// scanLevels is the quantile level at which each was last scanned.
	scanLevels []float64
	scanned    []int64 // how often each has been
}

// Run searches.
func Run(o *oracle.Oracle, task Task, settings Settings, rng *rand.Rand) Result {
	d := len(task.Ranges)
	s := &searcher{
		Task: task, settings: settings, rng: rng, known: newPeakSet(task.Space.Periods, settings, o.Used),
		bumps: make([]int, d), scanLevels: make([]float64, d), scanned: make([]int64, d), scanWeights: slices.Repeat([]float64{1}, d),
	}
	if task.Stochastic {
		s.known.terrain.Noise = usualNoise
	}
	thorough := task.Evals > 0 || task.Evals == 0 && task.Priors
	local := o
	if !thorough {
		local = o.Part(task.LocalBudget)
	}

	if len(s.Starts) == 0 && task.Evals < 0 {
		s.Starts = s.anyStarts(o)
	}
	arrivals := s.fromStarts(local)
	settledApart := s.known.basins()
	result := Result{Ending: TurnedOff, Apart: settledApart > 1}

	switch {
	case s.noisy(local):
		result.Ending = Noisy
	case thorough || task.Evals == 0 && (result.Apart || s.lookAround(local)):
		result.Thorough = true
		result.Ending = s.cover(o)
	case task.Evals == 0 && local.Exhausted():
		result.Ending = OutOfBudget
	case task.Evals == 0:
		result.Ending = Finished
	}

	s.revisit(o, &result)

	result.NoisyPeak, result.PeakNoise = s.noisyPeak(o)
	if o.Exhausted() && s.Stochastic {
		result.Ending = OutOfBudget
	}

	result.Evals = o.Used()
	result.Draws = s.draws
	result.Noise = s.known.terrain.Noise
	result.Endless = task.Scatter && settledApart > 2 && s.bumpsWithoutRange()
	result.Peaks = s.known.worthWeighing()
	result.Rivals = len(s.known.leaders())
	result.Starts, result.Gaussian = s.place(o, arrivals)
	if result.Thorough {
		local = o
	}
	result.Graph = s.graphAtTheMass(local)
	result.Earlier = s.Earlier.completed(result.Gaussian, task.Space.Periods, rng)
	if result.Earlier == nil && result.Rivals == 1 {
		result.Earlier = s.known.best.Draws(settings.Climb, rng)
	}
	return result
}

// graphAtTheMass returns the interactions that were found on the way, with any more that show at the
// best peak. Far from the mass, some are lost to rounding beside others that are huge.
func (s *searcher) graphAtTheMass(o *oracle.Oracle) transport.Graph {
	terrain, best := s.known.terrain, s.known.best
	if terrain.Graph == nil || best == nil {
		return terrain.Graph
	}
	terrain.Scale = best.Gaussian.Diag
	return terrain.Graph.Including(terrain.Sparsity(o.Part(o.Left()/2), best.Point, s.rng))
}

// lookAround spends a little on finding out whether the peak by the start is the only one.
// It reports whether there are signs of others, which call for a thorough search.
func (s *searcher) lookAround(o *oracle.Oracle) (signs bool) {
	if s.known.best == nil {
		return false
	}
	s.survey(o, false)
	if s.rugged() {
		return true
	}
	s.mirror(o)
	s.farStarts(o)
	return s.known.several
}

// noisy reports whether a density that is not stochastic gives other values at the best peaks.
func (s *searcher) noisy(o *oracle.Oracle) bool {
	var peaks []oracle.Point
	for _, e := range s.known.leaders() {
		peaks = append(peaks, e.Point)
	}
	return !s.Stochastic && !o.Repeats(peaks, s.rng) && o.Noise(peaks, s.rng) >= oracle.Blurring
}

// noisyPeak returns a peak of a stochastic density that is too noisy to weigh and may matter, and
// its noise. Log-normal noise puts the usual estimate sd²/2 below the truth, so such a peak seems low.
func (s *searcher) noisyPeak(o *oracle.Oracle) (y []float64, sd float64) {
	if !s.Stochastic {
		return nil, 0
	}
	for _, e := range firstOfEachBasin(s.known.heaviestWithin(math.Inf(1))) {
		if e.basin == s.known.best.basin || e.LogP < s.known.best.LogP-s.settings.Comparable {
			continue
		}
		median, sd := o.UpperNoise(e.Y, s.rng)
		if sd >= verdict.HopelessNoise && median+sd*sd/2 > s.known.best.LogP-s.settings.Negligible {
			return e.Y, sd
		}
	}
	return nil, 0
}

// rugged reports whether the density has so many peaks that they cannot all be listed.
func (s *searcher) rugged() bool {
	basins := firstOfEachBasin(s.known.heaviestWithin(s.settings.Comparable))
	return slices.Max(s.bumps) >= s.settings.RuggedBumps || len(basins) >= s.settings.RuggedBasins
}

// bumpsWithoutRange reports whether a survey saw several peaks along a coordinate that has
// no range. They may go on for ever.
func (s *searcher) bumpsWithoutRange() bool {
	for j, r := range s.Ranges {
		if r.Quantile == nil && s.bumps[j] > 1 {
			return true
		}
	}
	return false
}
