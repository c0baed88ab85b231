package search

import (
	"math"

	"github.com/nurs/nurs/internal/stage"
)

// Bumps counts, for each of the given coordinates, the local maxima on a lattice that spans its
// range through a point.
func Bumps(o *stage.Oracle, quantile Range, through []float64, axes []int) []int {
	const size, prominence = 20, 2
	values := o.Eval(size*len(axes), func(y []float64, i int) {
		copy(y, through)
		y[axes[i/size]] = quantile(axes[i/size], (float64(i%size)+0.5)/size)
	})
	bumps := make([]int, len(through))
	for k, j := range axes {
		turn, rising := math.Inf(-1), true
		for _, v := range values[k*size:][:size] {
			switch {
			case rising == (v > turn):
				turn = v
			case math.Abs(v-turn) > prominence:
				if turn, rising = v, !rising; !rising {
					bumps[j]++
				}
			}
		}
	}
	return bumps
}

// Rugged is the number of bumps from which a coordinate counts as rugged.
const Rugged = 3
