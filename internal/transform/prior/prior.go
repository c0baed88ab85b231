// Package prior checks the user's prior of one parameter and cuts it to a bound, and makes
// the priors of integers and of blocks.
package prior

import (
	"errors"
	"fmt"
	"math"

	"github.com/nurs/nurs/internal/eval"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// leastMass is the least share of a law, within a bound, for which its quantiles are used.
	// Far in a tail they are seldom right, and probabilities near 1 have few digits.
	leastMass = 1e-6
	// bisections resolves a probability of leastMass to twelve digits.
	bisections = 60
	// tailProbability is where a tail is sampled to see that an end lies beyond it.
	tailProbability = 0.001
	// largest and smallest limit the size of a quantile, and leave room for arithmetic
	// on it before it overflows or underflows.
	largest, smallest = 1e300, 1e-300
	// retreats is how often a probability whose quantile fails is moved towards the median.
	retreats = 60
)

var errNoMass = errors.New("has no mass to speak of inside the bound")

// Law is a distribution of one parameter.
type Law interface {
	LogProb(x float64) float64
	Quantile(p float64) float64
}

// Cut is a Law within a range, normalised again.
type Cut struct {
	density
	law         Law
	lo, hi      float64
	below, mass float64 // the law's own shares
	logMass     float64
	integral    *integral // nil if the law's own quantiles resolve the range

	lower, upper tail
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
	if _, discrete := law.(Discrete); discrete {
		return nil, errDiscrete
	}
	least, most := end(law, 0), end(law, 1)
	d, err := findDensity(law, least, most)
	if err != nil {
		return nil, err
	}
	c := &Cut{law: law, density: d, mass: 1}
	c.lo = max(lo, least) + 0 // Adding 0 turns -0 into 0.
	c.hi = min(hi, most)
	if c.hi < most {
		c.mass = c.cdf(c.hi)
	}
	if c.lo > least {
		c.below = c.cdf(c.lo)
	}
	c.mass -= c.below
	c.logMass = math.Log(c.mass) + d.logScale
	if c.lo >= c.hi {
		return nil, errNoMass
	}
	if d.tabulated || c.mass < leastMass {
		c.integral = integrate(law, d.logProb, c.lo, c.hi)
		c.logMass = c.integral.logMass
		if math.Exp(c.logMass-d.logScale) == 0 {
			return nil, errNoMass
		}
	}
	c.lower = c.tailAt(c.lo, c.hi)
	c.upper = c.tailAt(c.hi, c.lo)
	return c, nil
}

// quantile returns the law's quantile, or NaN if that panics.
func quantile(law Law, p float64) float64 {
	x := math.NaN()
	_ = eval.Protect(func() { x = law.Quantile(p) })
	return x
}

// end returns the end of the support at p, which is 0 or 1. A law that cannot say has none.
func end(law Law, p float64) float64 {
	x := quantile(law, p)
	inner := quantile(law, vec.Clip(p, tailProbability, 1-tailProbability))
	if math.IsNaN(x) || (x-inner)*(p-0.5) < 0 {
		return math.Copysign(math.Inf(1), p-0.5)
	}
	return x
}

// cdf inverts the quantile function.
func (c *Cut) cdf(x float64) float64 {
	return furthest(0, 1, func(p float64) bool {
		q := quantile(c.law, p)
		return q <= x || math.IsNaN(q) && p < 0.5
	})
}

// furthest returns, by bisection, the last probability on the way from one to another at which
// a condition still holds.
func furthest(from, to float64, holds func(p float64) bool) float64 {
	for range bisections {
		mid := (from + to) / 2
		if mid == from || mid == to {
			break
		}
		if holds(mid) {
			from = mid
		} else {
			to = mid
		}
	}
	return from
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

// Quantile returns a finite point strictly inside the range. Where the law's
// quantile overflows, underflows or fails, it is a usable point nearer the median.
// It is NaN only if the law fails all the way there.
func (c *Cut) Quantile(p float64) float64 {
	if c.integral != nil {
		return c.inside(c.integral.quantile(p))
	}
	x := quantile(c.law, min(1, c.below+p*c.mass))
	for i := retreats; i > 0 && math.IsNaN(x); i-- {
		p += math.Ldexp(0.5-p, 1-i)
		x = quantile(c.law, min(1, c.below+p*c.mass))
	}
	return c.inside(x)
}

// Centre returns the median.
func (c *Cut) Centre() float64 { return c.Quantile(0.5) }

// inside returns the nearest point to x that is in the range and safe to compute with.
func (c *Cut) inside(x float64) float64 {
	x = vec.Clip(x, -largest, largest)
	if c.hi-c.lo > 2*smallest {
		x = vec.Clip(x, c.lo+smallest, c.hi-smallest)
	}
	return vec.Clip(x, math.Nextafter(c.lo, c.hi), math.Nextafter(c.hi, c.lo))
}
