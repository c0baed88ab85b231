package chain

import "math/rand/v2"

// Stream identifies the random numbers of one move or decision in a run.
type Stream struct {
	Seed   uint64
	Owner  int // a chain, or -1
	Number int64
}

func (s Stream) start(source *rand.PCG) {
	hi := mix(mix(s.Seed) + uint64(s.Owner+1)*0x9e3779b97f4a7c15)
	lo := mix(hi + uint64(s.Number)*0x9e3779b97f4a7c15)
	source.Seed(mix(hi^lo), lo)
}

// Rand returns a generator of the stream.
func (s Stream) Rand() *rand.Rand {
	source := new(rand.PCG)
	s.start(source)
	return rand.New(source)
}

// uniform returns the j-th of a further series of uniform numbers, in any order.
func (s Stream) uniform(j int) float64 {
	v := mix(mix(mix(^s.Seed+uint64(s.Owner))+uint64(s.Number)) + uint64(j+1)*0x9e3779b97f4a7c15)
	return float64(v>>11) / (1 << 53)
}

// mix is the finaliser of SplitMix64.
func mix(v uint64) uint64 {
	v = (v ^ v>>30) * 0xbf58476d1ce4e5b9
	v = (v ^ v>>27) * 0x94d049bb133111eb
	return v ^ v>>31
}
