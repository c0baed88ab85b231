package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
	"github.com/nurs/nurs/internal/words"
)

// setStarts checks the starts and fills in what they leave to the priors. If that
// is everything but the fixed values, the run has no start.
func (m *Model) setStarts(starts [][]float64) error {
	m.Startless = true
	for c, given := range starts {
		field := m.startField(c)
		if len(given) != len(m.Names) {
			return &FieldError{field, fmt.Sprintf("it has length %d for %d parameters", len(given), len(m.Names))}
		}
		if err := m.checkBlanks(field, given); err != nil {
			return err
		}
		x := slices.Clone(given)
		if !m.fillFromPriors(x) {
			m.Startless = false
		}
		if err := m.checkStart(field, x); err != nil {
			return err
		}
		m.Starts = append(m.Starts, transform.PointAt(m.Bounds, x))
	}
	if m.Startless {
		m.Scatter = true
		m.Starts = m.Starts[:1]
	}
	return nil
}

func (m *Model) startField(c int) string {
	if m.Scatter {
		return "initial"
	}
	return fmt.Sprintf("Starts[%d]", c)
}

// blankStart returns the start of a run that was given none, which leaves every
// parameter to its prior.
func (m *Model) blankStart() ([]float64, error) {
	x := make([]float64, len(m.Names))
	for j := range x {
		if !m.hasPrior(j) {
			return nil, &FieldError{"initial", fmt.Sprintf(
				"it is needed, since %s is fixed or has no prior; NaN in it leaves any other parameter to its prior", words.Name(m.Names[j]))}
		}
		x[j] = math.NaN()
	}
	return x, nil
}

// checkBlanks refuses a start that leaves only some of a block to the priors.
func (m *Model) checkBlanks(field string, x []float64) error {
	for j, b := range m.Bounds {
		if b.Block.Index > 0 && math.IsNaN(x[j]) != math.IsNaN(x[j-1]) {
			return &FieldError{field, fmt.Sprintf("only one of %s and %s is NaN; give all of %v, or none of it",
				words.Name(m.Names[j-1]), words.Name(m.Names[j]), b)}
		}
	}
	return nil
}

// fillFromPriors replaces each NaN in the start x by the centre of that parameter's
// prior, if it has one. It reports whether it so replaced all but the fixed parameters.
func (m *Model) fillFromPriors(x []float64) (all bool) {
	all = true
	for j, b := range m.Bounds {
		if math.IsNaN(x[j]) && m.hasPrior(j) {
			x[j] = m.Priors[j].Centre()
		} else if b.Kind != transform.Fixed {
			all = false
		}
	}
	return all
}

// checkStart checks the start x. It moves it off any limit, and makes its shares sum to 1.
func (m *Model) checkStart(field string, x []float64) error {
	for j, b := range m.Bounds {
		name := words.Name(m.Names[j])
		if !vec.Finite(x[j]) {
			return &FieldError{field, fmt.Sprintf("%s of the start is %v", name, x[j])}
		}
		x[j] = b.Inside(x[j])
		if !b.Holds(x[j]) {
			return &FieldError{field, fmt.Sprintf("%s = %v is outside its bound, %v%s", name, x[j], b, meaning(b))}
		}
		if b.Kind == transform.Fixed && m.Starts != nil && x[j] != m.Starts[0][j] {
			return &FieldError{field, fmt.Sprintf("%s is fixed, but differs from its value in Starts[0]", name)}
		}
	}
	if j := transform.Outside(m.Bounds, x); j >= 0 {
		return &FieldError{field, fmt.Sprintf("%s = %v must be above %s = %v, since they are Ordered and may not tie",
			words.Name(m.Names[j]), x[j], words.Name(m.Names[j-1]), x[j-1])}
	}
	for j, b := range m.Bounds {
		if b.Block.Kind != transform.Simplex || b.Block.Index > 0 {
			continue
		}
		if sum, ok := transform.Normalise(x[j:][:b.Block.Size]); !ok {
			return &FieldError{field, fmt.Sprintf("the shares of the %v from %s on sum to %v, not 1", b, words.Name(m.Names[j]), sum)}
		}
	}
	return nil
}

// meaning completes a sentence about a value that is outside b.
func meaning(b transform.Bound) string {
	switch {
	case b.Kind == transform.Integer:
		return ", which holds only whole numbers"
	case b.Block.Kind == transform.Simplex:
		return ", whose shares are positive and sum to 1"
	}
	return ""
}
