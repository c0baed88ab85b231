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
//
// In a start, NaN for a parameter that has a prior means "from the prior". If all
// but the Fixed parameters are NaN, the run is as if it had no start. Otherwise each
// NaN stands for its prior's median.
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
		m.Priors = append(m.Priors, nil)
		if p == nil || b.Kind == transform.Fixed {
			continue
		}
		lo, hi := b.Ends()
		cut, err := prior.New(p, lo, hi)
		if err != nil {
			return &FieldError{fmt.Sprintf("Priors[%d]", j), fmt.Sprintf("the prior of %s %v", words.Name(m.Names[j]), err)}
		}
		m.Priors[j] = cut
		if b.Kind != transform.Periodic {
			*b = transform.Range(cut.Ends())
		}
	}
	return nil
}

// hasPrior reports whether parameter j has a prior and is not fixed.
func (m *model) hasPrior(j int) bool { return j < len(m.Priors) && m.Priors[j] != nil }

// blankStart returns the start of a run that was given none, which leaves every
// parameter to its prior.
func (m *model) blankStart() ([]float64, error) {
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

// fillFromPriors replaces each NaN in the start x by the median of that parameter's
// prior, if it has one. It reports whether it so replaced all but the fixed parameters.
func (m *model) fillFromPriors(x []float64) (all bool) {
	all = true
	for j, b := range m.Bounds {
		if math.IsNaN(x[j]) && m.hasPrior(j) {
			x[j] = m.Priors[j].Quantile(0.5)
		} else if b.Kind != transform.Fixed {
			all = false
		}
	}
	return all
}
