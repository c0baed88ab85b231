package targets

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/transform"
)

// product returns d independent coordinates with the given log density and quantiles.
func product(name string, d int, logProb, quantile func(float64) float64) *Target {
	t := &Target{Name: fmt.Sprint(name, d), Start: repeat(0, d), Bounds: make([]transform.Bound, d), Budget: longBudget}
	t.Quantiles = slices.Repeat([][3]float64{{quantile(0.05), quantile(0.5), quantile(0.95)}}, d)
	t.LogProb = func(x []float64) (lp float64) {
		for _, v := range x {
			lp += logProb(v)
		}
		return lp
	}
	return t
}

// Skewed is d independent coordinates, each the log of an exponential.
func Skewed(d int) *Target {
	return product("skewed", d, func(x float64) float64 { return x - math.Exp(x) }, func(p float64) float64 { return math.Log(-math.Log1p(-p)) })
}

// Cauchy is d independent standard Cauchy coordinates.
func Cauchy(d int) *Target {
	return product("cauchy", d, func(x float64) float64 { return cauchy(x, 1) }, func(p float64) float64 { return math.Tan(math.Pi * (p - 0.5)) })
}

// RotatedSkewed is Skewed under a random rotation, so that it has neither sparse
// dependence nor skew in any one coordinate.
func RotatedSkewed(d int) *Target {
	rotation := drawRotation(rand.New(rand.NewPCG(1, 1)), d)
	const eulerGamma = 0.5772156649015329
	means := make([]float64, d)
	for i := range d {
		floats.AddScaled(means, -eulerGamma, rotation.RawRowView(i))
	}
	return exact(fmt.Sprint("rotated_skewed", d), longBudget, repeat(0, d), means, repeat(math.Pi/math.Sqrt(6), d), func(x []float64) (lp float64) {
		for i := range d {
			u := floats.Dot(rotation.RawRowView(i), x)
			lp += u - math.Exp(u)
		}
		return lp
	})
}

// Hierarchy is a centred model of d-2 groups: μ ~ N(0, 5), τ ~ lognormal(0, 0.5),
// θ ~ N(μ, τ), and one datum y ~ N(θ, 1) a group. Its moments are from a grid over τ.
func Hierarchy(d int) *Target {
	rng := rand.New(rand.NewPCG(1, 1))
	y := make([]float64, d-2)
	for j := range y {
		y[j] = 1 + 1.2*rng.NormFloat64()
	}
	n := float64(len(y))
	sum := floats.Sum(y)
	first := make([]float64, d)
	second := make([]float64, d)
	total := 0.0
	top := math.NaN()
	const lowest, highest, step = -4.0, 3, 0.005 // of the grid over log τ
	for logTau := lowest; logTau < highest; logTau += step {
		tau := math.Exp(logTau)
		v := 1 + tau*tau
		muVar := 1 / (n/v + 1.0/25)
		mu, shrink := muVar*sum/v, 1/v
		lw := gauss(logTau, 0, 0.5) + (math.Log(muVar)-n*math.Log(v)-floats.Dot(y, y)/v+mu*mu/muVar)/2
		if math.IsNaN(top) {
			top = lw
		}
		w := math.Exp(lw - top)
		add := func(j int, mean, variance float64) {
			first[j] = first[j] + w*mean
			second[j] = second[j] + w*(variance+mean*mean)
		}
		for j, datum := range y {
			add(j, shrink*mu+(1-shrink)*datum, 1-shrink+shrink*shrink*muVar)
		}
		add(d-2, mu, muVar)
		add(d-1, tau, 0)
		total += w
	}
	for j := range first {
		first[j] /= total
		second[j] = math.Sqrt(second[j]/total - first[j]*first[j])
	}
	t := exact(fmt.Sprint("hierarchy", d), longBudget, append(repeat(0, d-1), 1), first, second, func(x []float64) float64 {
		mu, tau := x[d-2], x[d-1]
		lp := gauss(mu, 0, 5) + gauss(math.Log(tau), 0, 0.5) - (n+1)*math.Log(tau)
		for j, datum := range y {
			lp += gauss(x[j], mu, tau) + gauss(datum, x[j], 1)
		}
		return lp
	})
	t.Bounds[d-1] = positive
	return t
}
