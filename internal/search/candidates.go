package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/stage"
)

// candidate is a point from which a climb may start.
type candidate struct {
	stage.Point
	redrawn []int // nil unless it is from a scan
}

// draw returns a round's points that have density, best first.
func (s *searcher) draw() []candidate {
	n := int(min(int64(60+15*s.Dim), s.o.Left()/4+1))
	all := make([]candidate, n)
	for j := range s.Dim { // A Latin hypercube.
		for i, cell := range s.rng.Perm(n) {
			all[i].Y = append(all[i].Y, s.Range(j, (float64(cell)+s.rng.Float64())/float64(n)))
		}
	}
	pick := distuv.NewCategorical(s.pays, s.rng)
	for i := 0; i < n && len(s.peaks) > 0 && s.Dim > 1; i++ {
		from := s.peaks[s.rng.IntN(min(len(s.peaks), 1+i%4))]
		if !s.within(from, matters) {
			from = s.peaks[0]
		}
		c := candidate{stage.Point{Y: slices.Clone(from.Y)}, []int{int(pick.Rand())}}
		for s.rng.IntN(2) == 0 && len(c.redrawn) < 4 {
			c.redrawn = append(c.redrawn, int(pick.Rand()))
		}
		for _, j := range c.redrawn {
			c.Y[j] = s.Range(j, s.rng.Float64())
		}
		all = append(all, c)
	}
	for i, logp := range s.o.Eval(len(all), func(y []float64, i int) { copy(y, all[i].Y) }) {
		all[i].LogP = logp
	}
	all = slices.DeleteFunc(all, func(c candidate) bool { return math.IsInf(c.LogP, -1) })
	slices.SortStableFunc(all, byHeight)
	return all
}

// screen returns those of the better candidates from which the way to the nearest
// known peak does not lead uphill.
func (s *searcher) screen(all []candidate) (chosen []candidate) {
	known := make([]stage.Point, len(s.peaks))
	for i, p := range s.peaks {
		known[i] = p.Point
	}
	var sorts [2][]candidate
	for _, c := range all {
		k := min(1, len(c.redrawn))
		sorts[k] = append(sorts[k], c)
	}
	all = slices.Concat(sorts[0][:(2*len(sorts[0])+2)/3], sorts[1][:(len(sorts[1])+1)/2])
	apart := slices.Repeat([]bool{true}, len(all))
	if len(known) > 0 {
		fractions, nearest := [...]float64{0.02, 0.45}, make([]stage.Point, len(all))
		for i, c := range all {
			nearest[i] = known[s.Nearest(c.Y, known)[0]]
		}
		path := s.o.Eval(2*len(all), func(y []float64, i int) { s.Towards(y, all[i/2].Y, nearest[i/2].Y, fractions[i%2]) })
		for i, c := range all {
			apart[i] = min(path[2*i]+0.05, path[2*i+1]+0.5) < c.LogP || c.LogP > nearest[i].LogP
		}
	}
	for i, c := range all {
		if apart[i] {
			chosen = append(chosen, c)
		}
	}
	return chosen
}

// choose returns the best few of each sort to climb from. A climb is dear, so
// while climbs have had over half of the effort and bring no news, only a point
// near the best peak's height gets one, and the others wait.
func (s *searcher) choose(passed []candidate) (chosen []candidate) {
	s.waiting = append(s.waiting, passed...)
	slices.SortStableFunc(s.waiting, byHeight)
	thrifty := len(s.peaks) > 0 && 2*s.climbed > s.spent() && s.news <= s.lastClimb
	var taken [2]int
	for _, c := range s.waiting {
		k := min(1, len(c.redrawn))
		if taken[k] < max(2-k, 12/s.Dim) && (!thrifty || c.LogP > s.peaks[0].LogP-matters) {
			chosen, taken[k] = append(chosen, c), taken[k]+1
		}
	}
	if chosen != nil {
		s.waiting = nil // They were screened against fewer peaks than there may now be.
	}
	return chosen
}

func byHeight(a, b candidate) int { return cmp.Compare(b.LogP, a.LogP) }
