package mixture

import (
	"math"
	"slices"

	"github.com/nurs/nurs/internal/transform"
)

// Chart is a choice of coordinates for a blob.
//
// Free coordinates stretch mass that touches a bound into a long tail, and bend
// ridges that are straight for the user. But they straighten funnels and
// products. So blobs come in both kinds, and the fit keeps those that serve.
type Chart int

const (
	// Natural is the user's own coordinate for a bounded parameter, or its log if
	// the range spans over a thousandfold. Draws beyond a bound cost nothing.
	Natural Chart = iota
	// Free is the coordinates in which chains move.
	Free
	charts
)

// Space is the range of each free coordinate.
type Space []transform.Bound

func (c Chart) bends(b transform.Bound) bool {
	return c == Natural && (b.Kind == transform.Between || b.Kind == transform.Above || b.Kind == transform.Below)
}

// Bounded reports whether the charts differ.
func (s Space) Bounded() bool { return slices.ContainsFunc(s, Natural.bends) }

// To sets u to the coordinates of y in chart c, and returns log |du/dy|.
func (s Space) To(c Chart, u, y []float64) (logJac float64) {
	for j, b := range s {
		if u[j] = y[j]; c.bends(b) {
			x, jac := b.ToUser(y[j])
			if u[j] = x; b.Wide() {
				u[j] = math.Log(x)
				jac -= u[j]
			}
			logJac += jac
		}
	}
	return logJac
}

// From is the inverse of To. If u is out of bounds it leaves a NaN in y, and
// returns false.
func (s Space) From(c Chart, y, u []float64) bool {
	for j, b := range s {
		if y[j] = u[j]; c.bends(b) {
			if b.Wide() {
				y[j] = math.Exp(u[j])
			}
			if !b.Holds(y[j]) {
				y[j] = math.NaN()
				return false
			}
			y[j] = b.FromUser(y[j])
		}
	}
	return true
}

// Range returns the ends of coordinate j in chart c.
func (s Space) Range(c Chart, j int) (lo, hi float64) {
	b := s[j]
	if !c.bends(b) {
		return math.Inf(-1), math.Inf(1)
	}
	if lo, hi = b.Ends(); b.Wide() {
		return math.Log(lo), math.Log(hi)
	}
	return lo, hi
}

// Periods returns the period of each coordinate, 0 for one that has none, or nil
// if none has.
func (s Space) Periods() []float64 { return transform.New(s, nil).Periods() }

// Offset sets dst to u less centre, the short way round any periodic coordinate.
func (s Space) Offset(dst, u, centre []float64) {
	for j := range s {
		if dst[j] = u[j] - centre[j]; s[j].Kind == transform.Periodic {
			period := s[j].Hi - s[j].Lo
			dst[j] -= period * math.Round(dst[j]/period)
		}
	}
}

// within reports whether each periodic coordinate of u is within half a period of centre.
func (s Space) within(u, centre []float64) bool {
	for j, b := range s {
		if b.Kind == transform.Periodic && math.Abs(u[j]-centre[j]) > (b.Hi-b.Lo)/2 {
			return false
		}
	}
	return true
}
