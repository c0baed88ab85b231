// Package grow is the stage that looks for mass which the reference lacks, and
// grows the reference to cover it. It is close to incremental mixture importance
// sampling (Raftery and Bao, Biometrics 66, 2010).
//
// A map that is fitted to the chains' draws misses what they miss. So this stage
// goes by the ratio of the target to the reference at points which the chains
// did not choose.
package grow

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/mixture"
	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/vec"
)

const maxPoints = 8000

// Proposal is a density from which Count draws were made.
type Proposal struct {
	Mixture *mixture.Mixture
	Count   float64
}

// Sample is a point that was drawn from one of an archive's proposals.
type Sample struct {
	stage.Point
	LogG    float64 // the sum of all the proposals' densities here, each times its count
	LogKeep float64 // its chance of having survived thinning

	site *mixture.Site // nil until it is needed
}

func (s *Sample) in(space mixture.Space) *mixture.Site {
	if s.site == nil {
		s.site = space.Site(s.Y)
	}
	return s.site
}

func (s *Sample) logWeight() float64 { return s.LogP - s.LogG - s.LogKeep }

// Archive is all that is known of the target apart from the chains. Its samples
// together are an importance sample.
type Archive struct {
	Proposals []Proposal
	Samples   []Sample
	// Witnesses are points from anywhere else. They can show that mass is
	// missing, but not how much.
	Witnesses []stage.Point
}

// Clone returns a copy that can be changed without changing a.
func (a Archive) Clone() *Archive {
	return &Archive{slices.Clone(a.Proposals), slices.Clone(a.Samples), slices.Clone(a.Witnesses)}
}

// Add records that count draws from m gave these points, the rest having fallen
// outside the space. It returns their samples.
func (a *Archive) Add(m *mixture.Mixture, count int, points []stage.Point) (added []Sample) {
	if count == 0 {
		return nil
	}
	q, logCount := m.Density(), math.Log(float64(count))
	for i := range a.Samples {
		s := &a.Samples[i]
		s.LogG = vec.LogAdd(s.LogG, logCount+q.At(s.in(m.Space)))
	}
	a.Proposals = append(a.Proposals, Proposal{m, float64(count)})
	sites, logG := a.logProposals(m.Space, points)
	for i, p := range points {
		if added = append(added, Sample{Point: p, LogG: logG[i], site: sites[i]}); vec.Finite(logG[i]) {
			a.Samples = append(a.Samples, added[i])
		}
	}
	return added
}

// logMass estimates the target's integral. The very greatest weights are clipped,
// so that one of them cannot make all else look light.
func (a *Archive) logMass() float64 {
	if len(a.Samples) == 0 {
		return math.Inf(-1)
	}
	w := make([]float64, len(a.Samples))
	for i := range a.Samples {
		w[i] = a.Samples[i].logWeight()
	}
	slices.Sort(w)
	n := len(w)
	if limit := w[max(0, n-4)]; !math.IsInf(limit, -1) {
		for i := max(0, n-4); i < n; i++ {
			w[i] = limit
		}
	}
	return floats.LogSumExp(w)
}

// thin keeps the archive to a size, by dropping light samples at random and
// making up for it in the weights of those that stay.
func (a *Archive) thin(q *mixture.Density, rng *rand.Rand) {
	if len(a.Samples) <= maxPoints {
		return
	}
	logZ, worth := a.logMass(), make([]float64, len(a.Samples))
	for i, s := range a.Samples {
		logQ := q.At(s.in(q.Space))
		if worth[i] = math.Exp(min(0, max(s.LogP-logZ+vec.Clip(s.LogP-logZ-logQ, 0, 4), logQ)-s.LogG-s.LogKeep)); math.IsNaN(worth[i]) {
			worth[i] = 0
		}
	}
	bar := floats.Sum(worth) / float64(maxPoints)
	for range 10 {
		var kept float64
		for _, w := range worth {
			kept += min(1, w/bar)
		}
		bar *= kept / float64(maxPoints)
	}
	samples := a.Samples[:0]
	for i, s := range a.Samples {
		if p := min(1, worth[i]/bar); rng.Float64() < p {
			s.LogKeep += math.Log(p)
			samples = append(samples, s)
		}
	}
	a.Samples = samples
}

// Draws are some of the chains' draws, and how many independent ones they are worth.
type Draws struct {
	Points []stage.Point
	ESS    float64
}

// Fit returns m fitted to the samples and to the chains' draws, which count as
// one more proposal whose density is the target's own.
func (a *Archive) Fit(m *mixture.Mixture, draws Draws, steps int, rng *rand.Rand) *mixture.Mixture {
	a.thin(m.Density(), rng)
	logZ := a.logMass()
	if !vec.Finite(logZ) {
		return m
	}
	logESS := math.Log(max(30, draws.ESS))
	points := make([]mixture.Weighted, 0, len(a.Samples)+len(draws.Points))
	for _, s := range a.Samples {
		points = append(points, mixture.Weighted{Site: s.in(m.Space), LogP: s.LogP, LogG: vec.LogAdd(s.LogG, logESS+s.LogP-logZ) + s.LogKeep})
	}
	sites, logG := a.logProposals(m.Space, draws.Points)
	for i, p := range draws.Points {
		points = append(points, mixture.Weighted{Site: sites[i], LogP: p.LogP, LogG: vec.LogAdd(logG[i], logESS+p.LogP-logZ) + math.Log(float64(len(logG))) - logESS})
	}
	return m.Fit(points, steps)
}

// logProposals returns the site and the LogG of each point.
func (a *Archive) logProposals(space mixture.Space, points []stage.Point) (sites []*mixture.Site, logG []float64) {
	for _, p := range points {
		sites, logG = append(sites, space.Site(p.Y)), append(logG, math.Inf(-1))
	}
	for _, p := range a.Proposals {
		q, logCount := p.Mixture.Density(), math.Log(p.Count)
		for i, site := range sites {
			logG[i] = vec.LogAdd(logG[i], logCount+q.At(site))
		}
	}
	return sites, logG
}
