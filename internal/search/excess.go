package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// A narrow mode beside a broad one dominates only draws that are far below the highest. But
// they are higher than the broad mode would make them. So draws are also ranked by their excess
// over two descriptions of the known modes.

const (
	// pieces is the number of straight pieces in each coordinate's term. It follows a parabola
	// to within 2% of its depth.
	pieces = 8
	// backfitSweeps is enough, since a Latin hypercube's coordinates are nearly orthogonal.
	backfitSweeps = 3
	// lowestShare is the share of the heights that is raised to the level of the rest, so that
	// a few absurd values do not decide the fit. extremeShare is the same for each end of a
	// coordinate.
	lowestShare, extremeShare = 0.002, 0.001
	// ridge keeps a piece that holds no point from making the fit singular.
	ridge = 1e-6
)

// radialExcess returns the share by which the heights at some points fall less far below the
// highest than some peaks would have them. That suits modes with elliptical contours, however
// they are rotated and whatever their tails.
//
// Other modes only add to the density. So a peak's own height at a distance is at most the
// least height of any point within that distance.
func radialExcess(points [][]float64, heights []float64, peaks []*proposal.Component, periods transform.Periods) []float64 {
	explained := slices.Repeat([]float64{math.Inf(-1)}, len(points))
	radii := make([]float64, len(points))
	order := make([]int, len(points))
	for _, peak := range peaks {
		offset := make([]float64, len(peak.Loc))
		for i, x := range points {
			periods.Offset(offset, x, peak.Loc)
			radii[i] = peak.Whiten(offset)
		}
		floats.Argsort(radii, order)
		least := math.Inf(1)
		for _, i := range order {
			least = min(least, heights[i])
			explained[i] = max(explained[i], least)
		}
	}
	top := floats.Max(heights)
	excess := make([]float64, len(points))
	for i, h := range heights {
		if h > explained[i] && len(peaks) > 0 {
			excess[i] = (h/2 - explained[i]/2) / (top/2 - explained[i]/2 + 1) // Halved, lest it overflow.
		}
	}
	return excess
}

// additiveExcess returns the heights at some points less a sum of piecewise linear functions,
// one of each coordinate, that is fitted by least squares. That suits a mode of any shape whose
// coordinates are nearly independent.
func additiveExcess(points [][]float64, heights []float64) []float64 {
	left := normalised(heights, lowestShare, 1)
	var columns [][]float64
	for j := range points[0] {
		column := make([]float64, len(points))
		for i, x := range points {
			column[i] = x[j]
		}
		columns = append(columns, normalised(column, extremeShare, 1-extremeShare))
	}
	for range backfitSweeps {
		for _, column := range columns {
			removePieces(left, column)
		}
	}
	return left
}

// normalised returns x clipped to two of its quantiles, and scaled to lie between 0 and 1.
func normalised(x []float64, lower, upper float64) []float64 {
	sorted := slices.Sorted(slices.Values(x))
	lo, hi := stat.Quantile(lower, stat.Empirical, sorted, nil), stat.Quantile(upper, stat.Empirical, sorted, nil)
	unit := make([]float64, len(x))
	for i := 0; i < len(x) && hi > lo; i++ {
		unit[i] = vec.Clip((x[i]/2-lo/2)/(hi/2-lo/2), 0, 1) // Halved, lest it overflow.
	}
	return unit
}

// removePieces subtracts the piecewise linear function of x that fits best.
func removePieces(residuals, x []float64) {
	// Each point lies between two knots, and weighs on both.
	between := func(i int) (knot int, onNext float64) {
		place := x[i] * pieces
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
