package targets

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// Noisy returns two state-space models whose likelihood a particle filter estimates. Each comes with
// the particles that give its log a standard deviation of about 0.5, 1 and 1.7, and has their number
// in its name. It reads the directory that NURS_FIELD names.
func Noisy() (all []*Target, err error) {
	db := &database{dir: os.Getenv("NURS_FIELD")}
	if db.dir == "" {
		return nil, ErrNoField
	}
	for _, particles := range []int{140, 40, 15} {
		all = append(all, db.stochasticVolatility(particles))
	}
	for _, particles := range []int{120, 30, 11} {
		all = append(all, db.nutria(particles))
	}
	return all, db.err
}

// Blurred returns a copy of t whose density is estimated with log-normal noise of sd 1. A target
// with a start is to be run from it.
func Blurred(t *Target) *Target {
	blurred, exact := *t, t.LogLik
	if t.Start != nil {
		blurred.Priors, exact = nil, t.LogProb
	}
	blurred.Estimate = func(seed uint64, x []float64) float64 {
		return exact(x) + rand.New(rand.NewPCG(seed, 0)).NormFloat64() - 0.5
	}
	return &blurred
}

// estimated completes a target whose likelihood is a filter's estimate.
func (t *Target) estimated(particles int, filter func(x []float64, rng *rand.Rand) float64, priors ...Prior) *Target {
	t.Name = fmt.Sprint(t.Name, "_", particles)
	t.Estimate = func(seed uint64, x []float64) float64 { return filter(x, rand.New(rand.NewPCG(seed, 0))) }
	t.WithPriors(priors...)
	t.LogProb = nil
	return t
}

// resample sets dst to a systematic resample of some particles, and returns the log of their mean
// weight. It overwrites the log weights.
func resample(dst, particles, logWeights []float64, rng *rand.Rand) (logMean float64) {
	top := floats.Max(logWeights)
	if !(top > math.Inf(-1)) {
		return math.Inf(-1)
	}
	total := 0.0
	for i, w := range logWeights {
		total += math.Exp(w - top)
		logWeights[i] = total
	}
	spacing := total / float64(len(dst))
	next, from := rng.Float64()*spacing, 0
	for i := range dst {
		for logWeights[from] < next && from < len(dst)-1 {
			from++
		}
		dst[i] = particles[from]
		next += spacing
	}
	return top + math.Log(spacing)
}

// stochasticVolatility is the model of Kim, Shephard and Chib (1998), with a bootstrap filter.
func (db *database) stochasticVolatility(n int) *Target {
	var data struct{ Y []float64 }
	filter := func(x []float64, rng *rand.Rand) (logLik float64) {
		mu, phi, sigma := x[0], x[1], x[2]
		kept, moved, logWeights := repeat(mu, n), make([]float64, n), make([]float64, n)
		sd := sigma / math.Sqrt(1-phi*phi)
		for _, y := range data.Y {
			for i, h := range kept {
				moved[i] = mu + phi*(h-mu) + sd*rng.NormFloat64()
				logWeights[i] = -logRoot2Pi - (moved[i]+y*y*math.Exp(-moved[i]))/2
			}
			logLik += resample(kept, moved, logWeights, rng)
			sd = sigma
		}
		return logLik
	}
	persistence, variance := distuv.Beta{Alpha: 20, Beta: 1.5}, distuv.InverseGamma{Alpha: 2.5, Beta: 0.025}
	phi := law{
		func(x float64) float64 { return persistence.LogProb((x+1)/2) - math.Ln2 },
		func(p float64) float64 { return 2*persistence.Quantile(p) - 1 },
	}
	sigma := law{
		func(x float64) float64 { return variance.LogProb(x*x) + math.Log(2*x) },
		func(p float64) float64 { return math.Sqrt(variance.Quantile(p)) },
	}
	return field(db, "volatility", &data, 0, 0.8, 0.3).estimated(n, filter, normal(0, 5), phi, sigma)
}

// nutria is a theta-logistic model of a population, with a fully adapted filter.
func (db *database) nutria(n int) *Target {
	var data struct{ Y []float64 }
	filter := func(x []float64, rng *rand.Rand) float64 {
		precX, precY := x[3], x[4]
		logLik := logNormal(data.Y[0], 0, math.Sqrt(1+1/precY))
		states, means, logWeights := make([]float64, n), make([]float64, n), make([]float64, n)
		for i := range states {
			states[i] = data.Y[0]*precY/(1+precY) + rng.NormFloat64()/math.Sqrt(1+precY)
		}
		predictiveSD, filteredSD := math.Sqrt(1/precX+1/precY), 1/math.Sqrt(precX+precY)
		for _, y := range data.Y[1:] {
			for i, state := range states {
				means[i] = state + x[0] - x[1]*math.Exp(x[2]*state)
				logWeights[i] = gauss(y, means[i], predictiveSD)
			}
			logLik += resample(states, means, logWeights, rng)
			if math.IsInf(logLik, -1) {
				return logLik
			}
			for i, mean := range states {
				states[i] = mean + (y-mean)*precY/(precX+precY) + filteredSD*rng.NormFloat64()
			}
		}
		return logLik - float64(len(data.Y)-1)*(logRoot2Pi+math.Log(predictiveSD))
	}
	tau, precision := cut(distuv.UnitNormal, 0, 3), distuv.Gamma{Alpha: 2, Beta: 1}
	return field(db, "nutria", &data, 0.5, 0.5, 0.5, 2, 2).estimated(n, filter, tau, tau, tau, precision, precision)
}
