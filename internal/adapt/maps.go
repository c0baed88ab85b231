package adapt

import (
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// comparedDraws is enough to tell which of two maps is the better.
	comparedDraws = 600
	// comparedNecks gives the points in a neck a few times their share of the mass, so that a map that fails there loses.
	comparedNecks = 30
	// A curved map is fitted to curvedDraws draws and curvedPerDim more for each dimension.
	// The further the target is from linear, the more that is worth, up to mostCurvedFactor times.
	curvedDraws, curvedPerDim, mostCurvedFactor = 300, 40, 8
	// mostEffort limits the draws times the coefficients of a fit, to keep it within memory.
	mostEffort = 2e7
	// A first fit has at most mostValues numbers in its draws, or else affordedDraws, since it only
	// has to choose the terms.
	mostValues, affordedDraws = 300_000, 1500
	// goodFit is the variance of the log weights below which no map with heavy rows is tried.
	goodFit = 0.1
)

// refitClock says when a curved map is next fitted. Only this file changes it.
type refitClock struct {
	Wait float64 // the evaluations still to go
	Fits int     // that have been made
}

// mapFit is the choice of maps after one epoch.
type mapFit struct {
	*Learner
	Sample
	graph regime.Graph
	necks []oracle.Point // as in State
}

// refitMaps fits maps to an epoch and the one before, and gives s whichever of the old and the
// new describe the draws best. It returns the variance of the log weights under the old. If due is set, a
// curved map is fitted however lately the last was.
func (l *Learner) refitMaps(s *State, e *epoch, due bool) (before float64) {
	f := &mapFit{Learner: l, Sample: e.Sample, graph: s.Graph}
	if !e.climbing {
		f.Sample = Sample{unwrap(slices.Concat(s.Last.Draws, e.Draws), l.Space.Periods()), s.Last.ESS + e.ESS}
	}
	old := s.Kernel.Proposal.Maps
	if s.Large() {
		f.Draws = withoutStays(f.Draws, old.Better())
	}
	if s.Necks != nil {
		both := unwrap(slices.Concat(f.Draws, s.Necks), l.Space.Periods())
		f.Draws, f.necks = both[:len(f.Draws)], both[len(f.Draws):]
	}
	matches := f.compare(old.Linear)
	linear := f.best(slices.Concat(matches, f.compare(l.Transport.RefitLinear(old.Linear, oracle.Positions(f.Draws), f.ESS))))
	if old.Curved != nil {
		matches = f.compare(old.Curved)
	}
	previous := f.best(matches)
	best := f.best([]transport.Match{linear, previous})

	s.Refit.Wait -= float64(e.evals())
	_, isCurved := best.Map.(*transport.Curved)
	failed := old.Curved != nil && !isCurved // Some chain has gone where the curved map is wrong.
	mayRefit := due || s.Refit.Wait <= 0 || failed
	if mayRefit && best.LogWeightVar > l.Exact && !s.LinesOnly {
		curved := f.curvedMatches(linear)
		refitted := f.best(append(curved, best))
		l.scheduleRefit(s, curved, refitted.LogWeightVar < (1-l.CurvedGain)*best.LogWeightVar)
		best = refitted
	}
	curved, _ := best.Map.(*transport.Curved)
	if curved == nil {
		best = linear
	}
	if curved == nil && old.Curved != nil {
		s.Refit.Wait = 0 // The chains must not do without one for long because of a single epoch.
	}
	maps := proposal.Maps{Linear: linear.Map.(*transport.Linear), Curved: curved, Best: best.Base}
	setMaps(s.Kernel, maps, best.WithNu, linear.WithNu, best.LogWeightVar)
	return previous.LogWeightVar
}

// scheduleRefit sets the evaluations to go before the next curved fit. They are in proportion to the work of the
// last, which goes as the square of the map's size. Each fit gains less than the one before, so each wait
// is longer. After one that did not pay, an epoch more goes by.
func (l *Learner) scheduleRefit(s *State, fitted []transport.Match, paid bool) {
	if fitted == nil {
		return
	}
	curved, _ := fitted[0].Map.(*transport.Curved)
	size := float64(curved.Size())
	s.Refit.Fits++
	s.Refit.Wait = float64(s.Refit.Fits) * size * size / l.WorkPerEval
	if !paid {
		s.Refit.Wait += l.ReleasedGrowth * s.Size
	}
}

func (f *mapFit) compare(m transport.Map) []transport.Match {
	some := slices.Concat(vec.Thin(f.Draws, comparedDraws), vec.Thin(f.necks, comparedNecks))
	return transport.Compare(m, oracle.Positions(some), oracle.LogDensities(some))
}

func (f *mapFit) best(matches []transport.Match) transport.Match {
	return f.Transport.Best(matches, f.ESS)
}

// curvedMatches fits curved maps to the draws, and then to their log densities.
func (f *mapFit) curvedMatches(linear transport.Match) (matches []transport.Match) {
	d := float64(f.dim())
	wanted := (curvedDraws + curvedPerDim*d) * vec.Clip(2*linear.LogWeightVar, 1, mostCurvedFactor)
	some := oracle.Positions(vec.Thin(f.Draws, int(min(wanted, max(affordedDraws, mostValues/d)))))
	some = append(some, oracle.Positions(f.necks)...)
	for _, heavy := range []bool{false, true} {
		curved := f.Transport.FitCurved(some, min(f.ESS, float64(len(some))), f.graph, heavy)
		if curved == nil {
			continue
		}
		matches = append(matches, f.best(f.compare(curved)))
		if f.best(matches).LogWeightVar < goodFit {
			break
		}
	}
	if matches != nil {
		matches = append(matches, f.refined(f.best(matches))...)
	}
	return matches
}

// refined returns the matches of m's map once it is adjusted to the log densities, or nil if
// it is not curved or cannot be.
func (f *mapFit) refined(m transport.Match) []transport.Match {
	curved, ok := m.Map.(*transport.Curved)
	if !ok {
		return nil
	}
	points := slices.Concat(f.Draws, f.necks)
	refined := f.Transport.Refine(curved, oracle.Positions(points), oracle.LogDensities(points), m.Base.Nu, mostEffort)
	if refined == nil {
		return nil
	}
	return f.compare(refined)
}
