package frame

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// CurvedLimit is the greatest dimension at which a Curved is fitted.
	CurvedLimit = 64
	// leaders is how many of the first coordinates may enter any row's terms,
	// besides the two just before it.
	leaders  = 10
	maxTerms = 6
)

// FitCurved fits a Curved to draws, which are worth ess independent ones. It
// returns nil if there are too few.
func FitCurved(draws [][]float64, ess float64) *Curved {
	n, d := len(draws), len(draws[0])
	if d > CurvedLimit || n < 10*d+50 {
		return nil
	}
	cols := columns(draws, func(dst, y []float64) { copy(dst, y) })
	c := &Curved{Rows: make([]Row, d)}
	for j, col := range cols {
		c.Rows[j].Coord = j
		if c.Rows[j].Loc, c.Rows[j].Scale = standardise(col); !(c.Rows[j].Scale > 0) {
			return nil
		}
	}
	influence := influences(cols, ess)
	slices.SortStableFunc(c.Rows, func(a, b Row) int { return cmp.Compare(influence[b.Coord], influence[a.Coord]) })

	f := fitter{
		ones: slices.Repeat([]float64{1}, n), shapes: newShapeFitter(n),
		features: map[Term][]float64{}, scratch: [2][]float64{make([]float64, n), make([]float64, n)},
		enough: max(0.004, 4/ess), // A useless term gains 1/(2·ess) by chance.
	}
	for j := range c.Rows {
		row := &c.Rows[j]
		if !f.fitRow(row, cols[row.Coord]) {
			return nil
		}
		f.u = append(f.u, cols[row.Coord])
	}
	if !c.Valid(d) {
		return nil
	}
	return c
}

// influences scores each coordinate by how much of the others' nonlinearity it
// explains: the size of their residuals, and their dependence on its square.
func influences(cols [][]float64, ess float64) []float64 {
	d := len(cols)
	score, squares := make([]float64, d), make([][]float64, d)
	ls, ok := newLeastSquares(cols, nil)
	if !ok {
		return score
	}
	for k, col := range cols {
		squares[k] = floats.MulTo(make([]float64, len(col)), col, col)
		floats.AddScaled(squares[k], -correlation(squares[k], col), col)
		standardise(squares[k])
	}
	gain := func(r float64) float64 { return max(0, -math.Log(1.0001-r*r)/2-1/ess) }
	resid, size := make([]float64, len(cols[0])), make([]float64, len(cols[0]))
	for j := range d {
		// A row of the precision matrix gives the residual on all the others.
		clear(resid)
		addColumns(resid, 1, ls.inverseRow(j), cols)
		standardise(resid)
		for i, e := range resid {
			size[i] = math.Log(math.Abs(e) + 1e-3)
		}
		standardise(size)
		for k := range d {
			if k != j {
				score[k] += gain(correlation(cols[k], size)) + gain(correlation(squares[k], resid))
			}
		}
	}
	return score
}

// fitter fits the rows of a Curved in order.
type fitter struct {
	u        [][]float64 // the columns of the rows fitted so far
	ones     []float64
	scratch  [2][]float64
	features map[Term][]float64
	shapes   shapeFitter
	enough   float64 // the least gain, in nats a draw, that earns a term its place
}

// candidate is a term for the mean or for the log scale.
type candidate struct {
	Term
	spread bool
}

// favour discounts a hinge's gain, because of two terms that fit alike the
// smooth one extrapolates better.
func (c candidate) favour() float64 {
	if c.Kind == Hinge {
		return 0.5
	}
	return 1
}

func (r *Row) add(c candidate) {
	if c.spread {
		r.Spread = append(r.Spread, c.Term)
	} else {
		r.Mean = append(r.Mean, c.Term)
	}
}

func (r *Row) has(c candidate) bool {
	terms := r.Mean
	if c.spread {
		terms = r.Spread
	}
	return slices.ContainsFunc(terms, func(t Term) bool { t.Coef = 0; return t == c.Term })
}

// candidates returns the terms that row j may have.
func candidates(j int) (all []candidate) {
	for a := range j {
		if a >= leaders && a < j-2 {
			continue
		}
		all = append(all, candidate{Term{Kind: Plain, A: a}, true}, candidate{Term{Kind: Product, A: a, B: a}, false})
		for b := range min(a, 3) {
			all = append(all, candidate{Term{Kind: Product, A: a, B: b}, false})
		}
		for knot := -1.0; knot <= 1 && a < 3; knot++ {
			hinge := Term{Kind: Hinge, A: a, Knot: knot}
			all = append(all, candidate{hinge, true}, candidate{hinge, false})
		}
		if a < 3 {
			all = append(all, candidate{Term{Kind: Plain, A: a}, false}) // Of use once l varies.
		}
	}
	return all
}

func (f *fitter) feature(t Term) []float64 {
	col, ok := f.features[t]
	if !ok {
		col = make([]float64, len(f.ones))
		for i := range col {
			col[i] = t.of(f.u[t.A][i], f.u[t.B][i])
		}
		f.features[t] = col
	}
	return col
}

// fitRow starts from the linear regression of y on the earlier coordinates and
// adds the most promising term for as long as that gains enough.
func (f *fitter) fitRow(row *Row, y []float64) bool {
	r := &regression{y: y, plainCols: append([][]float64{f.ones}, f.u...), spreadCols: [][]float64{f.ones}}
	ls, ok := newLeastSquares(r.plainCols, nil)
	if !ok {
		return false
	}
	coef, explained := ls.project(y)
	r.mean, r.spread = coef, []float64{math.Log(max(1e-14, 1-explained/float64(len(y))))/2 - 0.1}
	if !r.fit() {
		return false
	}
	for rest := candidates(len(f.u)); len(rest) > 0 && len(row.Mean)+len(row.Spread) < maxTerms; {
		promises := make([]float64, len(rest))
		for i, c := range rest {
			promises[i] = c.favour() * r.promise(f.feature(c.Term), c.spread, f.scratch)
		}
		i := floats.MaxIdx(promises)
		best := rest[i]
		if !(promises[i] > f.enough) {
			break
		}
		next := r.with(f.feature(best.Term), best.spread)
		if !next.fit() || r.cost-next.cost < f.enough {
			break
		}
		r, rest = next, slices.Delete(rest, i, i+1)
		row.add(best)
	}
	f.finish(row, f.straighten(row, r))
	return true
}

// straighten tries, for a row whose scale depends steeply on a coordinate, a mean
// that depends on that coordinate only in units of the local scale. The neck then
// lies along its axis, as a hierarchical model's does. Draws seldom reach far
// enough into a neck to show that, and a fit that tilts it keeps them out.
func (f *fitter) straighten(row *Row, r *regression) *regression {
	const steep = 0.4 // change of the log scale over one standard deviation
	for i, t := range row.Spread {
		if t.Kind != Plain || math.Abs(r.spread[1+i]) < steep {
			continue
		}
		next, trend := r, candidate{Term: Term{Kind: Plain, A: t.A}}
		if !row.has(trend) {
			next = r.with(f.u[t.A], false)
		}
		next = next.with(f.ones, false) // The shape's shift takes this over.
		next.plainCols = slices.Clone(next.plainCols)
		next.plainCols[1+t.A], next.mean[1+t.A] = make([]float64, len(f.ones)), 0
		if next.fit() && next.cost < r.cost+0.01+f.enough {
			if !row.has(trend) {
				row.add(trend)
			}
			floats.AddScaled(next.resid, next.mean[len(next.mean)-1], next.scale)
			return next
		}
	}
	return r
}

// finish copies the coefficients to the row and fits its shape to the residuals.
func (f *fitter) finish(row *Row, r *regression) {
	j := len(f.u)
	row.Intercept, row.Linear = r.mean[0], r.mean[1:1+j]
	for i := range row.Mean {
		row.Mean[i].Coef = r.mean[1+j+i]
	}
	for i := range row.Spread {
		row.Spread[i].Coef = r.spread[1+i]
	}
	floats.Div(r.resid, r.scale)
	row.Shape = f.shapes.fit(r.resid, 1.5*f.enough)
	row.LogUnit = math.Log(row.Scale * row.Shape.Unit)
}
