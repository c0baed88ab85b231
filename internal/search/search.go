// Package search is the stage that looks for modes. It only finds them: a peak's
// Gaussian says little of its mass, so the reference and the chains do the weighing.
//
// Each round draws points from the whole range, and scans: copies of a good peak
// with a few coordinates drawn anew. In a rugged problem usually one or two
// parameters are rugged, and scans learn which. The best points that do not slope
// towards a known peak are climbed.
package search

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/climb"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/stage"
)

// Range gives the free coordinate j at its prior's quantile p.
type Range func(j int, p float64) float64

// Task describes a search.
type Task struct {
	Range   Range
	Dim     int
	Periods []float64
	Known   []*climb.Peak
	// Exhaust spends the oracle's whole budget, even if nothing turns up.
	Exhaust bool
	// Brief is for a search from peaks that a start led to, which are likely to be the best.
	Brief bool
}

// Result is what a search found.
type Result struct {
	// Peaks holds those that may have mass, heaviest first. Several may lie on one ridge.
	Peaks []*climb.Peak
	// Unfinished is whether peaks that matter were still turning up at the end, or
	// the budget was too small to tell.
	Unfinished bool
}

// Gaps in log mass below the best peak.
const (
	matters    = 6  // within which a new peak prolongs the search
	negligible = 14 // beyond which it is dropped
	mostPeaks  = 50
)

type searcher struct {
	Task
	climb.Terrain
	o     *stage.Oracle
	rng   *rand.Rand
	peaks []*climb.Peak
	// pays counts, by coordinate, the scans of it that led to another peak.
	pays         []float64
	budget, news int64       // news is the effort at which a peak that matters was last found
	rivals       bool        // whether the last such peak was not the first
	surveyed     bool        // whether pays reflects the bumps along each coordinate
	waiting      []candidate // that passed the screen, best first
	climbed      int64       // the effort spent on climbs
	lastClimb    int64       // the effort at which the last climbs began
	fertility    float64     // the recent share of climbs that ended on a new, minor peak
}

// Least returns the fewest evaluations after which a search in d dimensions stops by itself.
func Least(d int) int64 { return int64(1000 + 500*d) }

// Run searches until as much has been spent since the last peak that matters as
// before it, and no less than a floor that grows with the dimension, and with
// the ruggedness that climbs meet.
func Run(o *stage.Oracle, task Task, rng *rand.Rand) Result {
	s := &searcher{Task: task, o: o, rng: rng, peaks: slices.Clone(task.Known), pays: slices.Repeat([]float64{1}, task.Dim), budget: o.Left()}
	s.Terrain.Periods = task.Periods
	for j := range task.Dim {
		s.Scale = append(s.Scale, max(1e-300, (task.Range(j, 0.7)-task.Range(j, 0.3))/4))
	}
	slices.SortStableFunc(s.peaks, byMass)
	for before := int64(-1); !o.Dry() && s.spent() > before; {
		floor := float64(Least(task.Dim))
		if s.news > 0 || !task.Brief {
			floor *= 1 + 2*s.fertility
		} else {
			floor = floor/3 + float64(s.climbed)
		}
		if quiet := s.spent() - s.news; !task.Exhaust && len(s.peaks) > 0 && quiet >= s.news && float64(quiet) >= floor {
			break
		}
		before = s.spent()
		if len(s.peaks) > 0 && !s.surveyed {
			all := make([]int, s.Dim)
			for j := range all {
				all[j] = j
			}
			for j, n := range Bumps(o, s.Range, s.peaks[0].Y, all) {
				s.pays[j], s.surveyed = s.pays[j]+float64(max(0, n-1)*s.Dim)/4, true
			}
		}
		s.climb(s.choose(s.screen(s.draw())))
	}
	peaks := slices.DeleteFunc(slices.Clone(s.peaks), func(p *climb.Peak) bool { return !s.within(p, negligible) })
	starved := s.budget > 0 && !task.Exhaust && s.spent() < Least(task.Dim)/4
	tooMany := len(peaks) > mostPeaks && s.within(peaks[mostPeaks], matters)
	return Result{peaks[:min(len(peaks), mostPeaks)], s.rivals && 2*s.news > s.spent() || starved || tooMany}
}

func (s *searcher) spent() int64 { return s.budget - s.o.Left() }

func byMass(a, b *climb.Peak) int { return cmp.Compare(b.LogMass(), a.LogMass()) }

// within reports whether p is within a gap of the best peak, by mass or, since a
// kink makes that useless, by height.
func (s *searcher) within(p *climb.Peak, gap float64) bool {
	return p.LogMass() > s.peaks[0].LogMass()-gap || p.LogP > s.peaks[0].LogP-gap/2
}

// climb climbs from each candidate, and records where it ends.
func (s *searcher) climb(from []candidate) {
	if len(from) == 0 {
		return
	}
	s.lastClimb = s.spent()
	defer func() { s.climbed += s.spent() - s.lastClimb }()
	ends, arrived := make([]*climb.Peak, len(from)), make([]bool, len(from))
	s.o.Together(len(from), func(o *stage.Oracle, i int) {
		heights := []float64{from[i].LogP}
		ends[i] = s.Up(o, from[i].Point, func(at stage.Point) bool {
			// A climb that has all but stalled far below the best peak is not worth finishing.
			if heights = append(heights, at.LogP); len(heights) > 3 && len(s.peaks) > 0 && 10*(at.LogP-heights[len(heights)-3]) < s.peaks[0].LogP-at.LogP-negligible {
				return true
			}
			arrived[i] = slices.ContainsFunc(s.peaks, func(p *climb.Peak) bool { return at.LogP < p.LogP+1 && s.Holds(p, at.Y) })
			return arrived[i]
		})
	})
	for i, p := range ends {
		if p == nil { // At a wall, or out of budget.
			p = &climb.Peak{Point: from[i].Point, Gaussian: transport.Diagonal(from[i].Y, s.Scale)}
		}
		if s.o.Dry() && len(s.peaks) > 0 && p.LogP < s.peaks[0].LogP { // It was cut short, and shows nothing.
			continue
		}
		fresh := !arrived[i] && s.record(p)
		s.fertility *= 0.85
		if fresh && !s.within(p, matters) {
			s.fertility += 0.15
		}
		for _, j := range from[i].redrawn {
			if fresh {
				s.pays[j] += 1 / float64(len(from[i].redrawn))
			}
		}
	}
}

// record adds a peak unless it is known, and reports whether a valley parts it
// from the others.
func (s *searcher) record(p *climb.Peak) (parted bool) {
	known := make([]stage.Point, len(s.peaks))
	for i, q := range s.peaks {
		if known[i] = q.Point; s.Holds(q, p.Y) && p.LogP < q.LogP+1 {
			return false
		}
	}
	bends := 0
	if len(known) == 0 || s.within(p, matters) {
		bends = 3
	}
	order := s.Nearest(p.Y, known)
	parted = !slices.ContainsFunc(order[:min(len(order), 2)], func(i int) bool { return s.Joined(s.o, p.Point, known[i], bends) })
	// Further down a neck the density is ever higher, and that is no news.
	if bends > 0 && (parted || p.LogP > s.peaks[0].LogP+matters && p.LogMass() > s.peaks[0].LogMass()) {
		s.news, s.rivals = s.spent(), len(known) > 0
	}
	s.peaks = append(s.peaks, p)
	slices.SortStableFunc(s.peaks, byMass)
	return parted
}
