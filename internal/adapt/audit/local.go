package audit

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/search/climb"
)

const (
	// armScale is the width that a climb first takes an arm to have, in standard deviations of all the draws.
	armScale = 0.2
	// armReach limits its step, in units of that. It gets onto the crest of an arm, but not back along it to the bulk.
	armReach = 0.75
	// usualRounds is about how many rounds it takes to find finite differences that are short enough.
	usualRounds = 2
)

// frame is coordinates z along some axes from a centre. All are in one parameterisation.
type frame struct {
	space  proposal.Space
	in     proposal.Parameterisation
	centre []float64
	axes   [][]float64
}

// offset returns the sum of z[j] times each axis.
func (f frame) offset(z []float64) []float64 {
	sum := make([]float64, len(f.centre))
	for j, t := range z {
		floats.AddScaled(sum, t, f.axes[j])
	}
	return sum
}

// lift sets y to the point z in unconstrained coordinates, and returns log |dy/dz| up to a constant.
func (f frame) lift(y, z []float64) (logJac float64) {
	u := f.offset(z)
	floats.Add(u, f.centre)
	if !f.space.From(f.in, y, u) {
		return 0
	}
	return -f.space.To(f.in, u, y)
}

// axesOf returns c's axes, each a standard deviation long. The columns of rotation give their
// directions in c's standard coordinates.
func axesOf(c *proposal.Component, rotation mat.Matrix) (axes [][]float64) {
	for j := range c.Loc {
		axis := mat.Col(nil, j, rotation)
		c.Colour(axis)
		axes = append(axes, axis)
	}
	return axes
}

func ones(d int) []float64 { return slices.Repeat([]float64{1}, d) }

// curvatureCost returns about how many evaluations localComponent takes.
func curvatureCost(d int) int { return 2*d*usualRounds + d*(d-1)/2 }

// localComponent returns the component that one short Newton step from a point leads to, or nil. It is no wider than whole.
func (e *Explorer) localComponent(o *oracle.Oracle, whole *proposal.Component, at oracle.Point) *proposal.Component {
	d := len(at.Y)
	f := frame{e.q.Space, whole.In, make([]float64, d), axesOf(whole, mat.NewDiagDense(d, ones(d)))}
	f.space.To(f.in, f.centre, at.Y)

	terrain := climb.Terrain{Scale: slices.Repeat([]float64{armScale}, d), Regime: e.Regime}
	terrain.Graph = nil // The axes are not the coordinates.
	ascent := climb.Ascent{Reach: armReach, Widest: 1 / armScale}
	_, peak := terrain.Near(o.Through(d, f.lift), make([]float64, d), ascent, climb.Effort{Steps: 1})
	if peak == nil {
		return nil
	}
	scale := mat.NewSymDense(d, nil)
	axis := make([]float64, d)
	for k := range d {
		peak.Gaussian.Axis(axis, k)
		scale.SymRankOne(scale, 1, mat.NewVecDense(d, f.offset(axis)))
	}
	floats.Add(f.centre, f.offset(peak.Y))
	return proposal.NewComponent(f.in, f.centre, scale)
}
