package oracle

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	// Blurring is the sd of noise from which a lucky value passes for a peak.
	Blurring = 0.1
	// repeated is how many points must give their values again for a density to be exact,
	// within this absolute and this relative error.
	repeated                     = 6
	absoluteError, relativeError = 1e-9, 1e-13
	// Noise is measured by noiseCalls calls at up to noisePoints points, which gives its sd
	// to about a tenth.
	noiseCalls, noisePoints = 72, 24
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

// SD returns the standard deviation of those that are possible, or 0 if they are too few.
func (e Estimates) SD() float64 {
	possible := e.Possible()
	if len(possible) < 2 {
		return 0
	}
	return stat.StdDev(possible, nil)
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

// Again returns so many new estimates at each of some points.
func (o *Oracle) Again(ys [][]float64, each int, rng *rand.Rand) []Estimates {
	nudged := make([][]float64, each*len(ys))
	for i := range nudged {
		nudged[i] = Nudged(ys[i%len(ys)], rng)
	}
	estimates := make([]Estimates, len(ys))
	for i, p := range o.Points(nudged) {
		estimates[i%len(ys)] = append(estimates[i%len(ys)], p.LogP)
	}
	return estimates
}

// Repeats reports whether a few of some points give the same values again.
//
// No point is asked for twice in a row, since a density may remember its last.
func (o *Oracle) Repeats(points []Point, rng *rand.Rand) bool {
	points = someOf(points, repeated, rng)
	same := true
	for i, again := range o.Points(Positions(points)) {
		same = same && math.Abs(again.LogP-points[i].LogP) <= absoluteError+relativeError*math.Abs(points[i].LogP)
	}
	return same || o.Exhausted()
}

// Noise returns the standard deviation of the log density over new calls at some of the points.
// Their own values are left out, since chains keep those that noise has raised.
//
// It goes by the mean gap between two calls, which for normal noise is 2/√π standard deviations. A
// variance would be decided by a few very low estimates, and those do a chain no harm.
//
// Estimates of zero count as the log-normal noise that would cost as much. That has the variance
// -log p, if the share p of the estimates is not zero.
func (o *Oracle) Noise(points []Point, rng *rand.Rand) float64 {
	points = someOf(points, noisePoints, rng)
	if len(points) == 0 {
		return 0
	}
	each := noiseCalls / len(points)
	var gaps, pairs, possible float64
	for _, estimates := range o.Again(Positions(points), each, rng) {
		estimates = estimates.Possible()
		possible += float64(len(estimates))
		for i, a := range estimates {
			for _, b := range estimates[:i] {
				gaps += math.Abs(a - b)
				pairs++
			}
		}
	}
	if o.Exhausted() {
		return 0
	}
	sd := gaps / max(1, pairs) * math.SqrtPi / 2
	return math.Sqrt(sd*sd + math.Log(float64(each*len(points))/max(1, possible)))
}

// UpperNoise returns the median of many estimates at a point, and the standard deviation of the
// normal noise that has their upper half. It is the high estimates that hold a density's mass.
func (o *Oracle) UpperNoise(y []float64, rng *rand.Rand) (median, sd float64) {
	estimates := o.Again([][]float64{y}, noiseCalls, rng)[0].Possible()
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
