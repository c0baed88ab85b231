package climb

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/vec"
)

// Finite differences mean nothing in noise. So a noisy density is climbed by annealed importance
// sampling. Each round draws a cloud from a Gaussian, and moves the Gaussian to the cloud's moments
// under a power of the importance weights. The power is as great as leaves enough effective points,
// so that no lucky value decides a step, however great the noise is.

const (
	// A cloud has cloudSize points and cloudPerDim more for each dimension, of which effectiveShare
	// must stay effective. That is about three for each dimension.
	cloudSize, cloudPerDim, effectiveShare = 12, 8, 1.0 / 3
	// powerHalvings is the steps of the bisection for the power, whose log is at least leastLogPower.
	powerHalvings, leastLogPower = 30, -100
	// centreCalls is the calls at the centre in each round. They give its height and its noise.
	centreCalls = 4
	// A cloud whose values vary less than visibleSlope times the noise is too small to show the way,
	// and grows by cloudGrowth. One with hardly any density shrinks by as much.
	visibleSlope, cloudGrowth = 1.2, 1.5
	// The way that a cloud has come is remembered for about 1/(1-trailMemory) rounds. Its squared
	// length, up to longestPath, times pathWeight is added to the variance along it.
	trailMemory, longestPath, pathWeight = 0.6, 15, 0.2
	// An annealing ends after idleRounds in a row that raise the cloud's median by less than
	// leastRise, or after mostRounds.
	idleRounds, leastRise, mostRounds = 3, 0.5, 60
)

// AnnealCost returns the evaluations in one round of an annealing in d dimensions.
func AnnealCost(d int) int { return cloudSize + cloudPerDim*d + centreCalls }

// annealer is the state of one climb of a noisy density.
type annealer struct {
	oracle   *oracle.Oracle
	rng      *rand.Rand
	gaussian *transport.Linear
	// trail is a running mean of the earlier centres.
	trail []float64
	// walled is whether the centre has any density, so that zeros in the cloud are due to its size.
	walled bool
}

// anneal is Up for a noisy density. The peak is the centre of the mass, and its height is the log
// of a mean of several estimates.
func (g Terrain) anneal(o *oracle.Oracle, start oracle.Point, ascent Ascent) (peak *Peak) {
	a := &annealer{oracle: o, rng: oracle.Stream(vec.Hash(0, start.Y), 0), gaussian: transport.Diagonal(start.Y, g.Scale), trail: slices.Clone(start.Y), walled: true}
	highest := math.Inf(-1)
	for round, idle := 0, 0; round < mostRounds && idle < idleRounds && !g.Huge(); round++ {
		standard, heights := a.cloud()
		next := a.moved(standard, heights)
		if next == nil || !next.Valid(len(start.Y)) {
			return peak
		}
		a.gaussian = next
		estimates := o.Again([][]float64{next.Loc}, centreCalls, a.rng)
		peak = &Peak{Point: oracle.Point{Y: next.Loc, LogP: estimates[0].LogMean()}, Gaussian: next}
		a.walled = !peak.Impossible()
		if peak.Impossible() { // The centre of a curved ridge may be off it. The start may have been lucky.
			peak.Point = oracle.Point{Y: start.Y, LogP: start.LogP - g.Luck(0)}
		}
		if ascent.Stop != nil && ascent.Stop(peak.Point) {
			return peak
		}

		possible := oracle.Estimates(heights).Possible()
		if len(possible) < centreCalls {
			if !a.walled {
				idle++
			}
			continue
		}
		if stat.StdDev(possible, nil) < visibleSlope*estimates[0].SD() {
			a.gaussian = a.widened(cloudGrowth)
		}
		idle++
		median := vec.Quantiles(possible, 0.5)[0]
		if median > highest+leastRise {
			idle = 0
		}
		highest = max(highest, median)
	}
	return peak
}

// cloud draws from the Gaussian. It returns the points in standard coordinates, and their values.
func (a *annealer) cloud() (standard [][]float64, heights []float64) {
	d := len(a.gaussian.Loc)
	for range (cloudSize + cloudPerDim*d) / 2 { // Opposite pairs make the mean exact.
		z := normals(d, a.rng)
		standard = append(standard, z, floats.ScaleTo(make([]float64, d), -1, z))
	}
	return standard, a.oracle.Eval(len(standard), func(y []float64, i int) { a.gaussian.Forward(y, standard[i], nil) })
}

func normals(n int, rng *rand.Rand) []float64 {
	z := make([]float64, n)
	for j := range z {
		z[j] = rng.NormFloat64()
	}
	return z
}

// moved returns the Gaussian after a step towards the target, or nil if it would be singular.
func (a *annealer) moved(standard [][]float64, heights []float64) *transport.Linear {
	hits := len(oracle.Estimates(heights).Possible())
	if hits == 0 || hits < centreCalls && a.walled {
		return a.widened(1.0 / cloudGrowth)
	}
	logWeights := make([]float64, len(heights))
	for i, z := range standard {
		logWeights[i] = heights[i] + floats.Dot(z, z)/2
	}
	weights := tempered(logWeights)

	// The covariance is taken about the old centre, so that the cloud stretches along its way.
	// Few points say little of it, so it takes only a part of its step.
	d := len(a.gaussian.Loc)
	trust := 1 / (1 + float64(d)*floats.Dot(weights, weights))
	shift, cov := make([]float64, d), mat.NewSymDense(d, nil)
	for j := range d {
		cov.SetSym(j, j, 1-trust)
	}
	for i, z := range standard {
		floats.AddScaled(shift, weights[i], z)
		cov.SymRankOne(cov, trust*weights[i], mat.NewVecDense(d, z))
	}
	// It also stretches along the way that it has lately come, like the evolution path of CMA-ES.
	path := make([]float64, d)
	a.gaussian.Inverse(path, a.trail, nil)
	floats.SubTo(path, shift, path)
	cov.SymRankOne(cov, pathWeight/max(1, floats.Dot(path, path)/longestPath), mat.NewVecDense(d, path))
	floats.Scale(trailMemory, a.trail)
	floats.AddScaled(a.trail, 1-trailMemory, a.gaussian.Loc)

	var chol mat.Cholesky
	if !chol.Factorize(cov) {
		return nil
	}
	var root mat.TriDense
	chol.LTo(&root)
	centre := make([]float64, d)
	a.gaussian.Forward(centre, shift, nil)
	return axesOf(a.gaussian).rotated(mat.DenseCopyOf(&root)).gaussian(centre)
}

func (a *annealer) widened(by float64) *transport.Linear {
	wide := axesOf(a.gaussian)
	floats.Scale(by, wide.lengths)
	return wide.gaussian(a.gaussian.Loc)
}

// tempered returns normalised weights, raised to the greatest power up to 1 that leaves
// effectiveShare of those that are not zero effective.
func tempered(logWeights []float64) []float64 {
	top := floats.Max(logWeights)
	wanted := effectiveShare * float64(len(oracle.Estimates(logWeights).Possible()))
	weights := slices.Clone(logWeights)
	enough := func(logPower float64) bool {
		for i, w := range logWeights {
			weights[i] = math.Exp(math.Exp(logPower) * (w - top))
		}
		floats.Scale(1/floats.Sum(weights), weights)
		return 1/floats.Dot(weights, weights) >= wanted
	}
	lo, hi := float64(leastLogPower), 0.0
	for range powerHalvings {
		middle := (lo + hi) / 2
		if enough(middle) {
			lo = middle
		} else {
			hi = middle
		}
	}
	enough(lo)
	return weights
}
