package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// leaders is how many of the first of a row's parents may enter its terms,
	// besides the last two.
	leaders  = 10
	maxTerms = 6
)

// FitCurved fits a Curved to draws, which are worth ess independent ones. It
// returns nil if there are too few. With heavy, it gives each coordinate that has a
// heavy tail a Heavy row, and returns nil if none has.
func (s Settings) FitCurved(draws [][]float64, ess float64, graph Graph, heavy bool) *Curved {
	n, d := len(draws), len(draws[0])
	if d > DenseLimit || n < 10*min(d, 20)+50 {
		return nil
	}
	cols := columns(draws, func(dst, y []float64) { copy(dst, y) })
	c := &Curved{Rows: make([]Row, d)}
	for j, col := range cols {
		r := &c.Rows[j]
		if r.Coord = j; heavy && r.tame(col) {
			continue
		}
		if r.Loc, r.Scale = standardise(col); !(r.Scale > 0) {
			return nil
		}
	}
	if heavy && !slices.ContainsFunc(c.Rows, func(r Row) bool { return r.Heavy }) {
		return nil
	}
	influence := make([]float64, d)
	if len(graph.Edges(d)) > 0 {
		influence = influences(cols, ess)
	}
	order, parents := graph.arrange(influence)
	unordered := slices.Clone(c.Rows)
	for j, coord := range order {
		if c.Rows[j] = unordered[coord]; n < 10*len(parents[j])+50 {
			return nil
		}
		c.Rows[j].Parents = parents[j]
	}

	f := fitter{
		rows: c.Rows, ones: slices.Repeat([]float64{1}, n), shapes: newShapeFitter(n),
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
	for _, hub := range c.ScaleRows() {
		f.pinCrowd(hub)
	}
	if !c.Valid(d) {
		return nil
	}
	return c
}

// tame makes the row Heavy and turns col into its u, if col has a heavy tail.
func (r *Row) tame(col []float64) bool {
	q := vec.Quantiles(col, 0.01, 0.25, 0.5, 0.75, 0.99)
	if r.Heavy = q[3] > q[1] && q[4]-q[0] > 6*(q[3]-q[1]); r.Heavy {
		r.Loc, r.Scale = q[2], (q[3]-q[1])/2
		for i, v := range col {
			col[i], _ = r.standard(v)
		}
	}
	return r.Heavy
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
	rows     []Row
	anchors  []int // for each row fitted so far, the row on which its neck closes, itself, or -1 for zero
	fits     []rowFit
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

// candidates returns the terms that the row may have.
func (r *Row) candidates() (all []candidate) {
	for k, a := range r.Parents {
		if k >= leaders && k < len(r.Parents)-2 {
			continue
		}
		all = append(all, candidate{Term{Kind: Plain, A: a}, true}, candidate{Term{Kind: Product, A: a, B: a}, false})
		for _, b := range r.Parents[:min(k, 3)] {
			all = append(all, candidate{Term{Kind: Product, A: a, B: b}, false})
		}
		for knot := -1.0; knot <= 1 && k < 3; knot++ {
			hinge := Term{Kind: Hinge, A: a, Knot: knot}
			all = append(all, candidate{hinge, true}, candidate{hinge, false})
		}
		if k < 3 {
			all = append(all, candidate{Term{Kind: Plain, A: a}, false}) // Of use once l varies.
		}
	}
	if r.crowded() {
		hub := r.Spread[0].A // Any other term in it would grow without limit in the neck.
		return slices.DeleteFunc(all, func(c candidate) bool { return c.A == hub || c.Kind == Product && c.B == hub })
	}
	return all
}

func (f *fitter) feature(t Term) []float64 {
	col, ok := f.features[t]
	if !ok {
		if len(f.features) > 400 {
			clear(f.features)
		}
		col = make([]float64, len(f.ones))
		for i := range col {
			col[i] = t.of(f.u[t.A][i], f.u[t.B][i])
		}
		f.features[t] = col
	}
	return col
}

// fitRow starts from the linear regression of y on the earlier coordinates, and adds terms.
func (f *fitter) fitRow(row *Row, y []float64) bool {
	r := &regression{y: y, plainCols: [][]float64{f.ones}, spreadCols: [][]float64{f.ones}}
	for _, k := range row.Parents {
		r.plainCols = append(r.plainCols, f.u[k])
	}
	ls, ok := newLeastSquares(r.plainCols, nil)
	if !ok {
		return false
	}
	coef, explained := ls.project(y)
	r.mean, r.spread = coef, []float64{math.Log(max(1e-14, (floats.Dot(y, y)-explained)/float64(len(y))))/2 - 0.1}
	if !r.fit() {
		return false
	}
	r = f.extend(row, r, maxTerms)
	f.fits = append(f.fits, rowFit{r.cost, r.spread[0], f.anchorOf(row, r)})
	if f.anchors = append(f.anchors, len(f.u)); !f.pin(row, r) {
		f.finish(row, f.straighten(row, r))
	}
	return true
}

// extend adds the most promising term for as long as that gains enough, up to the given number.
func (f *fitter) extend(row *Row, r *regression, most int) *regression {
	for rest := slices.DeleteFunc(row.candidates(), row.has); len(rest) > 0 && len(row.Mean)+len(row.Spread) < most; {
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
	return r
}

// finish copies the coefficients to the row and fits its shape to the residuals.
func (f *fitter) finish(row *Row, r *regression) {
	j := len(row.Parents)
	row.Intercept, row.Linear = r.mean[0], r.mean[1:1+j]
	for i := range row.Mean {
		row.Mean[i].Coef = r.mean[1+j+i]
	}
	for i, coef := range r.spread[1:] {
		row.Spread[len(row.Spread)-len(r.spread[1:])+i].Coef = coef // The offset's term comes first.
	}
	floats.Div(r.resid, r.scale)
	row.Shape = f.shapes.fit(r.resid, 1.5*f.enough)
	row.LogUnit = math.Log(row.Scale * row.Shape.Unit)
}
