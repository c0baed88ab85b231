package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/transform/prior"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/words"
)

// Transform is Options.PriorTransform.
type Transform func(x, u []float64)

// checkBesideTransform refuses the arguments that a prior transform leaves no place for.
func checkBesideTransform(initial []float64, o *Request) error {
	switch {
	case len(o.Priors) > 0:
		return &FieldError{"PriorTransform", "Priors is set too, and a run takes only one of them"}
	case len(o.Names) == 0:
		return &FieldError{"Names", "it is needed with PriorTransform, to give the number of parameters"}
	case len(initial) > 0:
		return &FieldError{"initial", "a run with PriorTransform takes no start, since the transform cannot be inverted"}
	case len(o.Starts) > 0:
		return &FieldError{"Starts", "a run with PriorTransform takes no start, since the transform cannot be inverted"}
	}
	return nil
}

// setTransform makes all the parameters one block, with a stand-in for a start.
func (m *Model) setTransform(f Transform) error {
	standIn := make([]float64, len(m.Names))
	for j, given := range m.Bounds {
		b := &m.Bounds[j]
		b.Block = transform.Block{Kind: transform.Cube, Index: j, Size: len(m.Bounds)}
		err := b.Check()
		if given.Block.Kind != transform.Alone {
			err = transform.ErrBesideCube
		}
		if err != nil {
			return boundError(j, given, m.Names[j], err)
		}
		standIn[j] = b.Lo
	}
	m.Transform = f
	m.Priors = make(prior.Set, len(m.Names))
	m.Starts = [][]float64{transform.PointAt(m.Bounds, standIn)}
	m.Startless = true
	return nil
}

// call sets x, with NaN for whatever f leaves unset, and throughout if f panics.
func (f Transform) call(x, u []float64) error {
	unset := func() {
		for j := range x {
			x[j] = math.NaN()
		}
	}
	unset()
	panicked := eval.Protect(func() { f(x, u) })
	if panicked != nil {
		unset()
	}
	return panicked
}

// Apply is call for a step that cannot fail. CheckTransformed reports what went wrong.
func (f Transform) Apply(x, u []float64) { _ = f.call(x, u) }

// CheckTransformed says why the prior transform's values in a point cannot go to the density.
func (m *Model) CheckTransformed(point []float64) error {
	j := transform.Outside(m.Bounds, point)
	if j < 0 {
		return nil
	}
	u := transform.CubePoint(m.Bounds, point)
	of := "PriorTransform of u = " + words.Point(u, nil)
	if err := m.Transform.call(make([]float64, len(u)), slices.Clone(u)); err != nil {
		return fmt.Errorf("%s failed: %w", of, err)
	}
	name := words.Name(m.Names[j])
	switch {
	case math.IsNaN(point[j]):
		return fmt.Errorf("%s gave NaN for %s, or left it unset", of, name)
	case !vec.Finite(point[j]):
		return fmt.Errorf("%s gave %v for %s", of, point[j], name)
	}
	return fmt.Errorf("%s gave %v for %s, which is not among %v", of, point[j], name, m.Bounds[j])
}
