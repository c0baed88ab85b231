package nursemu

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// A basis leaves out at most basisTolerance units of any call near the peak, unless that takes more than
	// mostComponents. An error of that size changes the log density by about as much.
	basisTolerance, mostComponents = 0.005, 120
	// A call more than nearUnits from the peak need be matched only in proportion.
	nearUnits = 5
)

// noise is how the log density reads each prediction.
type noise struct {
	// units holds the change that costs about a half. It is +Inf for a prediction that is not read.
	units []float64
	// positive lists those that must be, such as the rate of a count.
	positive []int
}

// measureNoise changes one prediction at a time.
func (p *problem) measureNoise(at point) (n noise) {
	moved := slices.Clone(at.predictions)
	guess := 1.0 // Each search starts from the unit before, which is usually right.
	for i, v := range at.predictions {
		fall := func(change float64) float64 {
			moved[i] = v + change
			return at.value - p.logDensity(at.y, moved)
		}
		positive := v > 0 && math.IsInf(fall(-2*v), 1)
		if positive {
			n.positive = append(n.positive, i)
		}
		unit := unitOf(guess, func(change float64) float64 {
			if positive && change >= v {
				return math.Abs(fall(change))
			}
			return math.Abs(fall(change) + fall(-change))
		})
		moved[i] = v
		n.units = append(n.units, unit)
		if !math.IsInf(unit, 1) {
			guess = unit
		}
	}
	return n
}

// unitOf returns a change whose cost, both ways together, is near 1. Where the cost jumps past 1, as it
// does at a wall, that is the place of the jump.
func unitOf(change float64, cost func(change float64) float64) float64 {
	const tries, leap, close = 12, 1e3, 2
	small, large := 0.0, math.Inf(1)
	for range tries {
		c := cost(change)
		if c > 1.0/close && c < close {
			return change / math.Sqrt(c)
		}
		if c < 1 {
			small = change
		} else {
			large = change
		}
		change *= min(leap, max(1/leap, 1/math.Sqrt(c)))
		if change <= small || change >= large {
			change = math.Sqrt(small * large)
		}
	}
	return large
}

// A basis writes predictions as those at a peak, plus a few components.
type basis struct {
	origin     []float64
	components [][]float64 // orthonormal in noise units, but stored in the caller's
	// floors keeps each positive prediction so, where it is smaller than its error.
	floors []floor
}

type floor struct {
	index int
	least float64
}

// newBasis returns a basis for the calls, and their coefficients in it. It is Gram–Schmidt, always on the
// call that is matched worst.
func newBasis(origin []float64, n noise, calls []call) (*basis, *mat.Dense) {
	units := finiteUnits(origin, n.units, calls)
	residuals := make([][]float64, len(calls))
	tolerances := make([]float64, len(calls))
	for i, c := range calls {
		residuals[i] = floats.SubTo(make([]float64, len(origin)), c.predictions, origin)
		floats.Div(residuals[i], units)
		tolerances[i] = basisTolerance * max(1, floats.Norm(residuals[i], 2)/nearUnits)
	}
	b := &basis{origin: origin, floors: floorsOf(n.positive, calls)}
	var coefficients [][]float64
	excess := make([]float64, len(calls))
	for range min(mostComponents, len(origin)) {
		for i, r := range residuals {
			excess[i] = math.Sqrt(floats.Dot(r, r)) / tolerances[i]
		}
		worst := floats.MaxIdx(excess)
		if excess[worst] < 1 {
			break
		}
		component := floats.ScaleTo(make([]float64, len(origin)), 1/floats.Norm(residuals[worst], 2), residuals[worst])
		along := make([]float64, len(calls))
		for i, r := range residuals {
			along[i] = floats.Dot(r, component)
			floats.AddScaled(r, -along[i], component)
		}
		floats.Mul(component, units)
		b.components, coefficients = append(b.components, component), append(coefficients, along)
	}
	if coefficients == nil {
		return b, mat.NewDense(len(calls), 1, nil)
	}
	return b, mat.DenseCopyOf(rows(coefficients).T())
}

// finiteUnits gives a prediction that the density does not read its range as its unit, since it may be an output.
func finiteUnits(origin, units []float64, calls []call) []float64 {
	units = slices.Clone(units)
	for j, unit := range units {
		if !math.IsInf(unit, 1) {
			continue
		}
		units[j] = math.SmallestNonzeroFloat64
		for _, c := range calls {
			units[j] = max(units[j], math.Abs(c.predictions[j]-origin[j]))
		}
	}
	return units
}

// floorsOf returns half the least value of each of some predictions, unless the simulator itself goes below zero.
func floorsOf(positive []int, calls []call) (floors []floor) {
	for _, i := range positive {
		least := math.Inf(1)
		for _, c := range calls {
			least = min(least, c.predictions[i])
		}
		if least >= 0 {
			floors = append(floors, floor{i, max(least/2, math.SmallestNonzeroFloat64)})
		}
	}
	return floors
}

// expand sets dst to the predictions that have these coefficients.
func (b *basis) expand(dst, coefficients []float64) {
	copy(dst, b.origin)
	for i, component := range b.components {
		floats.AddScaled(dst, coefficients[i], component)
	}
	for _, f := range b.floors {
		dst[f.index] = max(dst[f.index], f.least)
	}
}
