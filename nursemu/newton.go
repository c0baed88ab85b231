package nursemu

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// newtonSteps is far more than a smooth function needs, and ends the work on any other.
	newtonSteps = 40
	// An axis is too long for differences if the curvature along it is above steepest. One step
	// lengthens it by a factor of at most √steepest.
	steepest = 16
	// negligibleGain is a rise in a log density that is not worth another step.
	negligibleGain = 0.05
	// halvings limits the shortening of a step or an axis.
	halvings = 30
)

// A frame is the axes of a normal approximation, each one standard deviation long. It may span
// only some of the coordinates, and then holds the others still.
type frame [][]float64

// matrix returns the axes as rows.
func (f frame) matrix() *mat.Dense { return rows(f) }

func rows(x [][]float64) *mat.Dense { return mat.NewDense(len(x), len(x[0]), slices.Concat(x...)) }

// along returns y plus the axes times z.
func (f frame) along(y, z []float64) []float64 {
	moved := slices.Clone(y)
	for i, axis := range f {
		floats.AddScaled(moved, z[i], axis)
	}
	return moved
}

// logVolume returns the log of the volume that the axes span.
func (f frame) logVolume() (sum float64) {
	if len(f) == 0 {
		return 0
	}
	var svd mat.SVD
	svd.Factorize(f.matrix(), mat.SVDNone)
	for _, v := range svd.Values(nil) {
		sum += math.Log(v)
	}
	return sum
}

// holding returns the frame given a weighted sum of the coordinates, and the expected move when that rises by one
// standard deviation.
func (f frame) holding(weights []float64) (rest frame, move []float64) {
	var slopes mat.VecDense
	slopes.MulVec(f.matrix(), mat.NewVecDense(len(weights), weights))
	var qr mat.QR
	qr.Factorize(&slopes)
	var turn mat.Dense
	qr.QTo(&turn)
	origin := make([]float64, len(f[0]))
	move = f.along(origin, mat.Col(nil, 0, &turn))
	floats.Scale(math.Copysign(1, floats.Dot(weights, move)), move)
	for i := 1; i < len(f); i++ {
		axis := f.along(origin, mat.Col(nil, i, &turn))
		floats.AddScaled(axis, -floats.Dot(weights, axis)/floats.Dot(weights, weights), weights) // This undoes rounding.
		rest = append(rest, axis)
	}
	return rest, move
}

// maximise climbs a cheap log density from y by Newton's method, within the span of the axes. It takes its
// differences along axes that it fits as it goes, so scales and correlations do not matter, and the
// differences are long enough to pass over kinks. It returns
// the top, the value there, and the fitted axes.
func maximise(f func(y []float64) float64, y []float64, axes frame) ([]float64, float64, frame) {
	value := f(y)
	if len(axes) == 0 || !vec.Finite(value) {
		return y, value, axes
	}
	for range newtonSteps {
		q := fitQuadratic(f, y, value, axes)
		step, expected, fits := q.whiten()
		axes = q.axes
		before := value
		for range halvings {
			trial := axes.along(y, step)
			if v := f(trial); v > value {
				y, value = trial, v
				break
			}
			if floats.Norm(step, 2) < negligibleGain {
				break
			}
			floats.Scale(0.5, step)
		}
		gain := value - before
		asExpected := math.Abs(gain-expected) < negligibleGain
		if fits && (asExpected || gain < negligibleGain) {
			break
		}
	}
	return y, value, axes
}

// quadratic is the slope of a function along some axes, and minus its second derivatives.
type quadratic struct {
	axes      frame
	slope     []float64
	curvature *mat.SymDense
}

func fitQuadratic(f func([]float64) float64, y []float64, value float64, axes frame) *quadratic {
	n := len(axes)
	q := &quadratic{make(frame, n), make([]float64, n), mat.NewSymDense(n, nil)}
	probe := make([]float64, len(y))
	for i := range axes {
		q.axes[i] = slices.Clone(axes[i])
		q.measureAxis(i, func(t float64) float64 {
			return f(floats.AddScaledTo(probe, y, t, q.axes[i])) - value
		})
		for j := range i {
			floats.AddTo(probe, y, q.axes[i])
			floats.Add(probe, q.axes[j])
			together := f(probe)
			floats.AddScaled(probe, -2, q.axes[j])
			mixed := (f(probe)-together)/2 + q.slope[j]
			if vec.Finite(mixed) {
				q.curvature.SetSym(i, j, mixed)
			}
		}
	}
	return q
}

// measureAxis sets the slope and the curvature along axis i, which it shortens if need be, and turns away
// from a wall. rise gives the function's rise so many steps along it.
func (q *quadratic) measureAxis(i int, rise func(steps float64) float64) {
	for range halvings {
		ahead, behind := rise(1), rise(-1)
		if !vec.Finite(ahead) {
			floats.Scale(-1, q.axes[i])
			ahead, behind = behind, ahead
		}
		if !vec.Finite(behind) {
			bend := rise(2) - 2*ahead // It is measured on the side that has a density.
			behind = bend - ahead
		}
		curvature := -(ahead + behind)
		if math.Abs(curvature) <= steepest {
			q.slope[i] = (ahead - behind) / 2
			q.curvature.SetSym(i, i, curvature)
			return
		}
		floats.Scale(1/math.Sqrt(steepest), q.axes[i])
	}
	q.curvature.SetSym(i, i, 1)
}

// whiten replaces the axes by ones with a curvature of 1. It returns Newton's step along those, its
// expected gain, and whether the old axes were long enough to show any curvature.
func (q *quadratic) whiten() (step []float64, gain float64, fits bool) {
	var eigen mat.EigenSym
	eigen.Factorize(q.curvature, true)
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	origin := make([]float64, len(q.axes[0]))
	var axes frame
	fits = true
	for i := range q.axes {
		if math.Abs(q.curvature.At(i, i)) < 1.0/steepest {
			fits = false
		}
	}
	for i, curvature := range eigen.Values(nil) {
		direction := mat.Col(nil, i, &vectors)
		floats.Scale(1/math.Sqrt(max(math.Abs(curvature), 1.0/steepest)), direction)
		axes = append(axes, q.axes.along(origin, direction))
		step = append(step, floats.Dot(direction, q.slope))
	}
	q.axes = axes
	return step, floats.Dot(step, step) / 2, fits
}
