package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/search/climb"
)

const (
	// stallSteps is the steps over which a climb's pace is taken, and stallFactor how many
	// times that gain it is credited with. If even so it would stay negligible, it ends. A
	// climb along a curved valley can be that slow.
	stallSteps, stallFactor = 2, 40
	// mostFalsePeaks ends the polls among one set of candidates, since a density may rise for ever.
	mostFalsePeaks = 6
	// climbDims is the number of parameters for which a climb gets ClimbEvals more.
	climbDims = 10
)

// candidate is a point from which a climb may start.
type candidate struct {
	oracle.Point
	// sure is whether it is climbed from without a test for a dip.
	sure bool
	// unlike is whether its climb starts along the coordinates, and not the best peak's axes,
	// which could take it off a hill of another shape.
	unlike bool
	// patient is whether its climb may cost any amount, as one from a start may.
	patient bool
	// base is the peak of which it is an altered copy, and redrawn the coordinates that
	// differ. Both are nil for a point that owes nothing to a peak.
	base    *entry
	redrawn []int

	// standsOut is whether it is far higher than the known modes explain.
	standsOut bool

	climbed bool   // whether it has been climbed from
	tested  int    // how many peaks were known when it was last tested
	home    *entry // the peak that it led to, once that is known
}

// effort says how hard to work on some candidates.
type effort struct {
	// batch is how many climbs go together.
	batch int
	// allowance is what the climbs may cost beyond the last that found a peak that matters.
	allowance int64
	// reach is as in climb.Ascent.
	reach float64
	// hasty is whether a climb that costs much, and is still far below the best peak, is dropped.
	hasty bool
}

// pursue is the loop that all candidates go through, in order. It drops those that slope
// towards a known peak, climbs from the first few of the rest, and tests the others again
// against what those found. It sets the home of each candidate that led to a peak.
func (a *peakSet) pursue(o *oracle.Oracle, candidates []*candidate, e effort) {
	spent, falsePeaks := int64(0), 0
	for spent < e.allowance {
		candidates = a.screen(o, candidates)
		if len(candidates) == 0 {
			return
		}
		n := min(len(candidates), e.batch)
		if a.best == nil {
			n = 1 // The first peak's axes make the other climbs cheap.
		}
		before, lastFind := o.Used(), a.lastFind
		known := len(a.entries)
		a.climb(o, candidates[:n], e)
		candidates = candidates[n:]
		if !e.hasty && falsePeaks < mostFalsePeaks {
			higher := a.poll(o, a.entries[known:])
			falsePeaks += len(higher)
			candidates = append(higher, candidates...)
		}
		spent += o.Used() - before
		if a.lastFind != lastFind {
			spent = 0
		}
	}
}

// poll returns a candidate beside each of some peaks that proves to be none. Newton's method can
// jam on a ridge with a kink, and the false peak would then claim every candidate on its hill.
func (a *peakSet) poll(o *oracle.Oracle, peaks []*entry) (higher []*candidate) {
	points := oracle.Apart(o, len(peaks), func(o *oracle.Oracle, i int) oracle.Point {
		if peaks[i].InFunnel { // In a funnel, the way to the neck is always uphill.
			return peaks[i].Point
		}
		return a.terrain.Poll(o, peaks[i].Point, a.settings.PollStep)
	})
	for i, p := range points {
		if p.LogP > peaks[i].LogP+heightSlack+a.terrain.Luck(a.best.LogP-p.LogP) {
			higher = append(higher, &candidate{Point: p, sure: true, unlike: true, base: peaks[i]})
		}
	}
	return higher
}

// screen returns the candidates from which the way to every near peak has a dip.
func (a *peakSet) screen(o *oracle.Oracle, candidates []*candidate) (left []*candidate) {
	homes := oracle.Apart(o, len(candidates), func(o *oracle.Oracle, i int) *entry {
		c := candidates[i]
		if c.sure || c.home != nil || c.tested == len(a.entries) {
			return nil
		}
		return a.slopesTo(o, c.Point, c.tested)
	})
	for i, c := range candidates {
		if !c.sure {
			c.tested = len(a.entries)
		}
		if homes[i] != nil {
			a.arrive(c, homes[i])
		}
		if c.home == nil {
			left = append(left, c)
		}
	}
	return left
}

// slopesTo returns a near peak to which the way from a point has no dip, or nil. It leaves out the
// first so many peaks that were found.
func (a *peakSet) slopesTo(o *oracle.Oracle, from oracle.Point, skipped int) *entry {
	for _, k := range a.nearest(from.Y, a.settings.ScreenPeaks) {
		peak := a.entries[k]
		if k >= skipped && a.terrain.Ascends(o, from, peak.Point, a.settings.Fractions) {
			return peak
		}
	}
	return nil
}

// nearest returns the indices of up to n peaks, nearest to y first by their own Gaussians.
func (a *peakSet) nearest(y []float64, n int) []int {
	distances := make([]float64, len(a.entries))
	for k, p := range a.entries {
		distances[k] = a.terrain.Mahalanobis(&p.Peak, y)
	}
	order := make([]int, len(distances))
	floats.ArgsortStable(distances, order)
	return order[:min(n, len(order))]
}

// climb climbs from each candidate, and records where it ends.
func (a *peakSet) climb(o *oracle.Oracle, from []*candidate, e effort) {
	outcomes := oracle.Apart(o, len(from), func(o *oracle.Oracle, i int) outcome { return a.ascend(o, from[i], e) })
	for i, c := range from {
		if outcomes[i].home != nil {
			a.arrive(c, outcomes[i].home)
		}
	}
	for i, c := range from {
		c.climbed = true
		if c.home != nil {
			continue
		}
		wall := &climb.Peak{Point: c.Point, Gaussian: transport.Diagonal(c.Y, a.terrain.Scale)}
		end := cmp.Or(outcomes[i].end, wall)
		if outcomes[i].cutOff && a.best != nil && end.LogP < a.best.LogP {
			continue // It shows nothing.
		}
		a.arrive(c, a.record(o, end))
	}
}

// outcome is how a climb ended.
type outcome struct {
	home   *entry      // the known peak that it led to, if any
	end    *climb.Peak // nil if it measured nothing
	cutOff bool
}

// ascend climbs from one candidate. It ends early on reaching a known peak, or on stalling far
// below the best one. Once it has cost much, it also ends near the top where it slopes towards a
// known peak, and a hasty one is cut off if it is not near the top.
func (a *peakSet) ascend(o *oracle.Oracle, c *candidate, e effort) (out outcome) {
	allowed := a.climbAllowance(len(c.Y))
	if c.patient {
		allowed = unlimited
	}
	var heights []float64
	stop := func(at oracle.Point) bool {
		out.home = a.explaining(at)
		if out.home != nil {
			return true
		}
		heights = append(heights, at.LogP)
		if a.best == nil || len(heights) <= stallSteps+1 {
			return false
		}
		pace := at.LogP - heights[len(heights)-1-stallSteps]
		if at.LogP+stallFactor*pace < a.best.LogP-a.settings.Negligible {
			return true
		}
		if o.Used() < allowed {
			return false
		}
		if at.LogP < a.best.LogP-a.settings.Comparable { // So far down, the rise would hide a dip.
			out.cutOff = e.hasty
			return e.hasty
		}
		out.home = a.slopesTo(o, at, 0)
		return out.home != nil
	}
	if stop(c.Point) {
		return out
	}
	ascent := climb.Ascent{Reach: e.reach, Stop: stop}
	if a.best != nil {
		ascent.Coarseness = a.coarseness
	}
	if a.best != nil && !c.unlike {
		ascent.Like = a.best.Gaussian
	}
	out.end = a.terrain.Up(o, c.Point, ascent)
	return out
}

// coarseness returns the step of a finite difference at a point, in standard deviations. It is a
// share of the distance to a peak that is as high as the best.
func (a *peakSet) coarseness(at oracle.Point) float64 {
	return a.settings.Coarseness * math.Sqrt(2*max(0, a.best.LogP-at.LogP)/float64(len(at.Y)))
}

// climbAllowance returns what a climb in d dimensions may cost while it is below the best peak.
func (a *peakSet) climbAllowance(d int) int64 {
	return a.settings.ClimbEvals * int64(climbDims+d) / climbDims
}

// unlimited is an allowance that never ends.
const unlimited = math.MaxInt64

// candidatesAt returns a candidate at each point that has any density.
func candidatesAt(points []oracle.Point) (candidates []*candidate) {
	for _, p := range points {
		if !p.Impossible() {
			candidates = append(candidates, &candidate{Point: p})
		}
	}
	return candidates
}

// highest returns up to n of the candidates, highest first.
func highest(candidates []*candidate, n int) []*candidate {
	sorted := slices.Clone(candidates)
	slices.SortStableFunc(sorted, func(a, b *candidate) int { return oracle.HighestFirst(a.Point, b.Point) })
	return sorted[:min(n, len(sorted))]
}

// interleave takes from each list in turn, and takes no candidate twice.
func interleave(lists ...[]*candidate) (all []*candidate) {
	taken := map[*candidate]bool{}
	for i, more := 0, true; more; i++ {
		more = false
		for _, list := range lists {
			if i >= len(list) {
				continue
			}
			more = true
			if !taken[list[i]] {
				taken[list[i]] = true
				all = append(all, list[i])
			}
		}
	}
	return all
}
