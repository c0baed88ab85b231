package oracle

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	// repeated is how many points must give their values again for a density to be exact.
	repeated = 6
	// An estimate that is negligibleGap below another at its point, in logs, is as good as zero.
	negligibleGap = 12
	// NoiseCalls calls at up to noisePoints points measure noise, and give its sd
	// to about a tenth.
	NoiseCalls, noisePoints = 72, 24
	// A nudge is about nudgeShare of a coordinate, or of leastNudged if that is more. That is far
	// above rounding, and far below any width that can be sampled.
	nudgeShare, leastNudged = 1e-11, 1e-3
)

// Estimates holds the logs of independent estimates of the density at one point.
type Estimates []float64

// LogMean returns the log of their mean, which is an unbiased estimate too.
func (e Estimates) LogMean() float64 { return floats.LogSumExp(e) - math.Log(float64(len(e))) }

// Possible returns those that are not estimates of zero.
func (e Estimates) Possible() Estimates {
	return slices.DeleteFunc(slices.Clone(e), func(v float64) bool { return math.IsInf(v, -1) })
}

// Weighty returns those that are not as good as zero beside the greatest. An estimator that
// gives a tiny floor in place of zero has the same weights as one that does not.
func (e Estimates) Weighty() Estimates {
	floor := slices.Max(e) - negligibleGap
	return slices.DeleteFunc(slices.Clone(e), func(v float64) bool { return !(v > floor) })
}

// SD returns the standard deviation of those that are weighty, or 0 if they are too few.
func (e Estimates) SD() float64 {
	weighty := e.Weighty()
	if len(weighty) < 2 {
		return 0
	}
	return stat.StdDev(weighty, nil)
}

// Nudged returns a point that differs from y only in its last digits. A stochastic density's seed
// is a hash of the point, so it gives an independent estimate there.
func Nudged(y []float64, rng *rand.Rand) []float64 {
	near := make([]float64, len(y))
	for j, v := range y {
		near[j] = v + nudgeShare*max(math.Abs(v), leastNudged)*rng.NormFloat64()
	}
	return near
}

// Again returns so many new estimates at each of some points. It nudges them, since for one run a stochastic
// density is a fixed function of the point. That is why replay and prefetching need nothing more for it.
func (o *Oracle) Again(ys [][]float64, each int, rng *rand.Rand) []Estimates {
	return o.repeat(ys, each, func(y []float64) []float64 { return Nudged(y, rng) }, rng)
}

// repeat returns so many values at the copies that like makes of each point. Each pass over the points has a new
// order, since a density may keep some state from one to the next.
func (o *Oracle) repeat(ys [][]float64, each int, like func(y []float64) []float64, rng *rand.Rand) []Estimates {
	var order []int
	for range each {
		order = append(order, rng.Perm(len(ys))...)
	}
	var copies [][]float64
	for _, i := range order {
		copies = append(copies, like(ys[i]))
	}
	estimates := make([]Estimates, len(ys))
	for k, p := range o.Points(copies) {
		estimates[order[k]] = append(estimates[order[k]], p.LogP)
	}
	return estimates
}

// Variation is Noise for a density that should give one value at one point. It calls each at the very
// same place, so a density that is only rough has none. tolerance gives the rounding at any level.
func (o *Oracle) Variation(points []Point, tolerance func(level float64) float64, rng *rand.Rand) float64 {
	few := someOf(points, repeated, rng)
	same := func(a, b Point) bool { return math.Abs(a.LogP-b.LogP) <= tolerance(a.LogP) }
	if slices.EqualFunc(few, o.Points(Positions(few)), same) {
		return 0
	}
	points = someOf(points, noisePoints, rng)
	again := o.repeat(Positions(points), NoiseCalls/len(points), slices.Clone, rng)
	for i, p := range points { // Each came after other calls than these, which a chain that is stuck cannot supply.
		again[i] = append(again[i], p.LogP)
	}
	return noiseOf(again)
}

// Noise returns the standard deviation of the log density over new calls at some of the points.
// Their own values are left out, since chains keep those that noise has raised.
func (o *Oracle) Noise(points []Point, rng *rand.Rand) float64 {
	points = someOf(points, noisePoints, rng)
	if len(points) == 0 {
		return 0
	}
	return noiseOf(o.Again(Positions(points), NoiseCalls/len(points), rng))
}

// noiseOf returns the standard deviation of the estimates at one point, from those at several.
//
// It goes by the mean gap between two calls, which for normal noise is 2/√π standard deviations. A
// variance would be decided by a few very low estimates, and those do a chain no harm.
//
// Estimates of zero count as the log-normal noise that would cost as much. That has the variance
// -log p, if the share p of the estimates is not zero.
func noiseOf(all []Estimates) float64 {
	var gaps, pairs, calls, weighty float64
	for _, estimates := range all {
		calls += float64(len(estimates))
		estimates = estimates.Weighty()
		weighty += float64(len(estimates))
		for i, a := range estimates {
			for _, b := range estimates[:i] {
				gaps += math.Abs(a - b)
				pairs++
			}
		}
	}
	sd := gaps / max(1, pairs) * math.SqrtPi / 2
	return math.Sqrt(sd*sd + math.Log(calls/max(1, weighty)))
}

// UpperNoise returns the median of so many estimates at a point, and the standard deviation of the
// normal noise that has their upper half. It is the high estimates that hold a density's mass.
func (o *Oracle) UpperNoise(y []float64, calls int, rng *rand.Rand) (median, sd float64) {
	estimates := o.Again([][]float64{y}, calls, rng)[0].Possible()
	if len(estimates) < noisePoints {
		return math.Inf(-1), 0
	}
	slices.Sort(estimates)
	upper := estimates[len(estimates)/2:]
	median = upper[0]
	return median, (stat.Mean(upper, nil) - median) * math.Sqrt(math.Pi/2)
}

// someOf returns up to n distinct points that have any density, at random.
func someOf(points []Point, n int, rng *rand.Rand) []Point {
	points = slices.DeleteFunc(slices.Clone(points), Point.Impossible)
	points = slices.CompactFunc(points, func(a, b Point) bool { return slices.Equal(a.Y, b.Y) })
	rng.Shuffle(len(points), func(i, j int) { points[i], points[j] = points[j], points[i] })
	return points[:min(len(points), n)]
}
