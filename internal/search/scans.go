package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/oracle"
)

const (
	// prominence is the rise and the fall in log density that make a bump on a line.
	prominence = 2
	// recurrences is how often a bump must show again in noise. A false one does so one time in three.
	recurrences = 3
	// A line that leaves a range goes from nearestSDs of the peak's standard deviations to
	// furthestScales of the range's scale, each point lineGrowth times as far as the last.
	// That puts a point in any basin that is a third as wide as it is far.
	nearestSDs, furthestScales, lineGrowth = 3, 400, 1.4
	// mostLinePoints bounds such a line where the peak is far narrower than the range.
	mostLinePoints = 24
	// mostRedrawn is the most coordinates that one scan draws anew. Few are ever rugged.
	mostRedrawn = 4
	// scanBases is how many of the heaviest basins scans start from.
	scanBases = 4
	// bumpWeight, times the dimension, is the weight in scans that a further bump earns its
	// coordinate. Four such bumps earn it half of the scans.
	bumpWeight = 0.25
)

// scan pursues candidates that differ from a good peak in a few coordinates. They find what
// draws from the whole range cannot, such as one period among many in a model with a dozen
// other parameters.
func (s *Searcher) scan(o *oracle.Oracle, n int, e effort) {
	if s.known.best == nil {
		return
	}
	var tops []*candidate
	if s.surveyed != s.known.best {
		tops = s.survey(o, true)
	}
	var copies []*candidate
	if len(s.Ranges) > 1 {
		screened := max(leastScreened, int(2*s.settings.ScreenedShare*float64(n)))
		for _, c := range highest(s.alteredCopies(o, n), n) {
			if len(copies) < screened && s.known.explaining(c.Point) == nil {
				copies = append(copies, c)
			}
		}
	}

	basins := s.known.basins()
	s.known.pursue(o, interleave(highest(tops, len(tops)), copies), e)
	for _, c := range copies {
		if c.home == nil || c.home.basin < basins {
			continue
		}
		for _, j := range c.redrawn {
			s.scanWeights[j] += 1 / float64(len(c.redrawn))
		}
	}
}

// alteredCopies evaluates n copies of good peaks, each with a few coordinates drawn anew,
// and returns those that have left their peak.
func (s *Searcher) alteredCopies(o *oracle.Oracle, n int) (copies []*candidate) {
	q := s.quantiles()
	bases := s.known.leaders()
	coordinate := distuv.NewCategorical(s.scanWeights, s.rng)
	all := make([]*candidate, n)
	for i := range all {
		base := bases[s.rng.IntN(min(len(bases), 1+i%scanBases))]
		c := &candidate{Point: oracle.Point{Y: slices.Clone(base.Y)}, base: base}
		for more := true; more; more = len(c.redrawn) < mostRedrawn && s.rng.IntN(2) == 0 {
			j := int(coordinate.Rand())
			c.redrawn = append(c.redrawn, j)
			c.Y[j] = q.at(j, s.nextLevel(j, len(c.redrawn) == 1))
		}
		all[i] = c
	}
	values := o.Eval(n, func(y []float64, i int) { copy(y, all[i].Y) })
	for i, c := range all {
		c.LogP = values[i]
		if !c.Impossible() && s.known.terrain.Mahalanobis(&c.base.Peak, c.Y) > explainedRadius {
			copies = append(copies, c)
		}
	}
	return copies
}

// nextLevel returns the quantile level for a scan of coordinate j. The first coordinate of each
// scan follows the golden-ratio sequence, which leaves no gap for a narrow peak to hide in.
func (s *Searcher) nextLevel(j int, first bool) float64 {
	if !first || s.scanLevels[j] == 0 {
		level := s.rng.Float64()
		s.scanLevels[j] = cmp.Or(s.scanLevels[j], level)
		return level
	}
	_, s.scanLevels[j] = math.Modf(s.scanLevels[j] + math.Phi)
	return s.scanLevels[j]
}

// survey evaluates a line along each coordinate through the best peak, counts the bumps on
// it, and returns their tops. Only a thorough one goes beyond the ranges that were given.
func (s *Searcher) survey(o *oracle.Oracle, thorough bool) (tops []*candidate) {
	base, q := s.known.best, s.quantiles()
	if thorough {
		s.surveyed = base
	}
	type place struct {
		axis  int
		value float64
	}
	var places []place
	sizes := make([]int, len(q))
	scales := q.scales()
	for j, r := range s.Ranges {
		if r.Quantile == nil && !thorough {
			continue
		}
		var values []float64
		for i := range s.settings.LinePoints {
			values = append(values, q.at(j, (float64(i)+0.5)/float64(s.settings.LinePoints)))
		}
		if thorough && r.Infinite {
			values = append(values, outwards(base.Y[j], base.Gaussian.SD(j), scales[j])...)
			slices.Sort(values)
		}
		sizes[j] = len(values)
		for _, v := range values {
			places = append(places, place{j, v})
		}
	}
	form := func(y []float64, i int) {
		copy(y, base.Y)
		y[places[i].axis] = places[i].value
	}
	heights := o.Eval(len(places), form)

	first := 0
	for j, size := range sizes {
		bumps := bumpsOf(heights[first:first+size], prominence+s.known.terrain.Luck(0))
		if s.known.terrain.Noisy() && len(bumps) > 1 {
			bumps = s.recurring(o, bumps, size, func(y []float64, i int) { form(y, first+i) })
		}
		s.scanWeights[j] += bumpWeight * float64(len(q)*max(0, len(bumps)-max(1, s.bumps[j])))
		s.bumps[j] = max(s.bumps[j], len(bumps))
		for i := 0; i < len(bumps) && len(bumps) > 1; i++ {
			top := oracle.Point{Y: make([]float64, len(q)), LogP: heights[first+bumps[i]]}
			form(top.Y, first+bumps[i])
			tops = append(tops, &candidate{Point: top, base: base})
		}
		first += size
	}
	return tops
}

// recurring returns those bumps on a line of n points that new estimates show at the same place.
// Far from the mass, an estimate's noise can be of any size.
func (s *Searcher) recurring(o *oracle.Oracle, bumps []int, n int, form func(y []float64, i int)) []int {
	ys := make([][]float64, n)
	for i := range ys {
		ys[i] = make([]float64, len(s.Ranges))
		form(ys[i], i)
	}
	estimates := o.Again(ys, recurrences, s.rng)
	for pass := range recurrences {
		var heights []float64
		for _, at := range estimates {
			heights = append(heights, at[pass])
		}
		again := bumpsOf(heights, prominence)
		bumps = slices.DeleteFunc(bumps, func(i int) bool { return !slices.Contains(again, i) })
	}
	return bumps
}

// outwards returns values on both sides of a peak, at distances that grow geometrically.
func outwards(centre, sd, scale float64) (values []float64) {
	distance := furthestScales * scale
	for range mostLinePoints {
		if distance < nearestSDs*sd {
			break
		}
		values = append(values, centre-distance, centre+distance)
		distance /= lineGrowth
	}
	return values
}

// bumpsOf returns the index of each prominent local maximum of heights along a line.
func bumpsOf(heights []float64, prominence float64) (tops []int) {
	extreme, top, rising := math.Inf(-1), -1, true
	for i, h := range heights {
		switch {
		case rising && h > extreme:
			extreme, top = h, i
		case rising && h < extreme-prominence:
			tops = append(tops, top)
			extreme, rising = h, false
		case !rising && h < extreme:
			extreme = h
		case !rising && h > extreme+prominence:
			extreme, top, rising = h, i, true
		}
	}
	if rising && top >= 0 {
		tops = append(tops, top)
	}
	return tops
}
