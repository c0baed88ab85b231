// Package proposal is the density from which independence Metropolis–Hastings draws, and
// its fit to weighted points.
//
// A proposal is a mixture. Its first parts come from the transport maps, which do most of
// the work on an easy target. Student-t components are added wherever the target exceeds
// those. Its density is known exactly, so a poor fit costs efficiency only.
package proposal

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/proposal/transport"
)

// The parts that come from the maps, by their index in Shares.
const (
	bestPart   = iota // the curved map, with the tails that fit best
	heavyPart         // the same with heavy tails
	linearPart        // the linear map with heavy tails, in case the curved one extrapolates badly
	mapParts
)

const (
	// leastMapShare is what new maps get together, so that the fit can tell their worth.
	leastMapShare = 0.2
	// heavyShare and linearShare are the most of that which goes to the defensive parts.
	heavyShare, linearShare = 0.35, 0.15
)

// Maps is the transport maps of a proposal, and the base distribution of each part.
type Maps struct {
	Linear *transport.Linear // nil if there are only components
	Curved *transport.Curved // nil if Linear fits as well
	// Best goes with the better map, Heavy too, and HeavyLinear with Linear.
	Best, Heavy, HeavyLinear transport.StudentT
}

// Better returns Curved, or Linear if that is nil.
func (m *Maps) Better() transport.Map {
	if m.Curved == nil {
		return m.Linear
	}
	return m.Curved
}

// Valid reports whether the maps are usable in d dimensions.
func (m *Maps) Valid(d int) bool { return m.Linear.Valid(d) && (m.Curved == nil || m.Curved.Valid(d)) }

func (m *Maps) part(k int) (transport.Map, transport.StudentT) {
	switch k {
	case bestPart:
		return m.Better(), m.Best
	case heavyPart:
		return m.Better(), m.Heavy
	}
	return m.Linear, m.HeavyLinear
}

// Mixture is a density of unconstrained coordinates. Its integral is below 1 by the share
// of draws that Draw refuses. It never changes once it is made.
type Mixture struct {
	Space      Space
	Maps       Maps
	Components []*Component
	Shares     []float64 // of the maps' parts, and then of the components
}

// New returns a mixture of components alone, in equal shares.
func New(space Space, components ...*Component) *Mixture {
	shares := make([]float64, mapParts)
	for range components {
		shares = append(shares, 1/float64(len(components)))
	}
	return &Mixture{Space: space, Components: components, Shares: shares}
}

// WithMaps returns m with new maps. The defensive parts get more of their share the greater
// distrust is, from 0 to 1.
func (m *Mixture) WithMaps(maps Maps, distrust float64) *Mixture {
	next := &Mixture{m.Space, maps, m.Components, slices.Clone(m.Shares)}
	total := max(leastMapShare, 1-m.ComponentShare())
	next.Shares[bestPart] = total * (1 - (heavyShare+linearShare)*distrust)
	next.Shares[heavyPart] = total * heavyShare * distrust
	next.Shares[linearPart] = total * linearShare * distrust
	next.normalise()
	return next
}

// With returns m with more components, at about the given shares.
func (m *Mixture) With(components []*Component, shares []float64) *Mixture {
	next := &Mixture{m.Space, m.Maps, slices.Concat(m.Components, components), slices.Concat(m.Shares, shares)}
	next.normalise()
	return next
}

// ComponentShare returns the share of all the components together.
func (m *Mixture) ComponentShare() float64 { return floats.Sum(m.Shares[mapParts:]) }

// WithComponentShare returns a mixture of components alone, with room for maps to take all but share.
func (m *Mixture) WithComponentShare(share float64) *Mixture {
	return &Mixture{m.Space, m.Maps, m.Components, floats.ScaleTo(make([]float64, len(m.Shares)), share, m.Shares)}
}

func (m *Mixture) normalise() { floats.Scale(1/floats.Sum(m.Shares), m.Shares) }

// Valid reports whether m is a usable density in d dimensions.
func (m *Mixture) Valid(d int) bool {
	misshapen := func(c *Component) bool {
		return c.In < 0 || c.In >= parameterisations || len(c.Loc) != d || len(c.White) != triangle(d)
	}
	return m.Space.Dim() == d && m.Maps.Valid(d) &&
		len(m.Shares) == mapParts+len(m.Components) && !slices.ContainsFunc(m.Components, misshapen)
}
