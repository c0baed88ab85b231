package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/oracle"
)

const (
	// mostRedrawn is the most coordinates that one scan draws anew. Few are ever rugged.
	mostRedrawn = 4
	// scanBases is how many of the heaviest basins scans start from.
	scanBases = 4
)

// scan pursues candidates that differ from a good peak in a few coordinates. They find what
// draws from the whole range cannot, such as one period among many in a model with a dozen
// other parameters.
func (s *Searcher) scan(o *oracle.Oracle, n int, e effort) {
	var copies []*candidate
	screened := max(leastScreened, int(2*s.settings.ScreenedShare*float64(n)))
	for _, c := range highest(s.alteredCopies(o, n), n) {
		if len(copies) < screened && s.known.explaining(c.Point) == nil {
			copies = append(copies, c)
		}
	}

	basins := s.known.basins()
	s.known.pursue(o, copies, e)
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
