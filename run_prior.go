package nurs

import (
	"math"

	"github.com/nurs/nurs/internal/transform/prior"
)

// Prior is the prior of one parameter. gonum's continuous distuv types satisfy it.
// Quantile(0) and Quantile(1) give its support. Both methods must be safe for
// concurrent use if Workers is above 1.
//
// In a start, NaN for a parameter that has a prior means "from the prior". If all
// but the Fixed parameters are NaN, the run is as if it had no start. Otherwise each
// NaN stands for its prior's median, or for an equal share. A block is all NaN or has none.
//
// A prior is taken as it is given, however narrow, wide or far from zero, and may be cut by a
// [Bound] far in its tail. Its normalisation is trusted, unless its quantiles show that the
// density is off by a constant factor, which is then divided out. For a table whose density and
// CDF are interpolated, the density is the prior, and is normalised by numerical integration. For a
// kernel density, Quantile must invert that density's own CDF, and not give the draws' quantiles.
// The prior of a [Fixed] parameter is ignored, and that of a [Periodic] one is cut, not wrapped.
//
// Run refuses a prior that has a point mass or no width, has no mass inside its bound, is
// discrete without [Integers], or whose two methods disagree. It refuses one that belongs to
// another turn of an angle, such as a uniform from -π to π on Periodic(0, 2π).
//
// Some priors have mass where floating point has no numbers. Half of InverseGamma(0.001, 0.001)
// lies above 1e308, and 1% of Beta(0.1, 0.1) rounds to 1. Unless the data rule those values out,
// write the model in the log or the logit of the parameter.
type Prior interface {
	LogProb(x float64) float64
	Quantile(p float64) float64
}

// Discrete returns the prior of a parameter that is bounded by [Integers], from a distribution
// that has no Quantile, such as distuv.Poisson, Binomial or Categorical.
func Discrete(d interface{ LogProb(x float64) float64 }) Prior {
	if p, ok := d.(Prior); ok {
		return p
	}
	return prior.Discrete{Masses: d}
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
