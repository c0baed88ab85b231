package draws

import (
	"math"
	"slices"
)

// Pooled returns column j of every table, in full, one table after another.
func Pooled(tables []Table, j int) (x []float64) {
	for _, t := range tables {
		x = append(x, t.Columns(nil, j, 1).Data...)
	}
	return x
}

// Quantiles returns the quantiles of column j by the rules of DescribeColumn. They are NaN if there
// are no draws or if a draw is NaN.
func (a *Analyser) Quantiles(tables []Table, j int, probs []float64) []float64 {
	x, _ := a.Column(tables, j)
	if len(x) == 0 || slices.ContainsFunc(x, math.IsNaN) {
		return slices.Repeat([]float64{math.NaN()}, len(probs))
	}
	slices.Sort(x)
	tied := j < len(a.Bounds) && a.Bounds[j].ManyToOne()
	whole := tied && !slices.ContainsFunc(x, func(v float64) bool { return v != math.Floor(v) })
	q := make([]float64, len(probs))
	for i, p := range probs {
		if whole { // This is R's type 1.
			q[i] = x[max(0, int(math.Ceil(p*float64(len(x))))-1)]
			continue
		}
		h := 1 + float64(float64(len(x)-1)*p) // This is R's type 7.
		lo, hi := x[int(math.Floor(h))-1], x[int(math.Ceil(h))-1]
		q[i] = lo
		if lo != hi {
			g := h - math.Floor(h)
			q[i] = (1-g)*lo + g*hi
		}
	}
	return q
}
