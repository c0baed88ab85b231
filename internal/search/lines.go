package search

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/oracle"
)

// Few draws from the ranges fit all of many sharp parameters, so they miss a second mode in just one. A line
// through the best peak keeps the others where they fit. So does a line that crosses a plateau.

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
	// bumpWeight, times the dimension, is the weight in scans that a further bump earns its
	// coordinate. Four such bumps earn it half of the scans.
	bumpWeight = 0.25
	// mostLooks bounds the looks in a row, since a density may rise for ever.
	mostLooks = 8
)

// lookAlongLines pursues what shows along each coordinate through the best peak. It looks again
// whenever that leads to a better one. A look that is not thorough has a coarse line over each range that was
// given, and none along a coordinate that has no range. Either sort walks off plateaus.
func (s *Searcher) lookAlongLines(o *oracle.Oracle, thorough bool) {
	for i := 0; i < mostLooks && s.bestIsNew(); i++ {
		s.lookedThrough = s.known.best
		before := o.Used()
		tops := s.bumpsOnLines(o, thorough)
		tops = append(s.offPlateaus(o), highest(tops, len(tops))...)
		lookCost := o.Used() - before
		s.known.pursue(o, tops, effort{batch: s.settings.ClimbBatch, allowance: lookCost, reach: s.settings.Reach})
	}
}

// bestIsNew reports whether there is a best peak that differs in earnest from the last that lines went through.
func (s *Searcher) bestIsNew() bool {
	best, last := s.known.best, s.lookedThrough
	if best == nil || last == nil {
		return best != nil
	}
	margin := s.settings.Matters + s.known.terrain.Luck(0)
	return best.LogMass() > last.LogMass()+margin
}

// bumpsOnLines evaluates a line along each coordinate through the best peak, counts the bumps on
// it, and returns their tops.
func (s *Searcher) bumpsOnLines(o *oracle.Oracle, thorough bool) (tops []*candidate) {
	base, q := s.known.best, s.quantiles()
	lines := make([][]*candidate, len(q))
	counts := make([]int, len(q))
	o.Together(len(q), func(o *oracle.Oracle, j int) {
		values := s.lattice(q, j, thorough)
		form := func(y []float64, i int) {
			copy(y, base.Y)
			y[j] = values[i]
		}
		heights := o.Eval(len(values), form)
		bumps := bumpsOf(heights, prominence+s.known.terrain.Luck(0))
		if s.known.terrain.Noisy() && len(bumps) > 1 {
			bumps = s.recurring(o, bumps, len(values), form)
		}
		counts[j] = len(bumps)
		for i := 0; i < len(bumps) && len(bumps) > 1; i++ {
			top := oracle.Point{Y: make([]float64, len(q)), LogP: heights[bumps[i]]}
			form(top.Y, bumps[i])
			lines[j] = append(lines[j], &candidate{Point: top, base: base})
		}
	})
	for j, count := range counts {
		s.scanWeights[j] += bumpWeight * float64(len(q)*max(0, count-max(1, s.bumps[j])))
		s.bumps[j] = max(s.bumps[j], count)
	}
	return slices.Concat(lines...)
}

// lattice returns the values of coordinate j on its line, in order.
func (s *Searcher) lattice(q quantiles, j int, thorough bool) (values []float64) {
	set, r, base := s.settings, s.Ranges[j], s.known.best
	if r.Quantile == nil && !thorough {
		return nil
	}
	n := set.LinePoints
	if thorough && !s.known.terrain.Noisy() { // In noise, each false bump costs whole lines to disprove.
		n = max(n, min(set.FineLinePoints, set.FineLineEvals/len(q)))
	}
	offset := s.rng.Float64()
	for i := range n {
		values = append(values, q.at(j, (float64(i)+offset)/float64(n)))
	}
	if thorough && r.Infinite {
		values = append(values, outwards(base.Y[j], base.Gaussian.SD(j), q.scale(j))...)
	}
	slices.Sort(values)
	return values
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
