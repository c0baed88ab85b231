// Package start places chains at the start of warm-up: it scatters them about
// the user's start, climbs to the nearby modes, and offers each chain a jump
// there. None of this is a Markov move, and none of it needs to be.
//
// Everything here is a deterministic function of its random stream and of the
// values that the density returns, so it can be resumed by replaying those.
package start

import (
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/stage"
)

// Scatter returns n starts about from. They
// come in opposite pairs, up to one unit away in each coordinate, and each is
// pulled in until its density is not absurdly low, since scales are unknown.
func Scatter(o *stage.Oracle, from stage.Point, n int, rng *rand.Rand) [][]float64 {
	d := len(from.Y)
	starts, offsets, waiting := make([][]float64, n), make([][]float64, n), make([]int, n)
	for c := range n {
		starts[c], offsets[c], waiting[c] = from.Y, make([]float64, d), c
		for j := range d {
			if offsets[c][j] = 2*rng.Float64() - 1; c%2 == 1 {
				offsets[c][j] = -offsets[c-1][j]
			}
		}
	}
	for reach := 1.0; reach > 1e-9 && len(waiting) > 0 && !o.Dry(); reach /= 5 {
		tries := make([][]float64, len(waiting))
		for i, c := range waiting {
			tries[i] = slices.Clone(from.Y)
			for j, v := range offsets[c] {
				tries[i][j] += reach * v
			}
		}
		var again []int
		for i, logp := range o.List(tries) {
			if logp >= from.LogP-float64(20+5*d) {
				starts[waiting[i]] = tries[i]
			} else {
				again = append(again, waiting[i])
			}
		}
		waiting = again
	}
	return starts
}
