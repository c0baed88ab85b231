package transform

import "math"

// Wrap returns the gap between two angles, taken the short way round. A period of 0
// stands for a coordinate that is not an angle, and leaves the gap as it is.
func Wrap(gap, period float64) float64 {
	if period == 0 {
		return gap
	}
	return gap - period*math.Round(gap/period)
}

// Periods holds the period of each unconstrained coordinate, or 0 for one that is not
// an angle. It is nil if none is.
type Periods []float64

// Of returns the period of coordinate j.
func (p Periods) Of(j int) float64 {
	if p == nil {
		return 0
	}
	return p[j]
}

// Offset sets dst to y less centre, the short way round each angle.
func (p Periods) Offset(dst, y, centre []float64) {
	for j := range dst {
		dst[j] = Wrap(y[j]-centre[j], p.Of(j))
	}
}

// Recentre moves each angle of y to within half a period of centre.
func (p Periods) Recentre(y, centre []float64) {
	for j, period := range p {
		if period > 0 {
			y[j] = centre[j] + Wrap(y[j]-centre[j], period)
		}
	}
}

// Centred reports whether each angle of y is within half a period of centre.
func (p Periods) Centred(y, centre []float64) bool {
	for j, period := range p {
		if period > 0 && math.Abs(y[j]-centre[j]) > period/2 {
			return false
		}
	}
	return true
}
