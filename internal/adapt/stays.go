package adapt

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/vec"
)

// leastJump, times the median distance between successive draws that differ, is how far a chain must have gone for
// a draw to tell of a new place. Among many parameters the distances vary little, so a chain that mixes loses few.
const leastJump = 0.7

// withoutStays thins successive draws wherever their chain was slow, as measured in the standard
// coordinates of m.
//
// A chain that sticks makes thousands of draws in one spot. A large map would follow them, and so
// spoil the proposal for all the other chains. Only the fit loses these draws: the result keeps them.
func withoutStays(draws []oracle.Point, m transport.Map) []oracle.Point {
	d := len(draws[0].Y)
	scratch := make([]float64, d)
	zs := make([][]float64, len(draws))
	for i, p := range draws {
		zs[i] = make([]float64, d)
		m.Inverse(zs[i], p.Y, scratch)
	}
	var jumps []float64
	for i, z := range zs[1:] {
		jumps = append(jumps, floats.Distance(z, zs[i], 2))
	}
	jumps = slices.DeleteFunc(jumps, func(jump float64) bool { return !(jump > 0) })
	if len(jumps) == 0 {
		return draws
	}
	least := leastJump * vec.Quantiles(jumps, 0.5)[0]

	kept := []oracle.Point{draws[0]}
	last := zs[0]
	for i := 1; i < len(draws); i++ {
		if floats.Distance(zs[i], last, 2) < least {
			continue
		}
		kept = append(kept, draws[i])
		last = zs[i]
	}
	return kept
}
