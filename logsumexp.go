package nurs

import (
	"math"

	"github.com/nurs/nurs/internal/vec"
)

// mass is a sum of weights, kept in log space as exp(peak)·scaled, where peak
// is the greatest log weight. Keeping the two parts apart, rather than folding
// them into one logarithm, means that a large constant in the log density
// cannot swallow the sum. With no weight at all, peak is -Inf and scaled is 0.
type mass struct{ peak, scaled float64 }

// pointMass returns the mass of one point.
func pointMass(logw float64) mass {
	if math.IsInf(logw, -1) {
		return mass{logw, 0}
	}
	return mass{logw, 1}
}

// common returns the two sums relative to the greater of their peaks.
func common(a, b mass) (peak, wa, wb float64) {
	switch {
	case a.peak > b.peak:
		return a.peak, a.scaled, b.scaled * math.Exp(b.peak-a.peak)
	case a.peak < b.peak:
		return b.peak, a.scaled * math.Exp(a.peak-b.peak), b.scaled
	}
	return a.peak, a.scaled, b.scaled // Equal peaks, which covers two empty sums.
}

// sumTree holds the pairwise sums of a block of n weights, n a power of two,
// as a heap: node 1 is the total, node i is the sum of nodes 2i and 2i+1, and
// nodes n to 2n-1 are the weights.
type sumTree [2 * blockSize]float64

// fill builds the tree for logw, whose greatest element is peak, and returns
// the block's mass.
func (t *sumTree) fill(logw []float64, peak float64) mass {
	if math.IsInf(peak, -1) {
		return pointMass(peak)
	}
	n := len(logw)
	vec.Exp(t[n:2*n], logw, peak)
	for ; n > 1; n /= 2 {
		vec.PairSums(t[n/2:n], t[n:2*n])
	}
	return mass{peak, t[1]}
}

// pick returns the index of one of the n weights, chosen in proportion to it.
func (t *sumTree) pick(n int, c coin) int {
	node := 1
	for node < n {
		right := c.flip(t[2*node+1] / t[node])
		node *= 2
		if right {
			node++
		}
	}
	return node - n
}
