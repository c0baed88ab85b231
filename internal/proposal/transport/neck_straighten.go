package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// straightenNeck tries, for a row whose scale depends steeply on a parent, a mean that
// depends on that parent only in units of the local scale. The neck then runs parallel
// to the parent's axis, as a hierarchical model's does. Draws seldom reach far enough into
// a neck to show that, and a fit that tilts it keeps them out.
//
// It returns the straightened regression if that fits as well, and otherwise r.
func (f *fitter) straightenNeck(row *Row, r *regression) *regression {
	for i, t := range row.Spread {
		if t.Kind != Plain || math.Abs(r.logScaleCoef[1+i]) < f.StraightenSlope {
			continue
		}
		next := r
		trend := candidate{Term{Kind: Plain, A: t.A}, inMean}
		needsTrend := !row.has(trend)
		if needsTrend {
			next = next.with(f.u[t.A], inMean)
		}
		next = next.with(f.ones, inMean)

		// A column of zeros takes the parent out of the linear part.
		k := 1 + slices.Index(row.Parents, t.A)
		next.linearCols = slices.Clone(next.linearCols)
		next.linearCols[k] = make([]float64, len(f.ones))
		next.meanCoef[k] = 0
		if !next.fit() || !(next.loss < r.loss+f.StraightenSlack+f.minGain) {
			continue
		}
		if needsTrend {
			row.add(trend)
		}
		// The scaled constant goes back into the residuals, for the Shape's shift to take over.
		constant := next.meanCoef[len(next.meanCoef)-1]
		floats.AddScaled(next.resid, constant, next.scale)
		return next
	}
	return r
}
