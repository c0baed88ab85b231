package draws

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/transform"
)

const (
	// bins divides the circle into arcs of five degrees.
	bins = 72
	// concentration is that of the von Mises kernel that smooths the counts. It gives an
	// sd of some 17 degrees, so that a chance gap in the draws is not taken for a trough.
	concentration = 12
	// clearlyDenser is how many times denser than the best place the declared seam must
	// be for it to move, since a nearly even spread has no better place.
	clearlyDenser = 1.5
	// fewDraws is the share of the draws below the cut that is small enough to be shifted up, which
	// leaves the rest as they are.
	fewDraws = 0.05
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
	var counts, density [bins]float64
	period := b.Hi - b.Lo
	for _, v := range x {
		if b.Holds(v) {
			counts[min(bins-1, int((v-b.Lo)/period*bins))]++
		}
	}
	for edge := range density {
		for k, n := range counts {
			density[edge] += n * math.Exp(concentration*(math.Cos(2*math.Pi*(float64(k-edge)+0.5)/bins)-1))
		}
	}
	least := floats.MinIdx(density[:])
	atBothEnds := counts[0]+counts[1] > 0 && counts[bins-1]+counts[bins-2] > 0
	if !atBothEnds || density[0] < clearlyDenser*density[least] {
		return Seam{}
	}
	cut := b.Lo + period*float64(least)/bins
	if floats.Sum(counts[:least]) < fewDraws*float64(len(x)) {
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
