package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// maxCachedColumns bounds the memory that the columns of basis functions take.
	maxCachedColumns = 400
	// minResidualVariance keeps the log scale finite where the parents determine a coordinate.
	minResidualVariance = 1e-14
	// logScaleBelowSD is about how far the log scale of the Student-t noise lies below the
	// log of its standard deviation, which gives the iteration a good start.
	logScaleBelowSD = 0.1
)

// fitter fits the rows of a Curved in order.
type fitter struct {
	Settings
	rows    []Row
	u       [][]float64 // the standardised draws, with a column for each row
	minGain float64     // the least gain that earns a term its place

	closesOn     map[int]int   // the group mean of each row that has a closed neck
	ordinaryFits []ordinaryFit // what imposeHierarchy needs of each row fitted so far

	ones       []float64
	scratch    [2][]float64
	basisCache map[Term][]float64
	shapes     shapeFitter
}

func newFitter(s Settings, rows []Row, u [][]float64, ess float64) *fitter {
	n := len(u[0])
	return &fitter{
		Settings:   s,
		rows:       rows,
		u:          u,
		minGain:    max(s.MinTermGain, s.MinTermTotalGain/ess),
		closesOn:   map[int]int{},
		ones:       slices.Repeat([]float64{1}, n),
		scratch:    [2][]float64{make([]float64, n), make([]float64, n)},
		basisCache: map[Term][]float64{},
		shapes:     newShapeFitter(s, n),
	}
}

// basisColumn returns t's basis function at each draw. The caller must not change it.
func (f *fitter) basisColumn(t Term) []float64 {
	if col, ok := f.basisCache[t]; ok {
		return col
	}
	if len(f.basisCache) > maxCachedColumns {
		clear(f.basisCache)
	}
	col := t.column(make([]float64, len(f.ones)), f.u)
	f.basisCache[t] = col
	return col
}

// fitRow fits row j, and reports success. It starts from the linear regression on the
// row's parents and adds terms. Then it tries to close any neck.
func (f *fitter) fitRow(j int) bool {
	row := &f.rows[j]
	r := f.linearRegression(j)
	if r == nil {
		return false
	}
	r = f.addTerms(row, r)
	f.recordOrdinaryFit(row, r)
	f.tryClosingNeck(j, r)
	if !row.Pinned {
		f.finishRow(row, r)
	}
	return true
}

// linearRegression regresses row j on its parents with a constant scale, starting from
// ordinary least squares. It returns nil if that fails.
func (f *fitter) linearRegression(j int) *regression {
	y := f.u[j]
	cols := [][]float64{f.ones}
	for _, k := range f.rows[j].Parents {
		cols = append(cols, f.u[k])
	}
	ls, ok := newLeastSquares(cols, nil)
	if !ok {
		return nil
	}
	coef, explained := ls.project(y)
	variance := max(minResidualVariance, (floats.Dot(y, y)-explained)/float64(len(y)))
	r := &regression{
		y:            y,
		linearCols:   cols,
		logScaleCols: [][]float64{f.ones},
		meanCoef:     coef,
		logScaleCoef: []float64{math.Log(variance)/2 - logScaleBelowSD},
		settings:     &f.Settings,
	}
	if !r.fit() {
		return nil
	}
	return r
}

// addTerms is forward selection. It gives row the term with the best score test for as long
// as that gains enough, up to MaxTerms in all, and returns the regression with those terms.
func (f *fitter) addTerms(row *Row, r *regression) *regression {
	remaining := f.candidates(row)
	for len(remaining) > 0 && len(row.Mean)+len(row.Spread) < f.MaxTerms {
		gains := make([]float64, len(remaining))
		for i, c := range remaining {
			if f.Stop() {
				return r
			}
			gains[i] = r.predictedGain(f.basisColumn(c.Term), c.predictor, f.scratch)
			if c.Kind == Hinge {
				gains[i] *= f.HingeDiscount
			}
		}
		i := floats.MaxIdx(gains)
		if !(gains[i] > f.minGain) {
			break
		}
		best := remaining[i]
		next := r.with(f.basisColumn(best.Term), best.predictor)
		if !next.fit() || r.loss-next.loss < f.minGain {
			break
		}
		r = next
		row.add(best)
		remaining = slices.Delete(remaining, i, i+1)
	}
	return r
}

// finishRow copies r's coefficients to row and fits its Shape. It overwrites r's residuals.
func (f *fitter) finishRow(row *Row, r *regression) {
	firstTerm := 1 + len(row.Parents)
	row.Intercept = r.meanCoef[0]
	row.Linear = r.meanCoef[1:firstTerm]
	for i := range row.Mean {
		row.Mean[i].Coef = r.meanCoef[firstTerm+i]
	}
	// The Shape takes over the constant of the log scale. A term that r held as an offset
	// comes first in the row, and keeps its coefficient.
	coefs := r.logScaleCoef[1:]
	fitted := row.Spread[len(row.Spread)-len(coefs):]
	for i, coef := range coefs {
		fitted[i].Coef = coef
	}
	floats.Div(r.resid, r.scale)
	row.Shape = f.shapes.fit(r.resid, f.SkewGainFactor*f.minGain)
	row.setLogUnit()
}
