package main

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/targets"
	"github.com/nurs/nurs/internal/transform"
)

// model draws true parameters and data, and returns the posterior given the data.
type model struct {
	name     string
	names    []string
	simulate func(rng *rand.Rand) (truth []float64, posterior *targets.Target)
}

// priorSD is the scale of every normal prior, in the simulation and the density alike.
const priorSD = 5

func normal(x, mean, sd float64) float64 { return distuv.Normal{Mu: mean, Sigma: sd}.LogProb(x) }

// withScale returns a target whose first parameter is positive.
func withScale(d int, logProb func([]float64) float64) *targets.Target {
	t := &targets.Target{LogProb: logProb, Start: make([]float64, d), Bounds: make([]transform.Bound, d)}
	t.Start[0], t.Bounds[0].Kind = 1, transform.Above
	return t
}

// regression has two correlated predictors and few enough points that its
// posterior is far from Gaussian.
func regression() model {
	return model{"regression", []string{"sigma", "intercept", "beta[1]", "beta[2]"}, func(rng *rand.Rand) ([]float64, *targets.Target) {
		truth := []float64{math.Exp(rng.NormFloat64()), priorSD * rng.NormFloat64(), priorSD * rng.NormFloat64(), priorSD * rng.NormFloat64()}
		var rows [10][3]float64
		for i := range rows {
			a := 2 + rng.NormFloat64()
			b := a + rng.NormFloat64()/3
			rows[i] = [3]float64{a, b, truth[1] + truth[2]*a + truth[3]*b + truth[0]*rng.NormFloat64()}
		}
		return truth, withScale(4, func(x []float64) float64 {
			lp := distuv.LogNormal{Sigma: 1}.LogProb(x[0]) + normal(x[1], 0, priorSD) + normal(x[2], 0, priorSD) + normal(x[3], 0, priorSD)
			for _, r := range rows {
				lp += normal(r[2], x[1]+x[2]*r[0]+x[3]*r[1], x[0])
			}
			return lp
		})
	}}
}

// estimated is the regression with a density that is only estimated. The estimate is the density
// times a gamma variable, so its log is skewed, or else it is zero. Both kinds of noise vary
// with the slopes, on the scale of their posterior.
func estimated() model {
	m := regression()
	exact := m.simulate
	m.name = "estimated"
	m.simulate = func(rng *rand.Rand) ([]float64, *targets.Target) {
		truth, t := exact(rng)
		t.Estimate = func(seed uint64, x []float64) float64 {
			noise := rand.New(rand.NewPCG(seed, 0))
			zeroChance, shape := 0.2*(1+math.Sin(x[2])), 3+2*math.Cos(x[3])
			if noise.Float64() < zeroChance {
				return math.Inf(-1)
			}
			factor := distuv.Gamma{Alpha: shape, Beta: shape, Src: noise}.Rand()
			return t.LogProb(x) + math.Log(factor/(1-zeroChance))
		}
		return truth, t
	}
	return m
}

// hierarchical is a centred model of six groups, so it has a funnel whenever the
// data leave room for tau to be small.
func hierarchical() model {
	errors := []float64{2, 3, 4, 5, 7, 10}
	names := []string{"tau", "mu"}
	for j := range errors {
		names = append(names, fmt.Sprintf("theta[%d]", j+1))
	}
	return model{"hierarchical", names, func(rng *rand.Rand) ([]float64, *targets.Target) {
		truth := []float64{priorSD * math.Abs(rng.NormFloat64()), priorSD * rng.NormFloat64()}
		var data []float64
		for _, sd := range errors {
			theta := truth[1] + truth[0]*rng.NormFloat64()
			truth = append(truth, theta)
			data = append(data, theta+sd*rng.NormFloat64())
		}
		return truth, withScale(len(truth), func(x []float64) float64 {
			lp := normal(x[0], 0, priorSD) + normal(x[1], 0, priorSD)
			for j, y := range data {
				lp += normal(x[2+j], x[1], x[0]) + normal(y, x[2+j], errors[j])
			}
			return lp
		})
	}}
}

// signal is a sinusoid in few and noisy points, fitted from priors alone. Its
// posterior often has modes at several frequencies, and a phase that a bound cuts.
func signal() model {
	priors := []targets.Prior{nurs.LogUniform(0.3, 6), distuv.Uniform{Max: 2 * math.Pi}, distuv.Exponential{Rate: 0.3}}
	return model{"signal", []string{"frequency", "phase", "amplitude"}, func(rng *rand.Rand) (truth []float64, t *targets.Target) {
		for _, p := range priors {
			truth = append(truth, p.Quantile(rng.Float64()))
		}
		wave := func(x []float64, time float64) float64 { return x[2] * math.Sin(x[0]*time+x[1]) }
		var rows [6][2]float64
		for i := range rows {
			time := 10*rng.Float64() - 5
			rows[i] = [2]float64{time, wave(truth, time) + rng.NormFloat64()}
		}
		t = &targets.Target{LogLik: func(x []float64) (lp float64) {
			for _, r := range rows {
				lp += normal(r[1], wave(x, r[0]), 1)
			}
			return lp
		}}
		return truth, t.WithPriors(priors...)
	}}
}
