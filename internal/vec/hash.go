package vec

import "math"

// The constants of SplitMix64 (Steele, Lea and Flood, OOPSLA 2014).
const (
	firstFactor, lastFactor = 0xbf58476d1ce4e5b9, 0x94d049bb133111eb
	firstShift, middleShift = 30, 27
	lastShift               = 31
)

// Mix scrambles the bits of v, one to one.
func Mix(v uint64) uint64 {
	v = (v ^ v>>firstShift) * firstFactor
	v = (v ^ v>>middleShift) * lastFactor
	return v ^ v>>lastShift
}

// Hash returns a hash of a seed and of every bit of x. It is the same on every machine.
func Hash(seed uint64, x []float64) uint64 {
	hash := Mix(seed)
	for _, v := range x {
		hash = Mix(hash + 1 ^ math.Float64bits(v))
	}
	return hash
}
