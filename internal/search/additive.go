package search

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

const (
	// pieces is the number of straight pieces in each coordinate's term. It follows a
	// parabola to within 2% of its depth.
	pieces = 8
	// backfitSweeps is enough, since a Latin hypercube's coordinates are nearly orthogonal.
	backfitSweeps = 3
	// lowestShare is the share of the heights that is raised to the level of the rest, so
	// that a few absurd values do not decide the fit.
	lowestShare = 0.02
	// ridge keeps a piece that holds no point from making the fit singular.
	ridge = 1e-6
)

// additiveResiduals returns the heights less a sum of piecewise linear functions, one of
// each coordinate's quantile level, that is fitted by least squares.
//
// One broad mode makes the log density nearly additive. So the points that most exceed the
// fit are those where another mode dominates, however low they are.
func additiveResiduals(levels [][]float64, heights []float64) []float64 {
	if len(heights) == 0 {
		return nil
	}
	floor := stat.Quantile(lowestShare, stat.Empirical, slices.Sorted(slices.Values(heights)), nil)
	top := floats.Max(heights)
	residuals := make([]float64, len(heights))
	for i, h := range heights {
		if top > floor {
			residuals[i] = (max(h, floor)/2 - top/2) / (top/2 - floor/2) // Halved, lest it overflow.
		}
	}
	for range backfitSweeps {
		for j := range levels[0] {
			removeTerm(residuals, levels, j)
		}
	}
	return residuals
}

// removeTerm subtracts the piecewise linear function of coordinate j that fits best.
func removeTerm(residuals []float64, levels [][]float64, j int) {
	// Each point lies between two knots, and weighs on both.
	between := func(i int) (knot int, onNext float64) {
		place := levels[i][j] * pieces
		knot = min(int(place), pieces-1)
		return knot, place - float64(knot)
	}
	var diagonal, moments [pieces + 1]float64
	var beside [pieces]float64
	for i, r := range residuals {
		k, t := between(i)
		diagonal[k] += (1 - t) * (1 - t)
		diagonal[k+1] += t * t
		beside[k] += t * (1 - t)
		moments[k] += (1 - t) * r
		moments[k+1] += t * r
	}
	floats.AddConst(ridge, diagonal[:])
	normal := mat.NewTridiag(pieces+1, beside[:], diagonal[:], beside[:])
	var values mat.VecDense
	if normal.SolveVecTo(&values, false, mat.NewVecDense(pieces+1, moments[:])) != nil {
		return
	}
	for i := range residuals {
		k, t := between(i)
		residuals[i] -= (1-t)*values.AtVec(k) + t*values.AtVec(k+1)
	}
}
