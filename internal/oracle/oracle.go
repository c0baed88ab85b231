// Package oracle is how a step of a run sees the density: it asks for a batch of
// points, and is told their values.
//
// A step is a deterministic function of its random stream and of those values. So it
// resumes by running again on the values that it has already seen, and it can be
// tested with a plain function.
//
// A step knows nothing of limits, and no value ever stands for a spent one. If there is no value
// to give, the step is abandoned where it stands: see [Run]. A point reads as -Inf if its evaluation
// failed, or if it lies far beyond the trust region.
package oracle

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
)

// Density sets each dst[i] to the log density at the point that form(y, i) makes in y.
// It calls form for every i, and may do so concurrently for different ones.
type Density func(dst []float64, form func(y []float64, i int)) error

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

// Mean returns the mean position of some points.
func Mean(points []Point) []float64 {
	mean := make([]float64, len(points[0].Y))
	for _, p := range points {
		floats.AddScaled(mean, 1/float64(len(points)), p.Y)
	}
	return mean
}

// Oracle gives a step the values of a Density, and counts them.
type Oracle struct {
	density Density
	used    int64
	ahead   func(chance float64, task func(*Oracle)) (stop func()) // nil if nothing is prefetched
}

// Plain returns the oracle of an ordinary function of d coordinates.
func Plain(d int, f func(y []float64) float64) *Oracle {
	return &Oracle{density: func(dst []float64, form func([]float64, int)) error {
		y := make([]float64, d)
		for i := range dst {
			form(y, i)
			dst[i] = f(y)
		}
		return nil
	}}
}

// abandoned is the panic that carries a Density's error out of a step. It never leaves this package.
type abandoned struct{ err error }

// Run calls step with an oracle of the density. prefetcher may be nil.
//
// If the density returns an error, the request that met it does not return, and Run returns that
// error. So a step must leave nothing half changed that outlives it.
func Run(density Density, prefetcher Prefetcher, step func(*Oracle)) error {
	o := &Oracle{density: density}
	if prefetcher != nil {
		o.ahead = prefetcher.ahead
	}
	return attempt(func() { step(o) })
}

// attempt calls step, and returns the error for which it was abandoned, if it was.
func attempt(step func()) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case abandoned:
			err = cause.err
		default:
			panic(cause)
		}
	}()
	step()
	return nil
}

// Used returns how many values have been given.
func (o *Oracle) Used() int64 { return o.used }

// Eval returns the values at the n points that form makes.
func (o *Oracle) Eval(n int, form func(y []float64, i int)) []float64 {
	values := make([]float64, n)
	if n == 0 {
		return values
	}
	o.used += int64(n)
	if err := o.density(values, form); err != nil {
		panic(abandoned{err})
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

// Through returns an oracle for the density of d other coordinates v. The function lift
// sets y from v, and returns log |dy/dv| up to a constant.
func (o *Oracle) Through(d int, lift func(y, v []float64) (logJac float64)) *Oracle {
	density := func(dst []float64, form func([]float64, int)) error {
		logJac := make([]float64, len(dst))
		values := o.Eval(len(dst), func(y []float64, i int) {
			v := make([]float64, d)
			form(v, i)
			logJac[i] = lift(y, v)
		})
		floats.AddTo(dst, values, logJac)
		return nil
	}
	ahead := func(chance float64, task func(*Oracle)) func() {
		return o.Ahead(chance, func(spare *Oracle) { task(spare.Through(d, lift)) })
	}
	return &Oracle{density: density, ahead: ahead}
}

// Tilted returns an oracle for the density of d coordinates times a factor. logFactor is never
// called concurrently.
func (o *Oracle) Tilted(d int, logFactor func(y []float64) float64) *Oracle {
	return &Oracle{density: func(dst []float64, form func([]float64, int)) error {
		copy(dst, o.Eval(len(dst), form))
		y := make([]float64, d)
		for i := range dst {
			form(y, i)
			if !math.IsInf(dst[i], -1) {
				dst[i] += logFactor(y)
			}
		}
		return nil
	}}
}
