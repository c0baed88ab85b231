package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/regime"
)

const (
	// mostPooled is how many of the latest draws are ranked, which bounds the time that takes.
	mostPooled = 8000
	// usualLevel is the quantile of the excess that an unseen mode leaves as it is, unless that
	// mode is so broad as to be found by height. Below leastExcess, it is rounding.
	usualLevel, leastExcess = 0.95, 1e-4
)

// pool holds the draws from the ranges that have any density. Each round ranks them again, since
// what stands out depends on the peaks that are known.
type pool struct {
	draws   []*candidate
	points  [][]float64 // in the natural parameterisation, in which modes keep their shape far out
	logLiks []float64
	offered map[*candidate]bool
	varied  bool // whether the likelihood has ever differed between two draws
}

func (p *pool) add(draws []*candidate, t *Task) {
	for _, c := range draws {
		x := make([]float64, len(c.Y))
		t.Space.To(proposal.Natural, x, c.Y)
		logLik := c.LogP - t.LogPrior(c.Y)
		p.draws = append(p.draws, c)
		p.points = append(p.points, x)
		p.logLiks = append(p.logLiks, logLik)
		p.varied = p.varied || !(math.Abs(logLik-p.logLiks[0]) <= regime.Rounding(logLik))
	}
	old := max(0, len(p.draws)-max(mostPooled, len(draws)))
	for _, c := range p.draws[:old] {
		delete(p.offered, c)
	}
	p.draws, p.points, p.logLiks = p.draws[old:], p.points[old:], p.logLiks[old:]
}

// penalised reports whether the likelihood may be a number that stands for "impossible". A
// search then goes on as it does for -Inf.
func (p *pool) penalised() bool { return len(p.draws) > 0 && !p.varied && p.logLiks[0] < -1 }

// take returns the n draws of greatest score, of those that it has not returned before.
func (p *pool) take(scores []float64, n int) (best []*candidate) {
	order := make([]int, len(scores))
	floats.Argsort(slices.Clone(scores), order)
	for _, i := range slices.Backward(order) {
		if c := p.draws[i]; len(best) < n && !p.offered[c] {
			p.offered[c] = true
			best = append(best, c)
		}
	}
	return best
}

// takeExcessive is take for an excess over the known modes. It marks the draws whose excess stands out.
func (p *pool) takeExcessive(excess []float64, n int, s Settings) []*candidate {
	usual := stat.Quantile(usualLevel, stat.Empirical, slices.Sorted(slices.Values(excess)), nil)
	best := p.take(excess, n)
	for _, c := range best {
		c.standsOut = excess[slices.Index(p.draws, c)] > s.StandOutFactor*max(usual, leastExcess)
	}
	return best
}
