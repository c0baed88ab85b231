// Package stage is what the stages of a run have in common: a way to ask for a
// batch of points and be told their values.
//
// A stage is a deterministic function of its random stream and of those values.
// So it resumes by running again on the values that it has already seen, and it
// can be tested with a plain function.
package stage

import (
	"math"
	"slices"
)

// Density sets each dst[i] to the log density at the point that point(y, i)
// forms in y. It may call point concurrently.
type Density func(dst []float64, point func(y []float64, i int)) error

// Plain returns the Density of an ordinary function of d coordinates.
func Plain(d int, f func(y []float64) float64) Density {
	return func(dst []float64, point func([]float64, int)) error {
		y := make([]float64, d)
		for i := range dst {
			point(y, i)
			dst[i] = f(y)
		}
		return nil
	}
}

// Point is a position in free coordinates and its log density.
type Point struct {
	Y    []float64
	LogP float64
}

// Oracle rations a Density. Once that fails or a batch exceeds the budget it is
// dry, and every value is -Inf, so that a stage needs no error handling.
type Oracle struct {
	f    Density
	left int64
	dry  bool
	err  error
}

// NewOracle returns an oracle that gives at most budget values of f.
func NewOracle(f Density, budget int64) *Oracle { return &Oracle{f: f, left: budget} }

// Part returns an oracle that draws on o, and runs dry by itself after budget values.
func (o *Oracle) Part(budget int64) *Oracle {
	return NewOracle(func(dst []float64, point func([]float64, int)) error {
		copy(dst, o.Eval(len(dst), point))
		return o.err
	}, min(budget, o.left))
}

// Left returns how many more values may be asked for.
func (o *Oracle) Left() int64 { return o.left }

// Dry reports whether values have ceased to be real.
func (o *Oracle) Dry() bool { return o.dry }

// Err returns the Density's failure, if it had one.
func (o *Oracle) Err() error { return o.err }

// Eval returns the values at the n points that point forms.
func (o *Oracle) Eval(n int, point func(y []float64, i int)) []float64 {
	dst := make([]float64, n)
	if o.dry = o.dry || int64(n) > o.left; !o.dry && n > 0 {
		o.left -= int64(n)
		o.err = o.f(dst, point)
		o.dry = o.err != nil
	}
	if o.dry {
		return slices.Repeat([]float64{math.Inf(-1)}, n)
	}
	return dst
}

// List returns the values at ys.
func (o *Oracle) List(ys [][]float64) []float64 {
	return o.Eval(len(ys), func(y []float64, i int) { copy(y, ys[i]) })
}

// Through returns an oracle for points in d other coordinates, which lift turns into o's.
func (o *Oracle) Through(d int, lift func(y, v []float64)) *Oracle {
	return NewOracle(func(dst []float64, point func([]float64, int)) error {
		copy(dst, o.Eval(len(dst), func(y []float64, i int) {
			v := make([]float64, d)
			point(v, i)
			lift(y, v)
		}))
		return o.err
	}, o.left)
}
