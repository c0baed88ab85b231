package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// This file fits a row whose neck closes on a group mean. Both CloseNecks and
// HierarchyForm use it.

// zeroMean stands in for the row of a group mean where a neck closes on zero.
const zeroMean = -1

// limitOf returns the row to which row k tends in a neck: its group mean if its neck is
// closed, and otherwise k itself.
func (f *fitter) limitOf(k int) int {
	if groupMean, ok := f.closesOn[k]; ok {
		return groupMean
	}
	return k
}

// groupMeanOf returns the parent that acts as row's group mean under r, or zeroMean. In a
// neck a parent equals all the rows that close on it, so their coefficients are summed, in
// the units of y. The group mean has the sum nearest 1, which must be within a half of it.
func (f *fitter) groupMeanOf(row *Row, r *regression) int {
	sums := map[int]float64{}
	for p, k := range row.Parents {
		sums[f.limitOf(k)] += r.meanCoef[1+p] * row.Scale / f.rows[k].Scale
	}
	groupMean := zeroMean
	leastGap := 0.5
	for _, k := range row.Parents {
		gap := math.Abs(sums[k] - 1)
		if f.limitOf(k) == k && !f.rows[k].Heavy && gap < leastGap {
			groupMean = k
			leastGap = gap
		}
	}
	return groupMean
}

// deviation returns row k's coordinate less the group mean at each draw, in units of scale.
func (f *fitter) deviation(k, groupMean int, scale float64) []float64 {
	col := make([]float64, len(f.ones))
	floats.ScaleTo(col, f.rows[k].Scale/scale, f.u[k])
	floats.AddConst(f.rows[k].Loc/scale, col)
	if groupMean != zeroMean {
		floats.AddScaled(col, -f.rows[groupMean].Scale/scale, f.u[groupMean])
		floats.AddConst(-f.rows[groupMean].Loc/scale, col)
	}
	return col
}

// refitAboutGroupMean fits the terms of closed so that its neck closes on groupMean. The
// result replaces row j unless its loss is above that of baseline by slack or more, beyond
// the gain that any term needs. The baseline also supplies the columns, offset and starting
// coefficients of the log scale. It returns the loss beyond the baseline's.
//
// The regression is of deviations from the group mean, without an intercept. The row may
// still depend on the deviations of others in its group, which vanish with the scale.
func (f *fitter) refitAboutGroupMean(j, groupMean int, closed Row, baseline *regression, slack float64) (loss float64) {
	row := &f.rows[j]
	// A column of zeros holds the place of a coefficient that is left out.
	zeros := make([]float64, len(f.ones))
	cols := [][]float64{zeros}
	for _, k := range row.Parents {
		if k != groupMean && f.limitOf(k) == groupMean {
			cols = append(cols, f.deviation(k, groupMean, row.Scale))
		} else {
			cols = append(cols, zeros)
		}
	}
	r := &regression{
		y:            f.deviation(j, groupMean, row.Scale),
		linearCols:   cols,
		logScaleCols: baseline.logScaleCols,
		offset:       baseline.offset,
		settings:     &f.Settings,
		meanCoef:     make([]float64, len(cols)),
		logScaleCoef: slices.Clone(baseline.logScaleCoef),
	}
	for _, t := range closed.Mean {
		r = r.with(f.basisColumn(t), inMean)
	}
	if !r.fit() {
		return math.Inf(1)
	}
	r = f.addTerms(&closed, r, f.MaxTerms+f.ExtraClosedNeckTerms)
	loss = r.loss - baseline.loss
	if !(loss < slack+f.minGain) {
		return loss
	}
	f.undoDeviations(r.meanCoef, row, groupMean)
	f.finishRow(&closed, r)
	closed.Pinned = true
	*row = closed
	f.closesOn[j] = groupMean
	return loss
}

// undoDeviations turns coef, from a regression of deviations, into row's intercept and
// coefficients on the standardised coordinates.
func (f *fitter) undoDeviations(coef []float64, row *Row, groupMean int) {
	linear := coef[1 : 1+len(row.Parents)]
	if groupMean != zeroMean {
		linear[slices.Index(row.Parents, groupMean)] = 1 - floats.Sum(linear)
	}
	intercept := -row.Loc / row.Scale
	for p, k := range row.Parents {
		intercept += linear[p] * f.rows[k].Loc / row.Scale
		linear[p] *= f.rows[k].Scale / row.Scale
	}
	coef[0] = intercept
}
