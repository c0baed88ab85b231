package climb

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// A peak's width is measured where a Gaussian falls by wantedFall, which is at probeSDs. A
	// fall within a factor of fallSlack of that is near enough.
	probeSDs, wantedFall, fallSlack = 2, 2.0, 4
	// widthRounds is the most tries along one half of an axis, and mostWidthChange the most
	// by which one try's distance differs from the last.
	widthRounds, mostWidthChange = 6, 6
)

// Measured returns p with a Gaussian that is as wide as the peak proves to be.
//
// The curvature at the top says little of a peak with a kink, a flat top or a wall, and its
// Laplace approximation can then be out by any amount. So each axis is followed both ways to
// where the density has fallen well. One on which the curvature was about right stays as it is.
func (g Terrain) Measured(o *oracle.Oracle, p *Peak) *Peak {
	// An annealing has measured it, or the sections of a funnel have.
	if g.Noisy() || p.InFunnel {
		return p
	}
	return g.measuredAlong(o, p, axesOf(p.Gaussian), len(p.Y))
}

// measuredAlong is Measured for the first n of some axes that span p's Gaussian.
func (g Terrain) measuredAlong(o *oracle.Oracle, p *Peak, a axes, n int) *Peak {
	d := len(p.Y)
	widths := make([]float64, 2*n)
	o.Together(2*n, func(o *oracle.Oracle, i int) {
		j, sign := i/2, float64(1-2*(i%2))
		fall := func(t float64) float64 {
			z := make([]float64, d)
			z[j] = sign * t
			y := slices.Clone(p.Y)
			a.move(y, z)
			return p.LogP - o.Points([][]float64{y})[0].LogP
		}
		widths[i] = halfWidth(fall, mostTurns/a.turns(j, g.Periods))
	})
	if floats.Min(widths) == 1 && floats.Max(widths) == 1 {
		return p
	}
	a.lengths = slices.Clone(a.lengths)
	for j := range n {
		a.lengths[j] *= (widths[2*j] + widths[2*j+1]) / 2
	}
	gaussian := a.gaussian(p.Y)
	if !gaussian.Valid(d) {
		return p
	}
	return &Peak{Point: p.Point, Gaussian: gaussian}
}

// halfWidth returns the standard deviation on one side of a peak, up to longest, given the
// fall in log density at any distance. It is 1 if that is about right.
func halfWidth(fall func(t float64) float64, longest float64) float64 {
	t, near, far := float64(probeSDs), 0.0, math.Inf(1)
	for round := range widthRounds {
		f := fall(t)
		switch {
		case f > wantedFall*fallSlack:
			far = t
		case f < wantedFall/fallSlack && t < longest:
			near = t
		case round == 0:
			return 1
		default:
			return t / math.Sqrt(2*max(f, wantedFall/fallSlack))
		}
		t *= vec.Clip(math.Sqrt(wantedFall/max(f, 0)), 1.0/mostWidthChange, mostWidthChange)
		if near > 0 && !math.IsInf(far, 1) {
			t = math.Sqrt(near * far)
		}
	}
	return t / probeSDs
}

// conditionalSDs returns the density's width along each coordinate at a point, which need not be a peak.
// atWall is whether the density vanishes beside it.
func (g Terrain) conditionalSDs(o *oracle.Oracle, at oracle.Point) (sds []float64, atWall bool) {
	c := g.newClimber(o, at, Ascent{})
	differences := c.differentiate(nil)
	for j, step := range differences.steps {
		widest := math.Sqrt(changeSlack) * step / differences.size // Where there is no curvature, the step is all that is known.
		sds = append(sds, g.Scale[j]*min(widest, 1/math.Sqrt(math.Abs(differences.curvature(j)))))
	}
	return sds, differences.atWall()
}

// LogVolume returns the log of the product of the density's widths along the coordinates at a point.
// With the log density there, it says how much mass is about.
func (g Terrain) LogVolume(o *oracle.Oracle, at oracle.Point) (sum float64) {
	sds, _ := g.conditionalSDs(o, at)
	for _, sd := range sds {
		sum += math.Log(sd)
	}
	return sum
}
