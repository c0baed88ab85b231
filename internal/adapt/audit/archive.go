// Package audit looks for mass that the proposal lacks, and adds components to cover it. It
// is close to incremental mixture importance sampling (Raftery and Bao, Biometrics 66, 2010).
//
// A map that is fitted to the chains' draws misses what they miss. So the audit goes by the
// importance weights, the ratios of the target to the proposal, at points which the chains
// did not choose.
package audit

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// clipped is how many of the greatest weights are cut to the next in an estimate of the
	// integral, so that one of them cannot make all else look light.
	clipped = 3
	// mostLogFavour limits how much thinning favours a sample for its importance weight.
	mostLogFavour = 4
	// barIterations is enough to find the level at which thinning keeps the right number.
	barIterations = 10
	// leastDrawsWorth is the least that the chains' draws count for in a fit.
	leastDrawsWorth = 30
)

// Source is a density from which Count draws were made.
type Source struct {
	Mixture *proposal.Mixture
	Count   float64
}

// Sample is a point that was drawn from one of an archive's sources.
type Sample struct {
	oracle.Point
	Source  int     // its index among them
	LogG    float64 // the log of the sum of all the sources' densities here, each times its count
	LogKeep float64 // the log of its chance of having survived thinning

	site *proposal.Site // nil until it is needed
}

func (s *Sample) in(space proposal.Space) *proposal.Site {
	if s.site == nil {
		s.site = space.Site(s.Y)
	}
	return s.site
}

// logMass returns the log of the part of the integral that s stands for.
func (s *Sample) logMass() float64 { return s.LogP - s.LogG - s.LogKeep }

// Archive is all that is known of the target apart from the chains. Its samples together
// are an importance sample.
type Archive struct {
	Sources []Source
	Samples []Sample
	// Candidates are points from anywhere else. They can show that mass is missing, but not
	// how much.
	Candidates []oracle.Point
}

// Clone returns a copy that can be changed without changing a. The two share their samples' sites, so
// only one may be in use at a time.
func (a Archive) Clone() Archive {
	return Archive{slices.Clone(a.Sources), slices.Clone(a.Samples), slices.Clone(a.Candidates)}
}

// Add records that count draws from m gave these points, the rest having fallen outside the
// space. It returns their samples.
func (a *Archive) Add(m *proposal.Mixture, count int, points []oracle.Point) (added []Sample) {
	if count == 0 {
		return nil
	}
	source := Source{m, float64(count)}
	addDensities(a.Samples, []Source{source}, m.Space)
	a.Sources = append(a.Sources, source)
	added = a.locate(m.Space, points)
	for _, s := range added {
		s.Source = len(a.Sources) - 1
		if vec.Finite(s.LogG) {
			a.Samples = append(a.Samples, s)
		}
	}
	return added
}

// Forget drops the older half of the sources and their samples, if there are more than most. Every
// new point is weighed against every source, so they cannot be left to pile up.
func (a *Archive) Forget(most int) {
	if len(a.Sources) <= most {
		return
	}
	dropped := len(a.Sources) - most/2
	a.Sources = slices.Clone(a.Sources[dropped:])
	a.Samples = slices.DeleteFunc(a.Samples, func(s Sample) bool { return s.Source < dropped })
	for i := range a.Samples {
		a.Samples[i].Source -= dropped
		a.Samples[i].LogG = math.Inf(-1)
	}
	addDensities(a.Samples, a.Sources, a.Sources[0].Mixture.Space)
}

// locate returns each point with the density of the archive's samples there.
func (a *Archive) locate(space proposal.Space, points []oracle.Point) []Sample {
	located := unlocated(points)
	addDensities(located, a.Sources, space)
	return located
}

// unlocated returns each point as a sample to which no source has been added.
func unlocated(points []oracle.Point) []Sample {
	samples := make([]Sample, len(points))
	for i, p := range points {
		samples[i] = Sample{Point: p, LogG: math.Inf(-1)}
	}
	return samples
}

// addDensities adds the densities of some sources to the LogG of each sample.
func addDensities(samples []Sample, sources []Source, space proposal.Space) {
	for _, source := range sources {
		q, logCount := source.Mixture.Density(), math.Log(source.Count)
		for i := range samples {
			s := &samples[i]
			s.LogG = vec.LogAdd(s.LogG, logCount+q.At(s.in(space)))
		}
	}
}

// logIntegral estimates the target's integral.
func (a *Archive) logIntegral() float64 {
	if len(a.Samples) == 0 {
		return math.Inf(-1)
	}
	w := make([]float64, len(a.Samples))
	for i := range a.Samples {
		w[i] = a.Samples[i].logMass()
	}
	slices.Sort(w)
	limit := w[max(0, len(w)-1-clipped)]
	for i := len(w) - 1; w[i] > limit && !math.IsInf(limit, -1); i-- {
		w[i] = limit
	}
	return floats.LogSumExp(w)
}

// Thin keeps the archive to a size. It drops at random the samples that matter little under
// the target and under m, and makes up for it in the weights of those that stay.
func (a *Archive) Thin(m *proposal.Mixture, size int, rng *rand.Rand) {
	if len(a.Samples) <= size {
		return
	}
	q, logZ := m.Density(), a.logIntegral()
	worth := make([]float64, len(a.Samples))
	for i := range a.Samples {
		s := &a.Samples[i]
		logQ := q.At(s.in(q.Space))
		favoured := s.LogP - logZ + vec.Clip(s.LogP-logZ-logQ, 0, mostLogFavour)
		logWorth := max(favoured, logQ) - s.LogG - s.LogKeep
		if !math.IsNaN(logWorth) {
			worth[i] = math.Exp(min(0, logWorth))
		}
	}
	bar := floats.Sum(worth) / float64(size)
	for range barIterations {
		var kept float64
		for _, w := range worth {
			kept += min(1, w/bar)
		}
		bar *= kept / float64(size)
	}
	samples := make([]Sample, 0, size)
	for i, s := range a.Samples {
		chance := min(1, worth[i]/bar)
		if rng.Float64() < chance {
			s.LogKeep += math.Log(chance)
			samples = append(samples, s)
		}
	}
	a.Samples = samples
}

// Draws is some of the chains' draws, as they join an archive in a mixture's fit. They remember
// the sources against which they have been weighed, so they serve only until the archive forgets any.
type Draws struct {
	ess     float64
	samples []Sample
	sources int
}

// NewDraws returns the Draws of some points, which are worth ess independent ones.
func NewDraws(points []oracle.Point, ess float64) *Draws {
	return &Draws{ess: ess, samples: unlocated(points)}
}

// Weighted returns the points to which a mixture is fitted: the samples and the chains'
// draws. The draws count as one more source, whose density is the target's own. It returns
// nil if no sample has any density.
func (a *Archive) Weighted(space proposal.Space, draws *Draws) []proposal.Weighted {
	logZ := a.logIntegral()
	if !vec.Finite(logZ) {
		return nil
	}
	logESS := math.Log(max(leastDrawsWorth, draws.ess))
	points := make([]proposal.Weighted, 0, len(a.Samples)+len(draws.samples))
	add := func(s *Sample, logKeep float64) {
		logG := vec.LogAdd(s.LogG, logESS+s.LogP-logZ)
		points = append(points, proposal.Weighted{Site: s.in(space), LogP: s.LogP, LogG: logG + logKeep})
	}
	for i := range a.Samples {
		add(&a.Samples[i], a.Samples[i].LogKeep)
	}
	addDensities(draws.samples, a.Sources[draws.sources:], space)
	draws.sources = len(a.Sources)
	for i := range draws.samples {
		add(&draws.samples[i], math.Log(float64(len(draws.samples)))-logESS)
	}
	return points
}
