// Package oracle is how a step of a run sees the density: it asks for a batch of
// points, and is told their values.
//
// A step is a deterministic function of its random stream and of those values. So it
// resumes by running again on the values that it has already seen, and it can be
// tested with a plain function.
package oracle

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Density sets each dst[i] to the log density at the point that form(y, i) makes in y.
// It may call form concurrently.
type Density func(dst []float64, form func(y []float64, i int)) error

// Plain returns the Density of an ordinary function of d coordinates.
func Plain(d int, f func(y []float64) float64) Density {
	return func(dst []float64, form func([]float64, int)) error {
		y := make([]float64, d)
		for i := range dst {
			form(y, i)
			dst[i] = f(y)
		}
		return nil
	}
}

// Point is a position in unconstrained coordinates, and the log density there.
type Point struct {
	Y    []float64
	LogP float64
}

// Impossible reports whether the density at p is zero.
func (p Point) Impossible() bool { return math.IsInf(p.LogP, -1) }

// HighestFirst orders points by falling density.
func HighestFirst(a, b Point) int { return cmp.Compare(b.LogP, a.LogP) }

// Positions returns the position of each point.
func Positions(points []Point) [][]float64 {
	ys := make([][]float64, len(points))
	for i, p := range points {
		ys[i] = p.Y
	}
	return ys
}

// LogDensities returns the log density of each point.
func LogDensities(points []Point) []float64 {
	values := make([]float64, len(points))
	for i, p := range points {
		values[i] = p.LogP
	}
	return values
}

// Oracle rations a Density. Once that fails, or a batch exceeds the budget, the oracle
// is exhausted and every value is -Inf. So a step needs no error handling as it goes,
// but it must ask Exhausted before it believes what it has found.
type Oracle struct {
	density   Density
	budget    int64
	used      int64
	exhausted bool
	err       error
	ahead     func(chance float64, task func(*Oracle)) (stop func()) // nil if nothing is prefetched
}

// errExhausted tells an oracle that the one on which it draws is exhausted.
var errExhausted = errors.New("the budget is exhausted")

// New returns an oracle that gives at most budget values of the density.
func New(density Density, budget int64) *Oracle {
	return &Oracle{density: density, budget: max(0, budget)}
}

// Left returns how many more values may be asked for.
func (o *Oracle) Left() int64 { return o.budget - o.used }

// Used returns how many values have been given.
func (o *Oracle) Used() int64 { return o.used }

// Exhausted reports whether a request has been refused or has failed.
func (o *Oracle) Exhausted() bool { return o.exhausted }

// Err returns the Density's failure, if it had one.
func (o *Oracle) Err() error { return o.err }

// Eval returns the values at the n points that form makes.
func (o *Oracle) Eval(n int, form func(y []float64, i int)) []float64 {
	if int64(n) > o.Left() {
		o.exhausted = true
	}
	values := make([]float64, n)
	if !o.exhausted && n > 0 {
		o.used += int64(n)
		o.err = o.density(values, form)
		o.exhausted = o.err != nil
	}
	if o.exhausted {
		return slices.Repeat([]float64{math.Inf(-1)}, n)
	}
	return values
}

// Points returns the given positions with their values.
func (o *Oracle) Points(ys [][]float64) []Point {
	values := o.Eval(len(ys), func(y []float64, i int) { copy(y, ys[i]) })
	points := make([]Point, len(ys))
	for i, y := range ys {
		points[i] = Point{y, values[i]}
	}
	return points
}

// Part returns an oracle that draws on o, and is exhausted by itself after budget values.
func (o *Oracle) Part(budget int64) *Oracle {
	part := New(o.lend, min(budget, o.Left()))
	part.ahead = o.ahead
	return part
}

// lend is o as the Density of another oracle.
func (o *Oracle) lend(dst []float64, form func([]float64, int)) error {
	copy(dst, o.Eval(len(dst), form))
	if o.exhausted {
		return errExhausted
	}
	return nil
}

// Through returns an oracle for the density of d other coordinates v. The function lift
// sets y from v, and returns log |dy/dv| up to a constant.
func (o *Oracle) Through(d int, lift func(y, v []float64) (logJac float64)) *Oracle {
	density := func(dst []float64, form func([]float64, int)) error {
		logJac := make([]float64, len(dst))
		err := o.lend(dst, func(y []float64, i int) {
			v := make([]float64, d)
			form(v, i)
			logJac[i] = lift(y, v)
		})
		floats.Add(dst, logJac)
		return err
	}
	through := New(density, math.MaxInt64) // It is for o to refuse, so that o knows it.
	through.ahead = func(chance float64, task func(*Oracle)) func() {
		return o.Ahead(chance, func(spare *Oracle) { task(spare.Through(d, lift)) })
	}
	return through
}

// Tilted returns an oracle for the density of d coordinates times a factor. logFactor is never
// called concurrently.
func (o *Oracle) Tilted(d int, logFactor func(y []float64) float64) *Oracle {
	density := func(dst []float64, form func([]float64, int)) error {
		err := o.lend(dst, form)
		y := make([]float64, d)
		for i := range dst {
			form(y, i)
			if !math.IsInf(dst[i], -1) {
				dst[i] += logFactor(y)
			}
		}
		return err
	}
	return New(density, math.MaxInt64)
}
