package audit

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/search/climb"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// testedPoints is how many of a pilot run's points are tested for being covered.
	testedPoints = 15
	// fittedPerDim bounds the points of pilot runs that are kept for a peak's component.
	fittedPerDim = 40
	// pilotWidening makes up for a short run not having spread over all of its basin.
	pilotWidening = 1.2
)

// Unweighed is a peak whose mass is not yet known.
//
// A peak whose Gaussian is a poor fit, such as a point of a thin shell, gets almost no
// importance weight however much mass it has. So a pilot run finds points that are typical
// of its basin. The peak is weighed once the archive's samples are so dense at those points
// that none would stand for much of the mass. That is so if the basin is well covered, and
// also if it is negligible.
type Unweighed struct {
	Pilot  climb.Pilot
	Sweeps int         // of the coordinates, in the next pilot run
	Path   [][]float64 // some points of the runs so far
}

// NewUnweighed returns a peak that is to be weighed.
func NewUnweighed(p climb.Peak, s Settings) Unweighed {
	return Unweighed{Pilot: climb.NewPilot(p.Point, p.Gaussian), Sweeps: s.PilotSweeps}
}

// Weigh goes on with each peak's pilot run. It returns the peaks that are still not weighed,
// and a component for each that is fitted to its runs. Those grow no longer than evals would pay for.
func (a *Archive) Weigh(o *oracle.Oracle, space proposal.Space, peaks []Unweighed, evals int, s Settings, rng *rand.Rand) (left []Unweighed, found Found) {
	if len(peaks) == 0 {
		return nil, Found{}
	}
	d, logZ := space.Dim(), a.logIntegral()
	affordable := max(s.PilotSweeps, evals/(climb.MoveCost*d*len(peaks)))
	if !vec.Finite(logZ) {
		return peaks, Found{}
	}
	peaks = slices.Clone(peaks)
	type run struct {
		pilot climb.Pilot
		path  []oracle.Point
	}
	seed := rng.Uint64()
	runs := oracle.Apart(o, len(peaks), func(o *oracle.Oracle, i int) (r run) {
		r.pilot, r.path = peaks[i].Pilot.Run(o, d*min(peaks[i].Sweeps, affordable), oracle.Stream(seed, i))
		return r
	})
	for i, r := range runs {
		peaks[i].Pilot = r.pilot
	}

	for i, p := range peaks {
		late := vec.Thin(runs[i].path[len(runs[i].path)/2:], testedPoints)
		if a.typicalLogMass(space, late)-logZ < math.Log(s.Resolved) {
			continue
		}
		p.Sweeps = min(2*p.Sweeps, 2*affordable)
		p.Path = vec.Thin(slices.Concat(p.Path, oracle.Positions(runs[i].path)), fittedPerDim*d)
		left = append(left, p)
		a.Candidates = append(a.Candidates, p.Pilot.At)
		c := space.Moments(proposal.Unconstrained, p.Path, p.Pilot.At.Y)
		if c != nil {
			share := 1 / float64(2*len(peaks))
			found.Add(Found{Components: []*proposal.Component{c.Stretched(pilotWidening)}, Shares: []float64{share}})
		}
	}
	return left, found
}

// typicalLogMass returns the median, over some points, of the log of the part of the integral
// that a sample there would stand for.
func (a *Archive) typicalLogMass(space proposal.Space, points []oracle.Point) float64 {
	var masses []float64
	for _, s := range a.locate(space, points) {
		masses = append(masses, s.logMass())
	}
	return vec.Quantiles(masses, 0.5)[0]
}
