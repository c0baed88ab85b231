package targets

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/transform"
)

// Prior is as nurs.Prior.
type Prior interface {
	LogProb(x float64) float64
	Quantile(p float64) float64
}

// law is a prior given by its two functions.
type law struct{ logProb, quantile func(float64) float64 }

func (l law) LogProb(x float64) float64  { return l.logProb(x) }
func (l law) Quantile(p float64) float64 { return l.quantile(p) }

func uniform(a, b float64) Prior { return distuv.Uniform{Min: a, Max: b} }
func normal(m, s float64) Prior  { return distuv.Normal{Mu: m, Sigma: s} }

// reciprocal is proportional to 1/(shift+x) between a and b.
func reciprocal(shift, a, b float64) Prior {
	span := math.Log((shift + b) / (shift + a))
	return law{
		func(x float64) float64 { return -math.Log((shift + x) * span) },
		func(p float64) float64 { return min(b, max(a, a+(shift+a)*math.Expm1(p*span))) },
	}
}

func halfCauchy(scale float64) Prior {
	return law{
		func(x float64) float64 { return cauchy(x, scale) - math.Log(scale*math.Pi/2) },
		func(p float64) float64 {
			if p == 1 {
				return math.Inf(1)
			}
			return scale * math.Tan(p*math.Pi/2)
		},
	}
}

// cut returns a distribution restricted to the range from a to b.
func cut(d interface {
	Prior
	CDF(float64) float64
}, a, b float64) Prior {
	below := d.CDF(a)
	mass := d.CDF(b) - d.CDF(a)
	logMass := math.Log(mass)
	return law{
		func(x float64) float64 { return d.LogProb(x) - logMass },
		func(p float64) float64 {
			switch p {
			case 0:
				return a
			case 1:
				return b
			}
			return d.Quantile(below + p*mass)
		},
	}
}

// WithPriors completes a target that has a likelihood: its density includes the
// priors, and its bounds are their ranges.
func (t *Target) WithPriors(priors ...Prior) *Target {
	t.Priors = priors
	t.Bounds = make([]transform.Bound, len(priors))
	for j, p := range priors {
		switch lo, hi := p.Quantile(0), p.Quantile(1); {
		case !math.IsInf(hi, 1):
			t.Bounds[j] = transform.Bound{Kind: transform.Between, Lo: lo, Hi: hi}
		case !math.IsInf(lo, -1):
			t.Bounds[j] = transform.Bound{Kind: transform.Above, Lo: lo}
		}
	}
	t.LogProb = func(x []float64) float64 {
		lp := t.LogLik(x)
		for j, p := range priors {
			lp += p.LogProb(x[j])
		}
		return lp
	}
	return t
}
