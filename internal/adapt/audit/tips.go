package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/search/climb"
	"github.com/nurs/nurs/internal/vec"
)

// A thin arm that bends leaves the last component on it abruptly, so few of that component's
// draws show that it goes on. Its tips are therefore looked at directly: the points some way
// along it in either direction, each moved across onto the crest.

const (
	// tipReach is how far along the axis a tip is, in standard deviations.
	tipReach = 2.5
	// crossStep is the step of the differences across the axis, in the same units.
	crossStep = 0.5
	// noisyStep is that step in noise of sd 1. The second difference is then about four times its noise.
	noisyStep = 3
	// A step that gains unfinishedGain is followed by another, up to crossings.
	crossings, unfinishedGain = 3, 3
	// Two directions have much the same tips if the cosine of their angle is over alike.
	alike = 0.7
)

// tipsCost returns about how many evaluations the tips of one component take. It has two or four.
func tipsCost(d int) int {
	const usualTips = 3
	return usualTips * 2 * d
}

// tipsOf returns the tips of each component that have any density.
func (e *Explorer) tipsOf(o *oracle.Oracle, components []*proposal.Component) [][]oracle.Point {
	return oracle.Apart(o, len(components), func(o *oracle.Oracle, k int) []oracle.Point {
		directions := e.directionsAlong(components[k])
		tips := oracle.Apart(o, 2*len(directions), func(o *oracle.Oracle, i int) oracle.Point {
			axes, side := conjugateAxes(components[k], directions[i/2]), i%2
			centre := floats.AddScaledTo(make([]float64, len(axes)), components[k].Loc, tipReach*float64(1-2*side), axes[0])
			return e.onCrest(o, frame{e.q.Space, components[k].In, centre, axes[1:]})
		})
		return slices.DeleteFunc(tips, oracle.Point.Impossible)
	})
}

// directionsAlong returns those in which an arm may go on from c, in c's standard coordinates. One is
// that in which c is longest, relative to the spread of all the draws. The other, if it differs, is
// that in which the distance from their centre grows fastest.
func (e *Explorer) directionsAlong(c *proposal.Component) []mat.Vector {
	d, whole := len(c.Loc), e.whole[c.In]
	axes := mat.NewDense(d, d, nil) // c's, as rows, in the standard coordinates of all the draws
	for j := range d {
		axis := axes.RawRowView(j)
		axis[j] = 1
		c.Colour(axis)
		whole.Whiten(axis)
	}
	away := make([]float64, d)
	e.q.Space.Periods.Offset(away, c.Loc, whole.Loc)
	whole.Whiten(away)
	var outward mat.VecDense
	outward.MulVec(axes, mat.NewVecDense(d, away))

	var svd mat.SVD
	if !vec.Finite(outward.RawVector().Data...) || !svd.Factorize(axes, mat.SVDThinU) {
		return nil
	}
	var principal mat.Dense
	svd.UTo(&principal)
	longest := principal.ColView(0)
	if math.Abs(mat.Dot(longest, &outward)) >= alike*mat.Norm(&outward, 2) {
		return []mat.Vector{longest}
	}
	return []mat.Vector{longest, &outward}
}

// conjugateAxes returns conjugate axes of c, each a standard deviation long. The first has the given
// direction in c's standard coordinates.
func conjugateAxes(c *proposal.Component, first mat.Vector) [][]float64 {
	var qr mat.QR
	qr.Factorize(first)
	var rotation mat.Dense
	qr.QTo(&rotation)
	return axesOf(c, &rotation)
}

// onCrest returns the point that a few Newton steps along a frame's axes lead to from its centre. The
// axes are conjugate, so they are taken not to interact.
func (e *Explorer) onCrest(o *oracle.Oracle, f frame) oracle.Point {
	d := len(f.axes)
	step := max(crossStep, noisyStep*math.Sqrt(e.Noise()))
	terrain := climb.Terrain{Scale: ones(d), Regime: regime.Regime{Dim: d, Graph: make(regime.Graph, d)}}
	ascent := climb.Ascent{Coarseness: func(oracle.Point) float64 { return step }}

	top, _ := terrain.Near(o.Through(d, f.lift), make([]float64, d), ascent, climb.Effort{Steps: crossings, Gain: unfinishedGain})
	y := make([]float64, len(f.centre))
	logJac := f.lift(y, top.Y)
	return oracle.Point{Y: y, LogP: top.LogP - logJac}
}

// massAbout returns the share of the mass about a point, were it spread as widely as c is.
func (e *Explorer) massAbout(p oracle.Point, c *proposal.Component) float64 {
	logJac := e.q.Space.To(c.In, make([]float64, len(p.Y)), p.Y)
	return math.Exp(p.LogP - logJac + c.LogVolume() - e.logZ)
}
