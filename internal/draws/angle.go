package draws

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/transform"
)

// Seam says where to cut the circle of an angle, so that ordinary statistics apply.
// The zero Seam changes nothing.
type Seam struct{ cut, shift float64 }

// SeamOf returns a seam where the draws x are fewest. That is the declared one
// unless it cuts through the mass, which then lies about the lower end of the range.
func SeamOf(x []float64, b transform.Bound) Seam {
	if b.Kind != transform.Periodic {
		return Seam{}
	}
	const bins = 72
	var counts, near [bins]float64
	period := b.Hi - b.Lo
	for _, v := range x {
		if b.Holds(v) {
			counts[min(bins-1, int((v-b.Lo)/period*bins))]++
		}
	}
	for edge := range near {
		for k, n := range counts {
			near[edge] += n * math.Exp(12*(math.Cos(2*math.Pi*(float64(k-edge)+0.5)/bins)-1))
		}
	}
	least := floats.MinIdx(near[:])
	// Draws at one end alone are not cut, and a nearly even spread has no better place.
	if counts[0] == 0 && counts[1] == 0 || counts[bins-1] == 0 && counts[bins-2] == 0 || near[0] < 1.5*near[least] {
		return Seam{}
	}
	cut := b.Lo + period*float64(least)/bins
	if floats.Sum(counts[:least]) < 0.05*float64(len(x)) {
		return Seam{cut, period}
	}
	return Seam{cut, -period}
}

// Unwrap shifts the values on one side of the seam by a period.
func (s Seam) Unwrap(x []float64) {
	for i, v := range x {
		if s.shift != 0 && (v < s.cut) == (s.shift > 0) {
			x[i] += s.shift
		}
	}
}
