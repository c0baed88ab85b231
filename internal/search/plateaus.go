package search

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/oracle"
)

// Under a vague prior, a rate or a half-saturation constant can be so large that the data do not feel it. The
// likelihood is then level over nearly all of the range, and its peak is many orders of magnitude nearer to a limit.

const (
	// Each stride of a walk towards a limit leaves one part in strideFactor of the distance, which is about
	// what the trust region allows. There are at most mostStrides, which cover twelve orders of magnitude.
	strideFactor, mostStrides = 30, 8
	// Where a plateau ends, each of the last two strides is filled in with so many steps. A peak on its edge
	// spans about five.
	stepsPerStride = 8
)

// offPlateaus walks from the best peak towards each limit of each coordinate.
// It returns a candidate for each walk on which the likelihood rose.
func (s *Searcher) offPlateaus(o *oracle.Oracle) []*candidate {
	type walk struct {
		coord int
		limit float64
	}
	var walks []walk
	for j, r := range s.Ranges {
		for _, limit := range r.Limits {
			walks = append(walks, walk{j, limit})
		}
	}
	rises := make([]*candidate, len(walks))
	o.Together(len(walks), func(o *oracle.Oracle, i int) { rises[i] = s.walkTowards(o, walks[i].coord, walks[i].limit) })
	return slices.DeleteFunc(rises, func(c *candidate) bool { return c == nil })
}

// walkTowards strides along coordinate j until the likelihood falls. It returns the highest point at which
// that had risen, or nil. Each point vouches for the next, so the walk may leave the trust region.
func (s *Searcher) walkTowards(o *oracle.Oracle, j int, limit float64) (rise *candidate) {
	base, bound := s.known.best, s.Space.Bounds[j]
	margin := prominence + s.known.terrain.Luck(0)
	// It sets out from the peak's far side, since the peak may be on the limit.
	centre, _ := bound.ToUser(base.Y[j])
	below, _ := bound.ToUser(base.Y[j] - base.Gaussian.SD(j))
	above, _ := bound.ToUser(base.Y[j] + base.Gaussian.SD(j))
	offset := max(below, above) - limit
	if centre < limit {
		offset = min(below, above) - limit
	}
	after := func(strides float64) []float64 {
		y := slices.Clone(base.Y)
		y[j] = bound.FromUser(limit + offset*math.Pow(strideFactor, -strides))
		return y
	}
	logLik := func(p oracle.Point) float64 {
		if p.Impossible() {
			return p.LogP
		}
		return p.LogP - s.LogPrior(p.Y)
	}

	var walked []oracle.Point
	likeliest, fell := logLik(base.Point), false
	for len(walked) < mostStrides && !fell {
		at := o.Points([][]float64{after(float64(len(walked) + 1))})[0]
		walked = append(walked, at)
		fell = logLik(at) < likeliest-margin
		if !fell {
			likeliest = max(likeliest, logLik(at))
			s.Trust(at.Y)
		}
	}
	if fell && len(walked) > 1 {
		var between [][]float64
		for step := 1; step < 2*stepsPerStride; step++ {
			if step != stepsPerStride {
				between = append(between, after(float64(len(walked))-float64(step)/stepsPerStride))
			}
		}
		walked = append(walked, o.Points(between)...)
	}
	for _, at := range walked {
		if logLik(at) > logLik(base.Point)+margin && (rise == nil || at.LogP > rise.LogP) {
			rise = &candidate{Point: at, sure: true, unlike: true, base: base}
		}
	}
	return rise
}
