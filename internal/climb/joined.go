package climb

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/stage"
)

// valley is the fall in log density that parts two points.
const valley = 2

// mostBent is the greatest dimension in which a path is worth bending.
const mostBent = 40

// Terrain is what a climb knows of the space.
type Terrain struct {
	Scale   []float64 // rough standard deviations
	Periods []float64 // nil, or for each coordinate its period or 0
	Graph   transport.Graph
}

// Towards sets y to the point a fraction t of the way from a to b, the short way
// round any periodic coordinate.
func (g Terrain) Towards(y, a, b []float64, t float64) {
	for j := range y {
		y[j] = a[j] + t*g.gap(a, b, j)
	}
}

func (g Terrain) gap(a, b []float64, j int) float64 {
	gap := b[j] - a[j]
	if g.Periods != nil && g.Periods[j] > 0 {
		gap -= g.Periods[j] * math.Round(gap/g.Periods[j])
	}
	return gap
}

// Distance returns the squared distance from a to b, in units of Scale.
func (g Terrain) Distance(a, b []float64) (sum float64) {
	for j, s := range g.Scale {
		r := g.gap(a, b, j) / s
		sum += r * r
	}
	return sum
}

// Nearest returns the indices of points, in order of their distance from y.
func (g Terrain) Nearest(y []float64, points []stage.Point) []int {
	distances, order := make([]float64, len(points)), make([]int, len(points))
	for i, p := range points {
		distances[i] = g.Distance(y, p.Y)
	}
	floats.ArgsortStable(distances, order)
	return order
}

// Joined reports whether a path leads from a to b without crossing a valley. It
// tries the straight one, and then bends that onto the nearest ridge, up to the
// given number of times in succession.
func (g Terrain) Joined(o *stage.Oracle, a, b stage.Point, bends int) bool {
	return g.joined(o, a.Y, b.Y, min(a.LogP, b.LogP)-valley, bends)
}

func (g Terrain) joined(o *stage.Oracle, a, b []float64, floor float64, bends int) bool {
	fractions := [...]float64{0.5, 0.19, 0.77}
	path := o.Eval(len(fractions), func(y []float64, i int) { g.Towards(y, a, b, fractions[i]) })
	d := len(a)
	if floats.Min(path) >= floor || bends == 0 || d == 1 || d > mostBent || math.IsInf(path[0], -1) {
		return floats.Min(path) >= floor
	}
	// Climb within the plane that bisects the chord. A reflection takes the first
	// axis to the chord, and so the others into that plane.
	middle, mirror := make([]float64, d), make([]float64, d)
	g.Towards(middle, a, b, 0.5)
	for j, s := range g.Scale {
		mirror[j] = g.gap(a, b, j) / s
	}
	mirror[0] += math.Copysign(floats.Norm(mirror, 2), mirror[0])
	floats.Scale(math.Sqrt2/floats.Norm(mirror, 2), mirror)
	lift := func(y, v []float64) {
		y[0] = 0
		copy(y[1:], v)
		floats.AddScaled(y, -floats.Dot(y, mirror), mirror)
		floats.Mul(y, g.Scale)
		floats.Add(y, middle)
	}
	plane := o.Through(d-1, lift)
	top := stage.Point{Y: make([]float64, d-1), LogP: path[0]}
	if steps := 0; top.LogP < floor+valley/2 {
		Terrain{Scale: slices.Repeat([]float64{1}, d-1)}.Up(plane, top, func(at stage.Point) bool {
			top, steps = at, steps+1
			return steps == 4 || at.LogP > floor+valley
		})
	}
	via := make([]float64, d)
	lift(via, top.Y)
	return top.LogP >= floor && g.joined(o, a, via, floor, bends-1) && g.joined(o, via, b, floor, bends-1)
}

// Holds reports whether y is in the bulk of the peak's Gaussian.
func (g Terrain) Holds(p *Peak, y []float64) bool {
	near, z := make([]float64, len(y)), make([]float64, len(y))
	g.Towards(near, p.Y, y, 1)
	p.Gaussian.Inverse(z, near, nil)
	return floats.Dot(z, z) < 3+float64(len(y))/2
}
