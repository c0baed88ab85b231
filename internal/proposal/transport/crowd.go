package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// crowd is the number of rows beyond which their small errors in a neck add up to a
	// wall, so that no draw gets in to correct them.
	crowd = 32
	// many is how many rows whose scales depend on one other make it a hub.
	many = 8
)

// ScaleRows returns the rows on which the scales of many others depend, such as a
// hierarchy's spread. There are none in a small map, or a nil one.
func (c *Curved) ScaleRows() (hubs []int) {
	if c == nil || len(c.Rows) <= crowd {
		return nil
	}
	counts := make([]int, len(c.Rows))
	for _, r := range c.Rows {
		for _, t := range r.Spread {
			if t.Kind == Plain && math.Abs(t.Coef) > steep/8 {
				if counts[t.A]++; counts[t.A] == many {
					hubs = append(hubs, t.A)
				}
			}
		}
	}
	return hubs
}

// rowFit is what a row's regression found before any pinning.
type rowFit struct {
	cost, logScale float64
	anchor         int
}

// crowded reports whether pinCrowd shaped r. Its first Spread term is then in the hub, and is exact.
func (r *Row) crowded() bool { return len(r.Spread) > 1 && r.Spread[1].Kind == Soft }

// pinCrowd gives every row that depends on hub the neck of a normal hierarchy, unless
// that spoils its fit. Deep in it the scale is the hub's standard deviation and the mean is
// the anchor; the terms for the pull of the data fade. The groups with most data
// feel the neck only beyond the draws, and one that was left out would block it.
func (f *fitter) pinCrowd(hub int) {
	var slopes []float64
	votes := make([]float64, len(f.rows)+1)
	for j, row := range f.rows {
		if i := slices.IndexFunc(row.Spread, func(t Term) bool { return t.Kind == Plain && t.A == hub }); i >= 0 {
			slopes = append(slopes, row.Spread[i].Coef/f.rows[hub].Scale)
			votes[1+f.fits[j].anchor]++
		}
	}
	if len(slopes) < many || f.rows[hub].Heavy { // An earlier hub took its rows, or it is no logarithm.
		return
	}
	// Data can only lessen the slope. It tends to 1 for the log of a standard
	// deviation, and to a half for that of a variance or a precision.
	slope, anchor := vec.Quantiles(slopes, 0.5)[0], floats.MaxIdx(votes)-1
	switch size := math.Abs(slope); {
	case size < 0.25 || size > 1.1:
		return
	case size > 0.55:
		slope = math.Copysign(f.rows[hub].Scale, slope)
	default:
		slope = math.Copysign(f.rows[hub].Scale/2, slope)
	}
	soft, step := Term{Kind: Soft, A: hub, Knot: slope}, Term{Kind: Step, A: hub, Knot: slope}
	offset := floats.ScaleTo(make([]float64, len(f.ones)), slope, f.u[hub])
	for j, row := range f.rows {
		if row.Heavy || row.crowded() || !slices.Contains(row.Parents, hub) || anchor >= 0 && !slices.Contains(row.Parents, anchor) {
			continue
		}
		row.Spread, row.Mean = []Term{{Kind: Plain, A: hub, Coef: slope}, soft, step}, []Term{step, {Kind: Step, A: hub, Knot: slope / 2}}
		for _, k := range row.Parents[:min(len(row.Parents), leaders)] {
			if k != hub {
				row.Mean = append(row.Mean, Term{Kind: Plain, A: k})
			}
		}
		f.pinTo(j, anchor, row, &regression{
			y: f.u[j], cost: f.fits[j].cost, offset: offset,
			spreadCols: [][]float64{f.ones, f.feature(soft), f.feature(step)}, spread: []float64{f.fits[j].logScale, 0, 0},
		}, 0.3)
	}
}
