package nursplot

import "math"

// interval is the values from lo to hi.
type interval struct{ lo, hi float64 }

// nowhere is the interval that holds nothing.
func nowhere() interval { return interval{math.Inf(1), math.Inf(-1)} }

func (a interval) width() float64       { return a.hi - a.lo }
func (a interval) holds(v float64) bool { return v >= a.lo && v <= a.hi }

// fraction returns where v lies in the interval, from 0 to 1.
func (a interval) fraction(v float64) float64 { return (v - a.lo) / a.width() }

// value is the inverse of fraction.
func (a interval) value(fraction float64) float64 { return a.lo + fraction*a.width() }

// bin returns which of n equal parts of the interval holds v, which must be in it.
func (a interval) bin(v float64, n int) int { return min(int(a.fraction(v)*float64(n)), n-1) }

func (a interval) padded(by float64) interval { return interval{a.lo - by, a.hi + by} }

// with returns the interval, widened to hold those of the values that can be drawn.
func (a interval) with(values ...float64) interval {
	for _, v := range values {
		if plottable(v) {
			a = interval{min(a.lo, v), max(a.hi, v)}
		}
	}
	return a
}

// opened returns the interval, widened if it is too narrow to be divided.
func (a interval) opened() interval {
	const finest, tiniest, widening = 1e-13, 1e-290, 0.1
	if a.width() > max(finest*math.Abs(a.lo), tiniest) {
		return a
	}
	if math.Abs(a.lo) < tiniest {
		return a.padded(1)
	}
	return a.padded(widening * math.Abs(a.lo))
}
