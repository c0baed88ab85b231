// Package mode places chains at the start of warm-up: it scatters them about
// the user's start, climbs to the nearby modes, and offers each chain a jump
// there. None of this is a Markov move, and none of it needs to be.
//
// Everything here is a deterministic function of its random stream and of the
// values that the density returns, so it can be resumed by replaying those.
package mode

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Density sets each dst[i] to the log density at the point that point(y, i)
// forms in y. It may call point concurrently.
type Density func(dst []float64, point func(y []float64, i int)) error

// Point is a position and its log density.
type Point struct {
	Y    []float64
	LogP float64
}

// oracle rations a Density. Once that fails or the budget is spent it is dry,
// and every value is -Inf.
type oracle struct {
	f    Density
	left int64
	dry  bool
	err  error
}

func (o *oracle) eval(n int, point func(y []float64, i int)) []float64 {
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

func (o *oracle) evalList(ys [][]float64) []float64 {
	return o.eval(len(ys), func(y []float64, i int) { copy(y, ys[i]) })
}

// Scatter returns n starts about from, using at most budget evaluations. They
// come in opposite pairs, up to one unit away in each coordinate, and each is
// pulled in until its density is not absurdly low, since scales are unknown.
func Scatter(f Density, budget int64, from Point, n int, rng *rand.Rand) ([][]float64, error) {
	o, d := &oracle{f: f, left: budget}, len(from.Y)
	starts, offsets, waiting := make([][]float64, n), make([][]float64, n), make([]int, n)
	for c := range n {
		starts[c], offsets[c], waiting[c] = from.Y, make([]float64, d), c
		for j := range d {
			if offsets[c][j] = 2*rng.Float64() - 1; c%2 == 1 {
				offsets[c][j] = -offsets[c-1][j]
			}
		}
	}
	for reach := 1.0; reach > 1e-9 && len(waiting) > 0 && !o.dry; reach /= 5 {
		tries := make([][]float64, len(waiting))
		for i, c := range waiting {
			tries[i] = slices.Clone(from.Y)
			for j, v := range offsets[c] {
				tries[i][j] += reach * v
			}
		}
		var again []int
		for i, logp := range o.evalList(tries) {
			if logp >= from.LogP-float64(20+5*d) {
				starts[waiting[i]] = tries[i]
			} else {
				again = append(again, waiting[i])
			}
		}
		waiting = again
	}
	return starts, o.err
}
