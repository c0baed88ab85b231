package targets

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/vec"
)

// known returns a problem with the same prior on each of d coordinates, and a
// known log evidence.
func known(name string, d int, prior Prior, logZ float64, logLik func(x []float64) float64) *Target {
	t := &Target{Name: name, LogLik: logLik, LogZ: &logZ, Budget: shortBudget}
	return t.WithPriors(slices.Repeat([]Prior{prior}, d)...)
}

func logNormal(x, mean, sd float64) float64 { return gauss(x, mean, sd) - math.Log(sd) - logRoot2Pi }

// marginals sets the true quantiles from each coordinate's density, up to a
// constant, on a range that holds its mass.
func (t *Target) marginals(lo, hi float64, density func(j int, x float64) float64) *Target {
	const cells = 4000
	h := (hi - lo) / cells
	for j := range t.Bounds {
		below := make([]float64, cells)
		for i := range below {
			below[i] = density(j, lo+h*(float64(i)+0.5))
		}
		floats.CumSum(below, below)
		var points [3]float64
		for k, p := range QuantileLevels {
			i, _ := slices.BinarySearch(below, p*below[cells-1])
			// The density is taken as constant within the cell.
			excess := (below[i] - p*below[cells-1]) / (below[i] - below[max(0, i-1)])
			points[k] = lo + h*(float64(i)+1-excess)
		}
		t.Quantiles = append(t.Quantiles, points)
	}
	return t
}

func side(positive bool) int {
	if positive {
		return 1
	}
	return 0
}

// Evidence returns the problems for runs from priors that need no data.
func Evidence() []*Target {
	return []*Target{gauss10(), twoModes(), eggbox(), shells(), logGamma(), rosenbrock()}
}

func gauss10() *Target {
	const rho = 0.9
	sd := floats.LogSpan(make([]float64, 10), 0.03, 1)
	return known("gauss10", 10, uniform(-10, 10), -10*math.Log(20), func(x []float64) float64 {
		lp := logNormal(x[0], 0, sd[0])
		for j := 1; j < len(x); j++ {
			lp += logNormal(x[j], rho*sd[j]*x[j-1]/sd[j-1], sd[j]*math.Sqrt(1-rho*rho))
		}
		return lp
	}).marginals(-6, 6, func(j int, x float64) float64 { return math.Exp(gauss(x, 0, sd[j])) })
}

func twoModes() *Target {
	f := func(x []float64) float64 {
		narrow := math.Log(1.0 / 3)
		wide := math.Log(2.0 / 3)
		for _, v := range x {
			narrow = narrow + logNormal(v, -4, 0.3)
			wide = wide + logNormal(v, 4, 0.6)
		}
		return vec.LogAdd(narrow, wide)
	}
	t := known("twomodes10", 10, uniform(-10, 10), -10*math.Log(20), f)
	t.ModeWeights = []float64{1.0 / 3, 2.0 / 3}
	t.ModeOf = func(x []float64) int { return side(x[0] > 0) }
	return t.marginals(-10, 10, func(_ int, x float64) float64 { return math.Exp(f([]float64{x})) })
}

func eggbox() *Target {
	t := known("eggbox", 2, uniform(0, 10*math.Pi), 235.856, func(x []float64) float64 {
		return math.Pow(2+math.Cos(x[0]/2)*math.Cos(x[1]/2), 5)
	})
	const grid = 6 // Peaks and pits alternate on a grid of this many points a side.
	t.ModeOf = func(x []float64) int { return int(grid*math.Round(x[0]/(2*math.Pi)) + math.Round(x[1]/(2*math.Pi))) }
	part := []float64{0.5, 1, 1, 1, 1, 0.5} // A bound cuts a peak in half.
	const wholePeak = 0.08
	for row := range grid {
		for column := range grid {
			isPeak := (row+column)%2 == 0
			t.ModeWeights = append(t.ModeWeights, wholePeak*part[row]*part[column]*float64(side(isPeak)))
		}
	}
	return t
}

// twoShells is the log likelihood of two spherical shells, in any dimension.
func twoShells(x []float64) float64 {
	const offset, radius, width = 3.5, 2, 0.1
	rest := floats.Norm(x[1:], 2)
	right := logNormal(math.Hypot(x[0]-offset, rest), radius, width)
	left := logNormal(math.Hypot(x[0]+offset, rest), radius, width)
	return vec.LogAdd(right, left)
}

func shells() *Target {
	t := known("shells5", 5, uniform(-6, 6), -5.674, twoShells).withMirroredModes()
	return t.marginals(-6, 6, func(j int, x float64) float64 {
		if j == 0 {
			x = math.Abs(x) - 3.5
		}
		sum := 0.0
		for rest := 0.0; rest < 3; rest += 0.05 {
			sum += rest * rest * rest * math.Exp(gauss(math.Hypot(x, rest), 2, 0.1))
		}
		return sum
	})
}

func logGamma() *Target {
	const rate, left, right = 30.0, 1.0 / 3, 2.0 / 3
	skewed := func(x, m float64) float64 { return math.Log(rate) + rate*(x-m) - math.Exp(rate*(x-m)) }
	one := func(j int, x float64) float64 {
		switch {
		case j == 0:
			return vec.LogAdd(skewed(x, left), skewed(x, right)) - math.Ln2
		case j == 1:
			return vec.LogAdd(logNormal(x, left, 1/rate), logNormal(x, right, 1/rate)) - math.Ln2
		case j < 6:
			return skewed(x, right)
		}
		return logNormal(x, right, 1/rate)
	}
	t := known("loggamma10", 10, uniform(0, 1), 0, func(x []float64) (lp float64) {
		for j, v := range x {
			lp += one(j, v)
		}
		return lp
	})
	t.ModeWeights = repeat(0.25, 4)
	t.ModeOf = func(x []float64) int { return side(x[0] > 0.42) + 2*side(x[1] > 0.5) }
	return t.marginals(0, 1, func(j int, x float64) float64 { return math.Exp(one(j, x)) })
}

func rosenbrock() *Target {
	pair := func(a, b float64) float64 { return -10*(a*a-b)*(a*a-b) - (a-1)*(a-1) }
	return known("rosenbrock10", 10, normal(0, 3), -21.402, func(x []float64) (lp float64) {
		for j := 0; j < len(x); j += 2 {
			lp += pair(x[j], x[j+1])
		}
		return lp
	}).marginals(-3, 12, func(j int, x float64) (sum float64) {
		for other := -3.0; other < 12; other += 0.05 {
			a, b := x, other
			if j%2 == 1 {
				a, b = b, a
			}
			sum += math.Exp(pair(a, b) + gauss(a, 0, 3) + gauss(b, 0, 3))
		}
		return sum
	})
}
