package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// This file fits a row whose neck closes on a group mean. It serves a lone row, and the members
// of a hierarchy.

// These stand in for the row of a group mean.
const (
	zeroMean   = -1 // The neck closes on zero.
	linearMean = -2 // It closes on a linear function of several rows, as in a group-level regression.
)

// limitOf returns the row to which row k tends in a neck: its group mean if its neck is
// closed, and otherwise k itself.
func (f *fitter) limitOf(k int) int {
	if groupMean, ok := f.closesOn[k]; ok {
		return groupMean
	}
	return k
}

// shrinkages returns how far row's mean follows each of its parents under r, in the units of y. In a
// neck a parent equals all the rows that close on it, so their coefficients are summed.
func (f *fitter) shrinkages(row *Row, r *regression) map[int]float64 {
	sums := map[int]float64{}
	for p, k := range row.Parents {
		sums[f.limitOf(k)] += r.meanCoef[1+p] * row.Scale / f.rows[k].Scale
	}
	return sums
}

// groupMeanOf returns the parent that acts as row's group mean under r, or zeroMean. It has the
// shrinkage nearest 1, which must be within a half of it.
func (f *fitter) groupMeanOf(row *Row, r *regression) int {
	sums := f.shrinkages(row, r)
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
func (f *fitter) refitAboutGroupMean(j, groupMean int, closed Row, baseline *regression, slack float64) (loss float64) {
	row := &f.rows[j]
	y, cols := f.neckColumns(j, groupMean, closed.Spread[0].A)
	r := &regression{
		y:            y,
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
	r = f.addTerms(&closed, r)
	loss = r.loss - baseline.loss
	if !(loss < slack+f.minGain) {
		return loss
	}
	closed.Pinned = groupMean != linearMean
	delete(f.closesOn, j)
	if closed.Pinned {
		f.undoDeviations(r.meanCoef, row, groupMean)
		f.closesOn[j] = groupMean
	}
	f.finishRow(&closed, r)
	*row = closed
	return loss
}

// neckColumns returns the response and the linear columns for row j, whose neck in a hyperparameter closes
// on groupMean. A column of zeros holds the place of a coefficient that is left out.
//
// The regression is of deviations from the group mean, without an intercept. The row may still depend on
// the deviations of others in its group, which vanish with the scale. A linearMean has to be fitted instead.
func (f *fitter) neckColumns(j, groupMean, hyperparameter int) (y []float64, cols [][]float64) {
	row := &f.rows[j]
	cols = slices.Repeat([][]float64{make([]float64, len(f.ones))}, 1+len(row.Parents))
	if groupMean == linearMean {
		cols[0] = f.ones
		for p, k := range row.Parents {
			if k != hyperparameter {
				cols[1+p] = f.u[k]
			}
		}
		return f.u[j], cols
	}
	for p, k := range row.Parents {
		if k != groupMean && f.limitOf(k) == groupMean {
			cols[1+p] = f.deviation(k, groupMean, row.Scale)
		}
	}
	return f.deviation(j, groupMean, row.Scale), cols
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
