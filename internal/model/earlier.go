package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/words"
)

// Fit is an earlier fit, as Options.From gives it.
type Fit struct {
	Names []string
	// Modes holds a point in each mode, heaviest first, and Ends the last and the first draw of each chain.
	Modes, Ends [][]float64
}

// earlierFit is what a run takes from Options.From. Its points are in the new model's order, with
// NaN for each parameter that the fit lacks. They share no memory with the fit.
type earlierFit struct {
	modes [][]float64
	// constant says for each parameter whether the fit had only one value of it.
	constant []bool
}

// newEarlierFit matches the modes of from to a model's names. It returns nil if from is.
func newEarlierFit(from *Fit, names []string) (*earlierFit, error) {
	if from == nil {
		return nil, nil
	}
	points, ends := from.Modes, from.Ends
	if points == nil { // The fit was stopped before it had any.
		points = ends
	}

	fit := &earlierFit{constant: make([]bool, len(names))}
	for range points {
		fit.modes = append(fit.modes, slices.Repeat([]float64{math.NaN()}, len(names)))
	}
	for j, name := range names {
		column := slices.Index(from.Names, name)
		if column < 0 {
			continue
		}
		for k, point := range points {
			fit.modes[k][j] = point[column]
		}
		fit.constant[j] = !slices.ContainsFunc(ends, func(x []float64) bool { return x[column] != points[0][column] })
	}
	if !slices.ContainsFunc(fit.modes[0], isNumber) {
		return nil, &FieldError{"From", fmt.Sprintf("it shares no parameter's name with this model; its first is %s, and this model's is %s",
			words.Name(from.Names[0]), words.Name(names[0]))}
	}
	return fit, nil
}

func isNumber(v float64) bool { return !math.IsNaN(v) }

// blockOf returns the elements of all that belong to the block of parameter j, whose bound is b.
// A parameter in no block is a block by itself.
func blockOf[T any](all []T, j int, b transform.Bound) []T {
	return all[j-b.Block.Index:][:max(1, b.Block.Size)]
}

// adapted returns a mode of the fit within the bounds, with NaN for each parameter that it cannot
// give. It gives a fixed one only if that was constant, since the answer rests on its value.
func (f *earlierFit) adapted(mode []float64, bounds []transform.Bound) []float64 {
	x := slices.Clone(mode)
	transform.MoveInside(bounds, x) // A mode whose best point is cut off may still have mass within the bounds.
	for j, b := range bounds {
		block := blockOf(x, j, b)
		if slices.ContainsFunc(block, math.IsNaN) || transform.Outside(blockOf(bounds, j, b), block) >= 0 || b.Kind == transform.Fixed && !f.constant[j] {
			x[j] = math.NaN()
		}
	}
	return x
}

// starts returns the fit's modes as points of a model. What they cannot give is as in its start.
func (f *earlierFit) starts(m *Model) (points [][]float64) {
	for _, mode := range f.modes {
		x := f.adapted(mode, m.Bounds)
		for j, b := range m.Bounds {
			if math.IsNaN(x[j]) || b.Kind == transform.Fixed {
				x[j] = m.Starts[0][j]
			}
		}
		points = append(points, transform.PointAt(m.Bounds, x))
	}
	return points
}
