package search

import (
	"cmp"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/search/climb"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// A point is in the bulk of a peak within the squared distance bulkRadius + d/2, unless
	// it has fallen twice as far as a Gaussian does there, or is higher than the peak by more
	// than heightSlack.
	bulkRadius, heightSlack = 3, 1
	// Up to the squared distance explainedRadius + 4d, a point also belongs to a peak whose
	// Gaussian predicts its fall in log density to within the share explainedSlack.
	explainedRadius, explainedPerDim, explainedSlack = 20, 4, 0.2
	// neighbours is how many of the nearest basins a new peak is tested against for a valley,
	// and bends how often the path may bend if the peak matters.
	neighbours, bends = 2, 3
	// A basin that no more than seldomHits candidates led to was found by luck.
	seldomHits = 2
	// leastNoise is the least that a stochastic density is taken to have, since one point shows little of it.
	leastNoise = 0.1
	// Roughness is rounding if it is roundingClearance times less than the regime allows for that.
	roundingClearance = 10
)

// entry is a peak that has been found.
type entry struct {
	climb.Peak
	basin   int
	stepped bool // whether the next values of its integers have been tried
	retried bool // whether a climb has gone on from it, or ended at it after doing so
}

// peakSet holds the peaks that have been found, and the basins that they are in.
type peakSet struct {
	settings Settings
	terrain  climb.Terrain

	entries []*entry // in the order found
	best    *entry   // the heaviest
	// hits counts, for each basin, the candidates from elsewhere that led to it.
	hits []int
	// lastFind is the evaluations that had been made when a peak that matters was last found,
	// and several whether there has been such a peak besides the first.
	lastFind int64
	several  bool
	// stalledAt is a seemingly negligible peak from which a further climb found one that matters, or nil.
	stalledAt []float64
}

func (a *peakSet) basins() int { return len(a.hits) }

// within reports whether p is within a gap of the best peak. That may be by mass or, since
// a kink makes a Gaussian's mass useless, by half the gap in height.
func (a *peakSet) within(p *climb.Peak, gap float64) bool {
	return a.best == nil || p.LogMass() >= a.best.LogMass()-gap || p.LogP >= a.best.LogP-gap/2
}

// explaining returns a known peak to which a point belongs, or nil.
func (a *peakSet) explaining(at oracle.Point) *entry {
	d := float64(len(at.Y))
	for _, p := range a.entries {
		fall := p.LogP - at.LogP
		if p.InFunnel { // In a funnel, height says nothing.
			fall = 0
		}
		if fall < -heightSlack-a.terrain.Luck(0) {
			continue
		}
		r2 := a.terrain.Mahalanobis(&p.Peak, at.Y)
		inBulk := r2 < bulkRadius+d/2 && fall < bulkRadius+d/2+a.terrain.Luck(0)
		predicted := r2 < explainedRadius+explainedPerDim*d && math.Abs(fall-r2/2) < explainedSlack*fall
		if inBulk || predicted {
			return p
		}
	}
	return nil
}

// arrive notes that a candidate led to a peak.
func (a *peakSet) arrive(c *candidate, p *entry) {
	c.home = p
	if c.base == nil || c.base.basin != p.basin {
		a.hits[p.basin]++
	}
}

// record returns the entry for the end of a climb, which it adds unless it is known.
func (a *peakSet) record(o *oracle.Oracle, p *climb.Peak) *entry {
	if known := a.explaining(p.Point); known != nil {
		return known
	}
	if a.within(p, a.settings.Comparable) {
		p = a.terrain.Measured(o, p)
	}
	return a.add(o, p)
}

// add returns a new entry for a peak.
func (a *peakSet) add(o *oracle.Oracle, p *climb.Peak) *entry {
	matters := a.within(p, a.settings.Matters)
	e := &entry{Peak: *p, basin: a.basinOf(o, p, matters)}
	isNew := e.basin == a.basins()
	if isNew {
		a.hits = append(a.hits, 0)
	}
	heaviest := a.best == nil || p.LogMass() > a.best.LogMass()
	// Further down a funnel's neck the density is ever higher, and that is no news.
	farHigher := a.best == nil || heaviest && p.LogP > a.best.LogP+a.settings.Matters+a.terrain.Luck(0)
	if matters && (isNew || farHigher) || isNew && a.isOneOfACrowd(p) {
		a.lastFind = o.Used()
		a.several = a.best != nil
	}
	a.entries = append(a.entries, e)
	if heaviest {
		a.best = e
	}
	if farHigher {
		a.terrain.Roughness = a.roughnessAt(o, e.Point, e.Gaussian.Diag)
	}
	return e
}

// isOneOfACrowd reports whether p is one of so many light peaks that they may matter together.
func (a *peakSet) isOneOfACrowd(p *climb.Peak) bool {
	gap := a.settings.Negligible
	return a.within(p, gap) && len(a.basinsWithin(gap)) >= a.settings.RuggedBasins
}

// roughnessAt measures the roughness near a point, given a length for each coordinate. It may be far greater elsewhere.
func (a *peakSet) roughnessAt(o *oracle.Oracle, at oracle.Point, scale []float64) float64 {
	rng := oracle.Stream(vec.Hash(0, at.Y), 0)
	if a.terrain.Stochastic {
		return max(leastNoise, o.Noise([]oracle.Point{at}, rng))
	}
	return o.Roughness(at.Y, scale, regime.Rounding(at.LogP)/roundingClearance, rng)
}

// basinOf returns the basin of a near peak that no valley parts from p, or else the number
// of a new one.
func (a *peakSet) basinOf(o *oracle.Oracle, p *climb.Peak, matters bool) int {
	mostBends := 0
	if matters {
		mostBends = bends
	}
	byDistance := slices.Clone(a.entries)
	slices.SortStableFunc(byDistance, func(q, r *entry) int {
		return cmp.Compare(a.terrain.Distance(p.Y, q.Y), a.terrain.Distance(p.Y, r.Y))
	})
	near := firstOfEachBasin(byDistance)
	for _, known := range near[:min(len(near), neighbours)] {
		if a.terrain.Joined(o, p.Point, known.Point, mostBends) {
			return known.basin
		}
	}
	return a.basins()
}

// heaviestWithin returns the peaks within a gap of the best, heaviest first.
func (a *peakSet) heaviestWithin(gap float64) (entries []*entry) {
	for _, e := range a.entries {
		if a.within(&e.Peak, gap) {
			entries = append(entries, e)
		}
	}
	slices.SortStableFunc(entries, func(p, q *entry) int { return cmp.Compare(q.LogMass(), p.LogMass()) })
	return entries
}

// firstOfEachBasin returns the entries that are the first in their basin.
func firstOfEachBasin(entries []*entry) (firsts []*entry) {
	seen := map[int]bool{}
	for _, e := range entries {
		if !seen[e.basin] {
			seen[e.basin] = true
			firsts = append(firsts, e)
		}
	}
	return firsts
}

// basinsWithin returns the heaviest peak of each basin within a gap of the best, heaviest first.
func (a *peakSet) basinsWithin(gap float64) []*entry { return firstOfEachBasin(a.heaviestWithin(gap)) }

// leaders returns the heaviest peak of each basin that matters.
func (a *peakSet) leaders() []*entry { return a.basinsWithin(a.settings.Matters) }

// tooMany reports whether the basins that there is no room to weigh matter, alone or together.
func (a *peakSet) tooMany() bool {
	basins := a.basinsWithin(a.settings.Negligible)
	leftOut := math.Inf(-1)
	for _, e := range basins[min(len(basins), a.settings.MostPeaks):] {
		leftOut = vec.LogAdd(leftOut, e.LogMass()-a.best.LogMass())
	}
	return leftOut > -a.settings.Matters || len(a.leaders()) > a.settings.MostPeaks
}

// worthWeighing returns the peaks that are not negligible, heaviest first. If there are too
// many, the second peaks of a basin give way first.
func (a *peakSet) worthWeighing() (peaks []Peak) {
	entries := a.heaviestWithin(a.settings.Negligible)
	if len(entries) > a.settings.MostPeaks {
		entries = firstOfEachBasin(entries)
	}
	for _, e := range entries[:min(len(entries), a.settings.MostPeaks)] {
		peaks = append(peaks, Peak{e.Peak, e.basin})
	}
	return peaks
}

// passedOver returns the heaviest peak of each negligible basin, heaviest first, if the best basin was so seldom
// found that the search may well have missed its like. Otherwise it returns none.
func (a *peakSet) passedOver() []*entry {
	if a.best == nil || a.hits[a.best.basin] > seldomHits {
		return nil
	}
	isWeighed := func(e *entry) bool { return a.within(&e.Peak, a.settings.Negligible) }
	return slices.DeleteFunc(a.basinsWithin(math.Inf(1)), isWeighed)
}

// singletons returns how many of the basins within a gap of the highest have been found only once, and how often
// they have all been found. As in capture and recapture, the ratio is the chance that the next find is a new one.
func (a *peakSet) singletons(gap float64) (once, finds int) {
	top := math.Inf(-1)
	for _, e := range a.entries {
		top = max(top, e.LogP)
	}
	high := slices.DeleteFunc(slices.Clone(a.entries), func(e *entry) bool { return e.LogP <= top-gap })
	for _, e := range firstOfEachBasin(high) {
		finds += a.hits[e.basin]
		if a.hits[e.basin] <= 1 {
			once++
		}
	}
	return once, finds
}

// mayHideRivals reports whether basins that could matter are likely to be unseen.
func (a *peakSet) mayHideRivals() bool {
	once, _ := a.singletons(a.settings.DoubtfulGap)
	return once >= a.settings.Singletons
}

// mayHideMore reports whether new basins near the top are still a fair share of the finds. One may then be far higher.
func (a *peakSet) mayHideMore() bool {
	once, finds := a.singletons(a.settings.NearTop)
	return once >= a.settings.Singletons && float64(once) > a.settings.NewShare*float64(finds)
}
