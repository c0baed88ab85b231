package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/vec"
)

// steep is the change of a log scale over one standard deviation from which a row has a neck.
const steep = 0.4

// pin tries, for a row with a neck, a mean that closes exactly on an earlier
// coordinate or on zero as the scale vanishes. It finishes the row if that fits as well.
//
// A centred hierarchy's necks do: θ ~ N(μ, τ) closes on θ = μ. A fitted mean is out
// by about the least scale among the draws, and chains stick wherever the neck is
// narrower than that. Rows that close on one anchor may still depend on their
// differences, which vanish with the scale.
func (f *fitter) pin(row *Row, r *regression) bool {
	i := slices.IndexFunc(row.Spread, func(t Term) bool { return t.Kind == Plain })
	if q := vec.Quantiles(r.scale, 0.02, 0.5); i < 0 || row.Heavy || q[0] > q[1]/3 { // The scale must be seen to shrink.
		return false
	}
	anchor, pinned := f.anchorOf(row, r), *row
	pinned.Spread, pinned.Mean = slices.Clone(row.Spread), []Term{{Kind: Unit}, {Kind: Plain, A: row.Spread[i].A}}
	if anchor >= 0 && anchor != row.Spread[i].A {
		pinned.Mean = append(pinned.Mean, Term{Kind: Plain, A: anchor})
	}
	return f.pinTo(len(f.u), anchor, pinned, r, 0.02)
}

// pinnedShare returns the share of c's rows that close exactly.
func (c *Curved) pinnedShare() (share float64) {
	for j := range c.Rows {
		if c.Rows[j].Pinned {
			share += 1 / float64(len(c.Rows))
		}
	}
	return share
}

// anchorOf returns the parent whose family has the coefficient nearest 1 in r, if
// that is nearer 1 than 0, and otherwise -1.
func (f *fitter) anchorOf(row *Row, r *regression) int {
	sums, anchor, gap := map[int]float64{}, -1, 0.5
	for p, k := range row.Parents {
		sums[f.anchors[k]] += r.mean[1+p] * row.Scale / f.rows[k].Scale
	}
	for _, k := range row.Parents {
		if f.anchors[k] == k && !f.rows[k].Heavy && math.Abs(sums[k]-1) < gap {
			anchor, gap = k, math.Abs(sums[k]-1)
		}
	}
	return anchor
}

// pinTo makes pinned row j, closing on anchor, if it loses under slack nats a draw to r.
// r also has the columns and first coefficients of pinned's log scale.
func (f *fitter) pinTo(j, anchor int, pinned Row, r *regression, slack float64) bool {
	row := &f.rows[j]
	// lift returns row k's coordinate in this row's units, less the anchor's.
	lift := func(k int, u []float64) []float64 {
		col := floats.ScaleTo(make([]float64, len(u)), f.rows[k].Scale/row.Scale, u)
		floats.AddConst(f.rows[k].Loc/row.Scale, col)
		if anchor >= 0 {
			floats.AddScaled(col, -f.rows[anchor].Scale/row.Scale, f.u[anchor])
			floats.AddConst(-f.rows[anchor].Loc/row.Scale, col)
		}
		return col
	}
	none := make([]float64, len(f.ones))
	next := &regression{y: lift(j, r.y), plainCols: [][]float64{none}, spreadCols: r.spreadCols, offset: r.offset, spread: slices.Clone(r.spread)}
	for p, k := range row.Parents {
		if next.plainCols = append(next.plainCols, none); k != anchor && f.anchors[k] == anchor {
			next.plainCols[1+p] = lift(k, f.u[k])
		}
	}
	next.mean = make([]float64, len(next.plainCols))
	pinned.Pinned = true
	for _, t := range pinned.Mean {
		next = next.with(f.feature(t), false)
	}
	if !next.fit() {
		return false
	}
	if next = f.extend(&pinned, next, maxTerms+3); !(next.cost < r.cost+slack+f.enough) {
		return false
	}

	// Back from differences to the standardised coordinates.
	if anchor >= 0 {
		next.mean[1+slices.Index(row.Parents, anchor)] = 1 - floats.Sum(next.mean[1:1+len(row.Parents)])
	}
	next.mean[0] = -row.Loc / row.Scale
	for p, k := range row.Parents {
		next.mean[0] += next.mean[1+p] * f.rows[k].Loc / row.Scale
		next.mean[1+p] *= f.rows[k].Scale / row.Scale
	}
	f.finish(&pinned, next)
	*row, f.anchors[j] = pinned, anchor
	return true
}

// straighten tries, for a row whose scale depends steeply on a coordinate, a mean
// that depends on that coordinate only in units of the local scale. The neck then
// lies along its axis, as a hierarchical model's does. Draws seldom reach far
// enough into a neck to show that, and a fit that tilts it keeps them out.
func (f *fitter) straighten(row *Row, r *regression) *regression {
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
		k := 1 + slices.Index(row.Parents, t.A)
		next.plainCols[k], next.mean[k] = make([]float64, len(f.ones)), 0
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
