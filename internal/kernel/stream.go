package kernel

import (
	"math/rand/v2"

	"github.com/nurs/nurs/internal/vec"
)

// goldenRatio is its fractional part, in 64 bits.
const goldenRatio = 0x9e3779b97f4a7c15

// Stream identifies the random numbers of one move or one step of a run. So no generator
// has to be saved, and a move can be tried ahead of its turn.
type Stream struct {
	Seed   uint64
	Owner  int // a chain, or -1
	Number int64
}

func (s Stream) start(source *rand.PCG) {
	hi := vec.Mix(vec.Mix(s.Seed) + uint64(s.Owner+1)*goldenRatio)
	lo := vec.Mix(hi + uint64(s.Number)*goldenRatio)
	source.Seed(vec.Mix(hi^lo), lo)
}

// Rand returns a generator of the stream.
func (s Stream) Rand() *rand.Rand {
	source := new(rand.PCG)
	s.start(source)
	return rand.New(source)
}

// uniform returns the j-th of a further series of uniform numbers, in any order.
func (s Stream) uniform(j int) float64 {
	series := vec.Mix(vec.Mix(vec.Mix(^s.Seed)+uint64(s.Owner)) + uint64(s.Number))
	return unitInterval(vec.Mix(series + uint64(j+1)*goldenRatio))
}

// unitInterval returns v as a fraction of 2⁶⁴.
func unitInterval(v uint64) float64 {
	const digits = 53 // of a float64
	return float64(v>>(64-digits)) / (1 << digits)
}
