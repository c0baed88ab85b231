package search

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/stage"
)

// Bumps counts, for each coordinate, the local maxima on a lattice that spans its
// range through a point. It leaves out the coordinates in skip.
func Bumps(o *stage.Oracle, quantile Range, through []float64, skip []int) []int {
	const size, prominence = 20, 2
	var axes []int
	for j := range through {
		if !slices.Contains(skip, j) {
			axes = append(axes, j)
		}
	}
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
