package transport

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// quantity is something on which the map's log density depends, and through which a
// coefficient acts.
type quantity int

const (
	byMean     quantity = iota // a row's linear part, a + b·u
	byLogScale                 // its l
	byShift                    // its m, or equally its Shape.Shift
	byUnit                     // its Shape.Unit
	byLeft                     // its Shape.Left
	byRight                    // its Shape.Right
	byInvNu                    // 1/ν of the base distribution, which belongs to no row
)

// rowGradient holds the derivative of the map's log density, at each draw, in each
// quantity of one row.
type rowGradient [byRight + 1][]float64

// coefficient is one number that Refine adjusts. By the chain rule, the derivative in it is
// that in its quantity times its term's basis function.
type coefficient struct {
	value    *float64
	row      int
	quantity quantity
	term     *Term // nil if the basis function is 1
}

// coefficients lists what Refine adjusts, in order of rows. It counts 1/ν with the first row.
func (f *refiner) coefficients() []coefficient {
	all := []coefficient{{value: &f.invNu, quantity: byInvNu}}
	for j := range f.Rows {
		r := &f.Rows[j]
		add := func(value *float64, q quantity, term *Term) {
			all = append(all, coefficient{value: value, row: j, quantity: q, term: term})
		}
		add(&r.Shape.Unit, byUnit, nil)
		add(&r.Shape.Left, byLeft, nil)
		add(&r.Shape.Right, byRight, nil)
		if !r.Pinned {
			add(&r.Intercept, byMean, nil)
		}
		// With a constant scale the shift repeats the intercept, and in a hierarchy it is known.
		if len(r.Spread) > 0 && !r.hasHierarchyForm() {
			add(&r.Shape.Shift, byShift, nil)
		}
		for k, coef := range r.Linear {
			// A zero stays zero, so that a neck's mean does not come to depend on its scale.
			if coef != 0 && !r.Pinned {
				add(&r.Linear[k], byMean, &Term{Kind: Plain, A: r.Parents[k]})
			}
		}
		for k := range r.Mean {
			add(&r.Mean[k].Coef, byShift, &r.Mean[k])
		}
		for k := range r.Spread {
			if k == 0 && r.hasHierarchyForm() {
				continue
			}
			add(&r.Spread[k].Coef, byLogScale, &r.Spread[k])
		}
	}
	return all
}

// derivative sets dst to the derivative of the map's log density in c at each draw. It is
// nearly centred, because the target's normalising constant is unknown.
func (f *refiner) derivative(dst []float64, c coefficient) {
	switch {
	case c.quantity == byInvNu:
		copy(dst, f.byInvNu)
	case c.term == nil:
		copy(dst, f.gradients[c.row][c.quantity])
	default:
		floats.MulTo(dst, f.gradients[c.row][c.quantity], f.basisColumn(*c.term))
	}
	floats.AddConst((f.anchor()-1)*stat.Mean(dst, nil), dst)
}
