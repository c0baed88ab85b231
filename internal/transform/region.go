package transform

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/vec"
)

// Stride is the log of the factor by which a trust region stands off from where mass
// has been seen, and again of the most by which one step can pass it.
const Stride = 3.4

// ordinarySpread is the width, in logs, beyond which mass beside a bound counts as
// spread over many orders of magnitude, so that the region widens in proportion.
const ordinarySpread = 10

// TrustRegion keeps probes away from absurd values, at which a solver may hang. It is a
// box in unconstrained coordinates about the places where mass has been seen.
type TrustRegion struct {
	Kinds  []Kind
	Lo, Hi []float64
}

// TrustRegion returns a trust region about the point y.
func (m *Map) TrustRegion(y []float64) *TrustRegion {
	r := &TrustRegion{Lo: slices.Clone(y), Hi: slices.Clone(y)}
	for _, b := range m.Ranges() {
		r.Kinds = append(r.Kinds, b.Kind)
	}
	return r
}

// Including returns r, widened to hold some more points at which there is mass.
func (r *TrustRegion) Including(ys ...[]float64) *TrustRegion {
	wider := &TrustRegion{r.Kinds, slices.Clone(r.Lo), slices.Clone(r.Hi)}
	for _, y := range ys {
		for j, v := range y {
			if vec.Finite(v) {
				wider.Lo[j], wider.Hi[j] = min(wider.Lo[j], v), max(wider.Hi[j], v)
			}
		}
	}
	return wider
}

// Past returns the log of the factor by which coordinate j at v is past the
// trust region, or 0 if it is not.
func (r *TrustRegion) Past(j int, v float64) float64 {
	lo, hi := r.Lo[j], r.Hi[j]
	if v >= lo && v <= hi || r.Kinds[j] == Periodic {
		return 0
	}
	gap := lo - v
	if v > hi {
		gap = v - hi
	}
	switch {
	case gap < Stride:
		return 0
	case r.Kinds[j] == None:
		// Without a scale, the best guess at one is the size of the values.
		gap = math.Log(gap / max(1, hi-lo, math.Abs(lo), math.Abs(hi)))
	case r.Kinds[j] == Between || v < lo:
		// Mass that is spread over many orders of magnitude beside a bound, as under a
		// vague gamma prior, goes on for as many more.
		gap /= max(1, (hi-lo)/ordinarySpread)
	default:
		// So does mass that is spread over many orders of magnitude above 1, as under a
		// vague inverse gamma prior. A spread below 1 says nothing of large values.
		gap /= max(1, (hi-max(lo, 0))/ordinarySpread)
	}
	return max(0, gap-Stride)
}

// Within reports whether y is past the trust region by no more than the log factor most.
func (r *TrustRegion) Within(y []float64, most float64) bool {
	for j, v := range y {
		if !(r.Past(j, v) <= most) {
			return false
		}
	}
	return true
}
