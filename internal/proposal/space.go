package proposal

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/transform"
)

// Parameterisation is a choice of coordinates for a component.
//
// Unconstrained coordinates stretch mass that touches a bound into a long tail, and bend
// ridges that are straight for the caller. But they straighten funnels and products. So
// components come in both kinds, and the fit keeps those that serve.
type Parameterisation int

const (
	// Natural is the caller's own coordinate for a bounded parameter, or its log if the
	// range spans over a thousandfold. Draws beyond a bound cost nothing.
	Natural Parameterisation = iota
	// Unconstrained is the coordinates in which chains move.
	Unconstrained
	parameterisations
)

// Space is the range of each unconstrained coordinate.
type Space struct {
	Bounds  []transform.Bound
	Periods transform.Periods
}

// NewSpace returns the space of coordinates with the given ranges.
func NewSpace(bounds []transform.Bound) Space {
	return Space{bounds, transform.New(bounds, nil).Periods()}
}

// Dim returns the number of coordinates.
func (s Space) Dim() int { return len(s.Bounds) }

// differs reports whether p's coordinate for a range is not the unconstrained one.
func (p Parameterisation) differs(b transform.Bound) bool {
	return p == Natural && (b.Kind == transform.Between || b.Kind == transform.Above || b.Kind == transform.Below)
}

// Bounded reports whether the two parameterisations differ.
func (s Space) Bounded() bool { return slices.ContainsFunc(s.Bounds, Natural.differs) }

// coordinate returns p's coordinate u for the unconstrained one y, and log |du/dy|.
func (p Parameterisation) coordinate(b transform.Bound, y float64) (u, logJac float64) {
	if !p.differs(b) {
		return y, 0
	}
	u, logJac = b.ToUser(y)
	if b.Wide() {
		u = math.Log(u)
		logJac -= u
	}
	return u, logJac
}

// To sets u to the coordinates of y in p, and returns log |du/dy|.
func (s Space) To(p Parameterisation, u, y []float64) (logJac float64) {
	for j, b := range s.Bounds {
		v, jac := p.coordinate(b, y[j])
		u[j] = v
		logJac += jac
	}
	return logJac
}

// From is the inverse of To. If u is out of bounds it leaves a NaN in y, and returns false.
func (s Space) From(p Parameterisation, y, u []float64) bool {
	copy(y, u)
	for j, b := range s.Bounds {
		if !p.differs(b) {
			continue
		}
		x := y[j]
		if b.Wide() {
			x = math.Exp(x)
		}
		if !b.Holds(x) {
			y[j] = math.NaN()
			return false
		}
		y[j] = b.FromUser(x)
	}
	return true
}

// Range returns the ends of coordinate j in p.
func (s Space) Range(p Parameterisation, j int) (lo, hi float64) {
	b := s.Bounds[j]
	switch {
	case !p.differs(b):
		return math.Inf(-1), math.Inf(1)
	case b.Wide():
		return math.Log(b.Lo), math.Log(b.Hi)
	}
	return b.Ends()
}

// Clip moves each coordinate of u that is beyond its range in p onto the end of it.
func (s Space) Clip(p Parameterisation, u []float64) {
	for j := range u {
		lo, hi := s.Range(p, j)
		u[j] = min(max(u[j], lo), hi)
	}
}

// Site is a point in both parameterisations, for asking several mixtures about it. It is not
// safe for concurrent use.
type Site struct {
	u      [parameterisations][]float64
	logJac [parameterisations]float64
	// recent holds the values of the last two sets of maps, the later first. Between epochs, the
	// old proposal and the new are asked about each site several times in turn.
	recent [2]mapValues
}

// mapValues is the log density of each part of some maps, at one site.
type mapValues struct {
	maps     Maps
	logProbs [mapParts]float64
}

// Site returns the site of y.
func (s Space) Site(y []float64) *Site {
	site := &Site{u: [parameterisations][]float64{Natural: y, Unconstrained: y}}
	if s.Bounded() {
		site.u[Natural] = make([]float64, len(y))
		site.logJac[Natural] = s.To(Natural, site.u[Natural], y)
	}
	return site
}
