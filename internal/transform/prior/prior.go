// Package prior checks the user's prior of one parameter, and cuts it to a bound.
package prior

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/vec"
)

// Law is a distribution of one parameter.
type Law interface {
	LogProb(x float64) float64
	Quantile(p float64) float64
}

// Cut is a Law within a range, normalised again.
type Cut struct {
	logProb     func(x float64) float64
	law         Law
	lo, hi      float64
	below, mass float64 // the law's own shares
	logMass     float64
}

// New returns the law within the range from lo to hi. Its errors complete a
// sentence about the prior.
func New(law Law, lo, hi float64) (c *Cut, err error) {
	if panicked := eval.Protect(func() { c, err = newCut(law, lo, hi) }); panicked != nil {
		return nil, fmt.Errorf("fails: %w", panicked)
	}
	return c, err
}

func newCut(law Law, lo, hi float64) (*Cut, error) {
	c := &Cut{law: law}
	logScale, err := c.findDensity()
	if err != nil {
		return nil, err
	}
	least, most := end(law, 0, math.Inf(-1)), end(law, 1, math.Inf(1))
	c.lo, c.hi, c.mass = max(lo, least)+0, min(hi, most), 1 // Adding 0 turns -0 into 0.
	if c.hi < most {
		c.mass = c.cdf(c.hi)
	}
	if c.lo > least {
		c.below = c.cdf(c.lo)
	}
	if c.mass -= c.below; !(c.lo < c.hi && c.mass > max(1e-50, 1e-11*c.below)) {
		return nil, errors.New("has no mass to speak of inside the bound")
	}
	c.logMass = math.Log(c.mass) + logScale
	return c, nil
}

// end returns an end of the support. A law that cannot say has none.
func end(law Law, p, none float64) float64 {
	x := math.NaN()
	_ = eval.Protect(func() { x = law.Quantile(p) })
	if inner := law.Quantile(0.001 + 0.998*p); !((x-inner)*(p-0.5) >= 0) {
		return none
	}
	return x
}

// findDensity checks the law's density against the slope of its quantiles, and
// returns the log of its integral. gonum's Logistic has a LogProb that ignores
// its parameters, so Prob is the second choice.
func (c *Cut) findDensity() (logScale float64, err error) {
	const h = 1e-4
	var xs, logSlopes []float64
	for _, p := range []float64{0.093, 0.231, 0.357, 0.483, 0.619, 0.771, 0.913} {
		x, rise := c.law.Quantile(p), c.law.Quantile(p+h)-c.law.Quantile(p-h)
		switch {
		case !vec.Finite(x, rise) || rise < 0:
			return 0, fmt.Errorf("is not a distribution: its quantiles near %v are not finite and increasing", p)
		case rise > 0:
			xs, logSlopes = append(xs, x), append(logSlopes, math.Log(rise/(2*h)))
		}
	}
	if len(xs) < 3 {
		return 0, errors.New("is discrete, and Run needs a density; sum the parameter out, or make it Fixed")
	}
	forms := []func(float64) float64{c.law.LogProb}
	if law, ok := c.law.(interface{ Prob(float64) float64 }); ok {
		forms = append(forms, func(x float64) float64 { return math.Log(law.Prob(x)) })
	}
	for _, c.logProb = range forms {
		gaps := slices.Clone(logSlopes)
		for i, x := range xs {
			gaps[i] += c.logProb(x)
		}
		slices.Sort(gaps)
		// A step in the density may spoil one or two of them.
		if n := len(gaps); gaps[n-2]-gaps[1] < 0.02 {
			if math.Abs(gaps[n/2]) < 0.005 {
				return 0, nil
			}
			return gaps[n/2], nil
		}
	}
	return 0, errors.New("has a LogProb and a Quantile that describe different distributions")
}

// cdf inverts the quantile function by bisection.
func (c *Cut) cdf(x float64) float64 {
	lo, hi := 0.0, 1.0
	for range 200 {
		mid := (lo + hi) / 2
		if mid == lo || mid == hi {
			break
		}
		if q := c.law.Quantile(mid); q <= x || math.IsNaN(q) && mid < 0.5 {
			lo = mid
		} else {
			hi = mid
		}
	}
	return lo
}

// Ends returns the ends of the range.
func (c *Cut) Ends() (lo, hi float64) { return c.lo, c.hi }

// LogProb returns the log density, which is -Inf wherever the law's is not finite.
func (c *Cut) LogProb(x float64) float64 {
	if x >= c.lo && x <= c.hi {
		if v := c.logProb(x); vec.Finite(v) {
			return v - c.logMass
		}
	}
	return math.Inf(-1)
}

// Quantile returns a point strictly inside the range, or NaN if the law fails.
func (c *Cut) Quantile(p float64) float64 {
	x := math.NaN()
	_ = eval.Protect(func() { x = c.law.Quantile(min(1, c.below+p*c.mass)) })
	return min(max(x, math.Nextafter(c.lo, c.hi)), math.Nextafter(c.hi, c.lo))
}
