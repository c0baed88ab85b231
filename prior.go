package nurs

import (
	"fmt"
	"math"

	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/transform/prior"
	"github.com/nurs/nurs/internal/words"
)

// Prior is the prior of one parameter. gonum's continuous distuv types satisfy it.
// Quantile(0) and Quantile(1) give its support. Both methods must be safe for
// concurrent use if Workers is above 1.
type Prior interface {
	LogProb(x float64) float64
	Quantile(p float64) float64
}

// LogUniform returns the prior whose density is proportional to 1/x between a and
// b. Run refuses it unless 0 < a < b < +Inf.
func LogUniform(a, b float64) Prior { return logUniform{a, b} }

type logUniform struct{ a, b float64 }

func (l logUniform) span() float64 { return math.Log(l.b) - math.Log(l.a) }

func (l logUniform) LogProb(x float64) float64 {
	if x < l.a || x > l.b {
		return math.Inf(-1)
	}
	return -math.Log(x) - math.Log(l.span())
}

func (l logUniform) Quantile(p float64) float64 {
	switch {
	case !(l.a > 0 && l.a < l.b):
		return math.NaN()
	case p == 0:
		return l.a
	case p == 1:
		return l.b
	}
	return min(l.b, max(l.a, math.Exp(math.Log(l.a)+p*l.span())))
}

// setPriors cuts each prior to its bound, and narrows the bound to its support.
func (m *model) setPriors(priors []Prior) error {
	for j, p := range priors {
		b := &m.Bounds[j]
		if m.Priors = append(m.Priors, nil); p == nil || b.Kind == transform.Fixed {
			continue
		}
		lo, hi := b.Ends()
		cut, err := prior.New(p, lo, hi)
		if err != nil {
			return &FieldError{fmt.Sprintf("Priors[%d]", j), fmt.Sprintf("the prior of %s %v", words.Name(m.Names[j]), err)}
		}
		if m.Priors[j] = cut; b.Kind != transform.Periodic {
			*b = transform.Range(cut.Ends())
		}
	}
	return nil
}

// medians returns a stand-in for the start of a run that has none.
func (m *model) medians() ([]float64, error) {
	x := make([]float64, len(m.Names))
	for j, p := range m.Priors {
		if p == nil {
			return nil, &FieldError{"initial", fmt.Sprintf("it is needed, since %s is fixed or has no prior", words.Name(m.Names[j]))}
		}
		x[j] = p.Quantile(0.5)
	}
	return x, nil
}
