package search

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// Earlier is the points of an earlier fit. The zero value is no fit.
type Earlier struct {
	Draws, Modes [][]float64
	// New lists the coordinates of which the fit says nothing.
	New []int
}

// revisit pursues the modes of an earlier fit. It comes after the other sources, so that the fit
// can add to what they find but cannot steer them or end them early.
func (s *searcher) revisit(o *oracle.Oracle, result *Result) {
	if s.Earlier.Draws == nil && s.Earlier.Modes == nil || result.Ending == Noisy {
		return
	}
	if s.known.terrain.Scale == nil {
		s.known.terrain.Scale = s.quantiles().scales()
	}
	candidates := s.earlierCandidates(o, s.Earlier.Modes)
	for _, c := range candidates {
		c.sure = len(candidates) > 1 // A valley parted them, which a test for a dip might miss.
		c.unlike = c.sure
	}
	if len(candidates) < max(1, len(s.Earlier.Modes)) {
		draws := s.earlierCandidates(o, vec.Thin(s.Earlier.Draws, s.settings.EarlierDraws))
		candidates = append(candidates, highest(draws, len(draws))...)
	}
	s.known.pursue(o, candidates, effort{batch: s.settings.ClimbBatch, allowance: unlimited})

	switch {
	case o.Exhausted():
		result.Ending = OutOfBudget
	case len(s.known.leaders()) > s.settings.MostPeaks:
		result.Ending = TooManyModes
	case result.Ending == Finished && !result.Thorough && s.known.several:
		// As in lookAround, a second mode is a sign of more.
		result.Thorough = true
		result.Ending = s.cover(o)
	}
}

// earlierCandidates evaluates some points of an earlier fit, with any new coordinates as they are
// at the best peak.
func (s *searcher) earlierCandidates(o *oracle.Oracle, points [][]float64) []*candidate {
	ys := make([][]float64, len(points))
	for i, y := range points {
		ys[i] = slices.Clone(y)
		if s.known.best == nil {
			continue
		}
		for _, j := range s.Earlier.New {
			ys[i][j] = s.known.best.Y[j]
		}
	}
	return candidatesAt(o.Points(ys))
}

// completed returns the draws, with the new coordinates drawn from a Gaussian given the old ones.
// It returns nil if that cannot be done.
//
// In the Gaussian's standard coordinates a draw is at z + A·u, where u holds the new coordinates
// in standard deviations. The least-squares solution of z + A·u = ε, for a standard normal ε,
// has just the conditional law.
func (e Earlier) completed(gaussian *transport.Linear, periods transform.Periods, rng *rand.Rand) [][]float64 {
	if e.New == nil || e.Draws == nil {
		return e.Draws
	}
	if gaussian == nil {
		return nil
	}
	d := len(gaussian.Loc)
	z := make([]float64, d)
	a := mat.NewDense(d, len(e.New), nil)
	for k, j := range e.New {
		y := slices.Clone(gaussian.Loc)
		y[j] += gaussian.SD(j)
		gaussian.Inverse(z, y, nil)
		a.SetCol(k, z)
	}
	ys := make([][]float64, len(e.Draws))
	gaps := mat.NewDense(d, len(ys), nil)
	for i, draw := range e.Draws {
		ys[i] = slices.Clone(draw)
		periods.Recentre(ys[i], gaussian.Loc)
		for _, j := range e.New {
			ys[i][j] = gaussian.Loc[j]
		}
		gaussian.Inverse(z, ys[i], nil)
		for j, v := range z {
			gaps.Set(j, i, rng.NormFloat64()-v)
		}
	}
	var u mat.Dense
	if u.Solve(a, gaps) != nil {
		return nil
	}
	for k, j := range e.New {
		sd := gaussian.SD(j)
		for i, y := range ys {
			y[j] += sd * u.At(k, i)
		}
	}
	return ys
}
