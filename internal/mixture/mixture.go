// Package mixture is the reference density from which fresh points are drawn,
// and its fitting to weighted points.
//
// A reference is warm-up's map, which does most of the work on an easy target,
// plus Student-t blobs wherever the target exceeds that. Its density is known
// exactly, so a poor fit costs efficiency only.
package mixture

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/proposal/transport"
)

// The parts that come from warm-up's maps, by their index in Shares.
const (
	bestPart   = iota // the curved map, with the tails that fit best
	heavyPart         // the same with heavy tails
	linearPart        // the linear map with heavy tails, in case the curved one extrapolates badly
	mapParts
)

// Mixture is a density of free coordinates. Its integral is below 1 by the share
// of draws that Draw refuses. It never changes once it is made.
type Mixture struct {
	Space  Space
	Linear *transport.Linear // nil if there are only blobs
	Curved *transport.Curved // nil if Linear fits as well
	Tails  [mapParts]transport.StudentT
	Blobs  []*Blob
	Shares []float64 // of the maps' parts, and then of the blobs
}

// New returns a mixture of blobs alone, in equal shares.
func New(space Space, blobs ...*Blob) *Mixture {
	shares := append(make([]float64, mapParts), slices.Repeat([]float64{1 / float64(max(1, len(blobs)))}, len(blobs))...)
	return &Mixture{Space: space, Blobs: blobs, Shares: shares}
}

// WithMaps returns m with new maps. The heavier tails get the more of their
// share the greater hedge is, from 0 to 1.
func (m *Mixture) WithMaps(linear *transport.Linear, curved *transport.Curved, tails [mapParts]transport.StudentT, hedge float64) *Mixture {
	next := &Mixture{m.Space, linear, curved, tails, m.Blobs, slices.Clone(m.Shares)}
	total := max(0.2, 1-floats.Sum(m.Shares[mapParts:]))
	copy(next.Shares, []float64{total * (1 - 0.5*hedge), total * 0.35 * hedge, total * 0.15 * hedge})
	floats.Scale(1/floats.Sum(next.Shares), next.Shares)
	return next
}

// With returns m with more blobs, at about the given shares.
func (m *Mixture) With(blobs []*Blob, shares []float64) *Mixture {
	next := *m
	next.Blobs, next.Shares = slices.Concat(m.Blobs, blobs), slices.Concat(m.Shares, shares)
	floats.Scale(1/floats.Sum(next.Shares), next.Shares)
	return &next
}

func (m *Mixture) mapOf(part int) transport.Map {
	if m.Curved == nil || part == linearPart {
		return m.Linear
	}
	return m.Curved
}

// Valid reports whether m is a usable density in d dimensions.
func (m *Mixture) Valid(d int) bool {
	return len(m.Space) == d && m.Linear.Valid(d) && (m.Curved == nil || m.Curved.Valid(d)) && len(m.Shares) == mapParts+len(m.Blobs) &&
		!slices.ContainsFunc(m.Blobs, func(b *Blob) bool {
			return b.Chart < 0 || b.Chart >= charts || len(b.Loc) != d || len(b.White) != d*(d+1)/2
		})
}
