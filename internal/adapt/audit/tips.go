package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
	"github.com/nurs/nurs/internal/search/climb"
	"github.com/nurs/nurs/internal/vec"
)

// A thin arm that bends leaves the last component on it abruptly, so few of that component's
// draws show that it goes on. Its tips are therefore looked at directly: the two points some
// way along its longest axis, each moved across onto the crest.

const (
	// tipReach is how far along the axis a tip is, in standard deviations.
	tipReach = 2.5
	// crossStep is the step of the differences across the axis, and mostCrossing how far a tip
	// may be moved across, in the same units.
	crossStep, mostCrossing = 0.5, 12
	// leastCrossCurvature keeps a direction that has become flat from deciding the move.
	leastCrossCurvature = 0.3
	// A step that gains unfinishedGain is followed by another, up to crossings.
	crossings, unfinishedGain = 3, 3
)

// tipsCost returns about how many evaluations the tips of one component take.
func tipsCost(d int) int { return 2 * 2 * d }

// tipsOf returns the tips of each component that have any density.
func (e *Explorer) tipsOf(o *oracle.Oracle, components []*proposal.Component) [][]oracle.Point {
	tips := make([][]oracle.Point, len(components))
	o.Together(len(components), func(o *oracle.Oracle, k int) {
		axes := principalAxes(components[k], e.whole[components[k].In])
		if axes == nil {
			return
		}
		tips[k] = make([]oracle.Point, 2)
		o.Together(2, func(o *oracle.Oracle, side int) {
			centre := floats.AddScaledTo(make([]float64, len(axes)), components[k].Loc, tipReach*float64(1-2*side), axes[0])
			tips[k][side] = onCrest(o, e.q.Space, components[k].In, centre, axes[1:])
		})
		tips[k] = slices.DeleteFunc(tips[k], oracle.Point.Impossible)
	})
	return tips
}

// principalAxes returns those of c, each a standard deviation long. The first is the longest,
// measured against whole. It returns nil if they cannot be computed.
func principalAxes(c, whole *proposal.Component) (axes [][]float64) {
	d := len(c.Loc)
	relative := mat.NewDense(d, d, nil)
	for j := range d {
		row := relative.RawRowView(j)
		row[j] = 1
		c.Colour(row)
		whole.Whiten(row)
	}
	var svd mat.SVD
	if !vec.Finite(relative.RawMatrix().Data...) || !svd.Factorize(relative, mat.SVDThinU) {
		return nil
	}
	var u mat.Dense
	svd.UTo(&u)
	for j := range d {
		axis := mat.Col(nil, j, &u)
		c.Colour(axis)
		axes = append(axes, axis)
	}
	return axes
}

// onCrest returns the point that a few Newton steps along some axes lead to from centre.
// Both are in the given parameterisation.
func onCrest(o *oracle.Oracle, space proposal.Space, in proposal.Parameterisation, centre []float64, axes [][]float64) oracle.Point {
	lift := func(y, z []float64) (logJac float64) {
		u := slices.Clone(centre)
		for j, t := range z {
			floats.AddScaled(u, t, axes[j])
		}
		if !space.From(in, y, u) {
			return 0
		}
		return -space.To(in, u, y)
	}
	local := o.Through(len(axes), lift)
	top := local.Points([][]float64{make([]float64, len(axes))})[0]
	for i := 0; i < crossings && len(axes) > 0 && !top.Impossible(); i++ {
		next := newtonStep(local, top)
		gain := next.LogP - top.LogP
		top = next
		if gain < unfinishedGain {
			break
		}
	}
	y := make([]float64, len(centre))
	logJac := lift(y, top.Y)
	return oracle.Point{Y: y, LogP: top.LogP - logJac}
}

// newtonStep returns the highest of a point, the end of a Newton step from it along each axis
// at once, and the middle of that step.
func newtonStep(o *oracle.Oracle, from oracle.Point) oracle.Point {
	d := len(from.Y)
	about := o.Through(d, func(y, offset []float64) float64 {
		floats.AddTo(y, from.Y, offset)
		return 0
	})
	differences := climb.Fixed(about, from.LogP, slices.Repeat([]float64{crossStep}, d))
	whole, half := slices.Clone(from.Y), slices.Clone(from.Y)
	for j := range d {
		newton := differences.Slope(j) / max(differences.Curvature(j), leastCrossCurvature)
		newton = vec.Clip(newton, -mostCrossing, mostCrossing)
		whole[j] += newton
		half[j] += newton / 2
	}
	return slices.MinFunc(append([]oracle.Point{from}, o.Points([][]float64{whole, half})...), oracle.HighestFirst)
}

// massAbout returns the share of the mass about a point, were it spread as widely as c is.
func (e *Explorer) massAbout(p oracle.Point, c *proposal.Component) float64 {
	logJac := e.q.Space.To(c.In, make([]float64, len(p.Y)), p.Y)
	return math.Exp(p.LogP - logJac - c.LogNorm - e.logZ)
}
