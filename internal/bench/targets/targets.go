// Package targets holds the densities on which the library is measured.
package targets

import (
	"fmt"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/transform"
)

// Moment is the true mean and standard deviation of one quantity.
type Moment struct {
	Name     string
	Mean, SD float64
}

// Target is a density, a rough start, and the right answer.
type Target struct {
	Name    string
	LogProb func(x []float64) float64 // safe for concurrent use
	Start   []float64
	Bounds  []transform.Bound
	Budget  int64 // evaluations, for measuring efficiency

	Truth []Moment
	// TruthDraws is the number of draws behind Truth, or 0 if it is exact.
	TruthDraws float64
	// Report turns a draw into the quantities of Truth. nil means the draw itself.
	Report func(x []float64) []float64
	// Quantiles holds each parameter's 5, 50 and 95% points, if they are known.
	Quantiles [][3]float64
	LogZ      *float64 // the log evidence, if it is known
	Checks    []Check
	// ModeOf, if not nil, gives the index in ModeWeights of a point's mode.
	ModeOf      func(x []float64) int
	ModeWeights []float64
	// Catchment is the smallest catchment of any mode (see Band), or 0 if it is not known.
	Catchment float64
	Tail      *Tail // nil if none is measured
	Peak      *Peak // nil if other truths say more

	// LogLik and Priors are the same problem for a run from priors, or nil.
	LogLik func(x []float64) float64
	Priors []Prior
	// Estimate, if not nil, stands for LogLik. It is the log of an unbiased estimate.
	Estimate func(seed uint64, x []float64) float64
	// PriorTransform, if not nil, is used in place of Priors.
	PriorTransform func(x, u []float64)
	// Simulator, if not nil, is LogLik in two parts, or LogProb if there is no LogLik.
	Simulator *Simulator
}

// QuantileLevels are the levels of Target.Quantiles.
var QuantileLevels = [3]float64{0.05, 0.5, 0.95}

// Tail is a region that samplers tend to visit too seldom.
type Tail struct {
	Holds func(x []float64) bool
	Prob  float64 // its exact posterior probability
}

// Peak is the range in which one parameter's median must lie.
type Peak struct {
	Param  int
	Lo, Hi float64
}

const (
	shortBudget = 200_000
	longBudget  = 1_000_000
)

var positive = transform.Bound{Kind: transform.Above}

// gauss is the log density of N(mean, sd) at x, up to a constant that does not
// involve x or mean.
func gauss(x, mean, sd float64) float64 {
	r := (x - mean) / sd
	return -r * r / 2
}

func cauchy(x, scale float64) float64 { return -math.Log1p(x * x / (scale * scale)) }

// exact returns an unbounded target with known moments.
func exact(name string, budget int64, start, mean, sd []float64, logProb func([]float64) float64) *Target {
	t := &Target{Name: name, LogProb: logProb, Start: start, Bounds: make([]transform.Bound, len(start)), Budget: budget}
	for j := range mean {
		t.Truth = append(t.Truth, Moment{fmt.Sprint("x", j), mean[j], sd[j]})
	}
	return t
}

func repeat(v float64, n int) []float64 { return slices.Repeat([]float64{v}, n) }

// Normal is the standard normal in d dimensions.
func Normal(d int) *Target {
	return exact(fmt.Sprint("normal", d), shortBudget, repeat(1, d), repeat(0, d), repeat(1, d), func(x []float64) (lp float64) {
		for _, v := range x {
			lp -= v * v / 2
		}
		return lp
	})
}

// AR is the Gaussian with correlation 0.95^|i-j| and standard deviations
// log-spaced from 0.01 to 100.
func AR(d int) *Target {
	const rho = 0.95
	sd := make([]float64, d)
	innovation := math.Sqrt(1 - rho*rho)
	for j := range sd {
		sd[j] = 0.01 * math.Pow(1e4, float64(j)/float64(d-1))
	}
	return exact(fmt.Sprint("ar", d), longBudget, repeat(0, d), repeat(0, d), sd, func(x []float64) float64 {
		lp := gauss(x[0], 0, sd[0])
		for j := 1; j < d; j++ {
			lp += gauss(x[j]/sd[j], rho*x[j-1]/sd[j-1], innovation)
		}
		return lp
	})
}

// Banana is x ~ N(1, 1), y ~ N(x², 0.3).
func Banana() *Target {
	return exact("banana", shortBudget, repeat(0, 2), []float64{1, 2}, []float64{1, math.Sqrt(6.09)}, func(x []float64) float64 {
		return gauss(x[0], 1, 1) + gauss(x[1], x[0]*x[0], 0.3)
	})
}

// Ring is concentrated about the circle of radius 3, which no triangular map of
// a Gaussian resembles.
func Ring() *Target {
	const radius, width = 3, 0.3
	sd := math.Sqrt((radius*radius + 3*width*width) / 2)
	return exact("ring", shortBudget, []float64{1, 1}, repeat(0, 2), repeat(sd, 2), func(x []float64) float64 {
		return gauss(math.Hypot(x[0], x[1]), radius, width)
	})
}

// mix applies a reflection that involves every coordinate. It is its own inverse.
func mix(x []float64) []float64 {
	var along, norm float64
	for j, v := range x {
		w := 1 + float64(j%2)/2
		along, norm = along+w*v, norm+w*w
	}
	u := make([]float64, len(x))
	for j, v := range x {
		u[j] = v - 2*along/norm*(1+float64(j%2)/2)
	}
	return u
}

// RotatedFunnel is a funnel in four dimensions, with ω ~ N(0, 1.5), turned so
// that no coordinate is ω.
func RotatedFunnel() *Target {
	const d, omegaSD = 4, 1.5
	standardise := func(x []float64) []float64 { return standardFunnel(mix(x), omegaSD) }
	t := exact("rotated_funnel", longBudget, repeat(0.5, d), repeat(0, d), repeat(1, d), func(x []float64) float64 {
		return funnelLogProb(mix(x), omegaSD)
	})
	t.Report = standardise
	return t
}

// SkewedHeavy is a rotation of four independent coordinates, each with a
// Gaussian left tail and a right tail like a Student-t's with 3 degrees of
// freedom. Its moments converge slowly, so it is checked on their arctangents.
func SkewedHeavy() *Target {
	const d = 4
	one := func(u float64) float64 {
		if u < 0 {
			return gauss(u, 0, 0.5)
		}
		return 2 * cauchy(u, 3)
	}
	var total, first, second float64
	const step = 1e-4
	for a := -math.Pi/2 + step/2; a < math.Pi/2; a += step { // The midpoint rule, in a = atan u.
		u := math.Tan(a)
		w := math.Exp(one(u)) * (1 + u*u)
		total = total + w
		first = first + w*a
		second = second + w*a*a
	}
	mean := first / total
	t := exact("skewed_heavy", shortBudget, repeat(0, d), repeat(mean, d), repeat(math.Sqrt(second/total-mean*mean), d), func(x []float64) (lp float64) {
		for _, u := range mix(x) {
			lp += one(u)
		}
		return lp
	})
	t.Report = func(x []float64) []float64 {
		u := mix(x)
		for j, v := range u {
			u[j] = math.Atan(v)
		}
		return u
	}
	return t
}

// Synthetic returns the targets that need no data.
func Synthetic() []*Target {
	return []*Target{Normal(10), AR(25), Banana(), Funnel(), RotatedFunnel(), Ring(), SkewedHeavy()}
}
