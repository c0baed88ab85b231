package climb

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
)

const (
	// valleyDepth is the fall in log density that parts two points.
	valleyDepth = 2
	// bendSteps is how many steps of a climb may seek the ridge beside a chord.
	bendSteps = 4
	// A chord is tried at its middle and at two more places. Those are uneven, so that
	// evenly spaced peaks do not pass for a ridge.
	earlyFraction, lateFraction = 0.19, 0.77
	// dipTolerance is the fall in log density that still counts as no dip.
	dipTolerance = 0.05
	// risingChance is a rough chance that the way to a peak has no dip at its next point.
	risingChance = 0.8
)

// Joined reports whether a path leads from a to b without crossing a valley. It tries the
// straight one, and then bends that onto the nearest ridge, up to the given number of
// times in succession.
func (g Terrain) Joined(o *oracle.Oracle, a, b oracle.Point, bends int) bool {
	return g.joinedAbove(o, a.Y, b.Y, min(a.LogP, b.LogP)-valleyDepth-g.Luck(0), bends)
}

func (g Terrain) joinedAbove(o *oracle.Oracle, a, b []float64, floor float64, bends int) bool {
	fractions := [...]float64{0.5, earlyFraction, lateFraction}
	path := o.Eval(len(fractions), func(y []float64, i int) { g.Towards(y, a, b, fractions[i]) })
	for i := 0; i < len(path) && g.Noisy(); i++ {
		if path[i] >= floor {
			continue
		}
		y := make([]float64, len(a))
		g.Towards(y, a, b, fractions[i])
		if !onlyUnlucky(o, y, a, b, floor) {
			break
		}
		path[i] = floor
	}
	if floats.Min(path) >= floor {
		return true
	}
	d, middle := len(a), path[0]
	if bends == 0 || d == 1 || g.Large() || math.IsInf(middle, -1) {
		return false
	}
	via := g.ridgeBetween(o, a, b, middle, floor)
	return via.LogP >= floor &&
		g.joinedAbove(o, a, via.Y, floor, bends-1) &&
		g.joinedAbove(o, via.Y, b, floor, bends-1)
}

// ridgeBetween climbs from the middle of a chord, where the log density is level, until
// it is well above floor. It keeps to the plane that bisects the chord.
func (g Terrain) ridgeBetween(o *oracle.Oracle, a, b []float64, level, floor float64) oracle.Point {
	d := len(a)
	lift := g.bisector(a, b)
	top := oracle.Point{Y: make([]float64, d-1), LogP: level}
	if level < floor+valleyDepth/2 {
		steps := 0
		stop := func(at oracle.Point) bool {
			top = at
			steps++
			return steps == bendSteps || at.LogP > floor+valleyDepth
		}
		plane := Terrain{Scale: slices.Repeat([]float64{1}, d-1), Regime: g.Regime}
		plane.Graph = nil
		plane.Up(o.Through(d-1, lift), top, Ascent{Stop: stop})
	}
	via := make([]float64, d)
	lift(via, top.Y)
	return oracle.Point{Y: via, LogP: top.LogP}
}

// bisector returns a function that sets y to the point with coordinates v in the plane
// that bisects a chord. A Householder reflection takes the first axis to the chord, and
// so the others into that plane.
func (g Terrain) bisector(a, b []float64) func(y, v []float64) (logJac float64) {
	middle := make([]float64, len(a))
	g.Towards(middle, a, b, 0.5)
	mirror := make([]float64, len(a))
	g.Periods.Offset(mirror, b, a)
	floats.Div(mirror, g.Scale)
	mirror[0] += math.Copysign(floats.Norm(mirror, 2), mirror[0])
	floats.Scale(math.Sqrt2/floats.Norm(mirror, 2), mirror)
	return func(y, v []float64) float64 {
		y[0] = 0
		copy(y[1:], v)
		floats.AddScaled(y, -floats.Dot(y, mirror), mirror)
		floats.Mul(y, g.Scale)
		floats.Add(y, middle)
		return 0
	}
}

// Ascends reports whether the density never dips on the straight way from a point to a
// peak, at the given fractions of it. It stops at the first dip.
func (g Terrain) Ascends(o *oracle.Oracle, from, to oracle.Point, fractions []float64) bool {
	level := from.LogP
	dips := false
	form := func(y []float64, i int) { g.Towards(y, from.Y, to.Y, fractions[i]) }
	o.Until(len(fractions), form, risingChance, func(_ int, next float64) bool {
		dips = next < level-dipTolerance-g.Luck(to.LogP-level)
		level = max(level, next)
		return dips
	})
	return !dips && level < to.LogP+valleyDepth+g.Luck(0)
}
