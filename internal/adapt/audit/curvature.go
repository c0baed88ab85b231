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

const (
	// differenceStep is the longest step of a finite difference, in standard deviations of
	// all the draws. An arm may be far thinner than they are.
	differenceStep = 0.05
	// usualRounds is about how many rounds it takes to find steps that are short enough.
	usualRounds = 2
	// mostShift is how far a component may be moved onto a crest, in its own standard deviations.
	mostShift = 5
	// crestCurvature is the curvature, in units of all the draws', from which a direction
	// counts as across a ridge and not along it.
	crestCurvature = 10
)

// curvatureCost returns about how many evaluations localComponent takes.
func curvatureCost(d int) int { return 2*d*usualRounds + d*(d-1)/2 }

// localComponent returns a component at a point, shaped by the target's curvature there and
// no wider than whole, or nil. It is shifted onto the crest of a ridge, but not along it.
func (e *Explorer) localComponent(o *oracle.Oracle, whole *proposal.Component, at oracle.Point) *proposal.Component {
	space := e.q.Space
	d := space.Dim()
	centre := make([]float64, d)
	level := at.LogP - space.To(whole.In, centre, at.Y)
	local := o.Through(d, func(y, z []float64) (logJac float64) {
		whole.Colour(z)
		floats.Add(z, centre)
		if !space.From(whole.In, y, z) {
			return 0
		}
		return -space.To(whole.In, z, y)
	})
	steps := slices.Repeat([]float64{differenceStep}, d)
	pairs := regime.Graph(nil).Edges(d)
	differences := climb.Differentiate(local, level, climb.StepSize(e.Regime, level), steps, steps, pairs...)
	hessian := differences.Hessian(local, pairs)
	var eigen mat.EigenSym
	if !eigen.Factorize(hessian, true) {
		return nil
	}

	slope := make([]float64, d)
	for j := range slope {
		slope[j] = differences.Slope(j)
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	scale := mat.NewSymDense(d, nil)
	for k, curvature := range eigen.Values(nil) {
		precision := math.Abs(curvature) + 1
		axis := mat.Col(nil, k, &vectors)
		floats.Scale(1/math.Sqrt(precision), axis)
		toCrest := vec.Clip(floats.Dot(axis, slope), -mostShift, mostShift)
		whole.Colour(axis)
		floats.AddScaled(centre, toCrest*max(0, curvature)/(precision+crestCurvature), axis)
		scale.SymRankOne(scale, 1, mat.NewVecDense(d, axis))
	}
	space.Clip(whole.In, centre)
	return proposal.NewComponent(whole.In, centre, scale)
}
