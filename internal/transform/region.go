package transform

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/vec"
)

// Stride is the log of the factor by which a fence stands off from where mass has
// been seen, and again of the most by which one step can pass it.
const Stride = 3.4

// TrustRegion keeps probes away from absurd values, at which a solver may hang. It is a
// box in free coordinates about the places where mass has been seen.
type TrustRegion struct {
	Kinds  []Kind
	Lo, Hi []float64
}

// TrustRegion returns a fence about the point y.
func (m *Map) TrustRegion(y []float64) *TrustRegion {
	f := &TrustRegion{Lo: slices.Clone(y), Hi: slices.Clone(y)}
	for _, b := range m.Ranges() {
		f.Kinds = append(f.Kinds, b.Kind)
	}
	return f
}

// Clone returns a copy that Include can change.
func (f *TrustRegion) Clone() *TrustRegion {
	return &TrustRegion{f.Kinds, slices.Clone(f.Lo), slices.Clone(f.Hi)}
}

// Include records that there is mass at y.
func (f *TrustRegion) Include(y []float64) {
	for j, v := range y {
		if vec.Finite(v) {
			f.Lo[j], f.Hi[j] = min(f.Lo[j], v), max(f.Hi[j], v)
		}
	}
}

// Past returns the log of the factor by which coordinate j at v is past the
// fence, or 0 if it is not.
func (f *TrustRegion) Past(j int, v float64) float64 {
	lo, hi := f.Lo[j], f.Hi[j]
	if v >= lo && v <= hi || f.Kinds[j] == Periodic {
		return 0
	}
	gap := lo - v
	if v > hi {
		gap = v - hi
	}
	switch {
	case gap < Stride:
		return 0
	case f.Kinds[j] == None:
		// Without a scale, the best guess at one is the size of the values.
		gap = math.Log(gap / max(1, hi-lo, math.Abs(lo), math.Abs(hi)))
	case f.Kinds[j] == Between || v < lo:
		// Mass that is spread over many orders of magnitude beside a bound, as under a
		// vague gamma prior, goes on for as many more.
		gap /= max(1, (hi-lo)/10)
	}
	return max(0, gap-Stride)
}

// Within reports whether y is past the fence by no more than the log factor most.
func (f *TrustRegion) Within(y []float64, most float64) bool {
	for j, v := range y {
		if !(f.Past(j, v) <= most) {
			return false
		}
	}
	return true
}
