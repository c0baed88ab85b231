package targets

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

const (
	seriesPoints    = 30
	seriesDays      = 3000
	seriesAmplitude = 3

	shortestPeriod, longestPeriod = 1, 1000 // the range of the period's prior
	largestAmplitude              = 10

	// peakHalfWidth is half the width in frequency of one peak of the likelihood.
	peakHalfWidth = 0.5 / seriesDays
)

// Periods is the family of SinusoidWithPeriod, with periods from 2 to 50 days.
func Periods(seed uint64) *Target {
	rng := rand.New(rand.NewPCG(seed, periodsStream))
	period := drawLogUniform(rng, 2, 50)
	return SinusoidWithPeriod(period, rng)
}

// SinusoidWithPeriod fits an amplitude, a period and a phase to 30 uneven points
// with unit noise. The likelihood has thousands of peaks in the period. Data are
// drawn until the true peak holds nearly all the mass.
func SinusoidWithPeriod(period float64, rng *rand.Rand) *Target {
	const dominant = 0.99
	frequency := 1 / period
	s := drawSeries(rng, period)
	for s.shareNear(frequency) < dominant {
		s = drawSeries(rng, period)
	}
	t := &Target{Name: "periods", LogLik: s.logLik, Budget: shortBudget}
	t.Peak = &Peak{Param: 1, Lo: 1 / (frequency + peakHalfWidth), Hi: 1 / (frequency - peakHalfWidth)}
	return t.WithPriors(uniform(0, largestAmplitude), reciprocal(0, shortestPeriod, longestPeriod), uniform(0, 2*math.Pi))
}

// series is observations of a sinusoid.
type series struct{ times, values [seriesPoints]float64 }

func drawSeries(rng *rand.Rand, period float64) *series {
	s := new(series)
	phase := drawUniform(rng, 0, 2*math.Pi)
	for i := range s.times {
		s.times[i] = drawUniform(rng, 0, seriesDays)
		s.values[i] = seriesAmplitude*math.Sin(2*math.Pi*s.times[i]/period+phase) + rng.NormFloat64()
	}
	return s
}

func (s *series) logLik(x []float64) float64 {
	amplitude, period, phase := x[0], x[1], x[2]
	lp := -seriesPoints * logRoot2Pi
	for i, time := range s.times {
		lp += gauss(s.values[i], amplitude*math.Sin(2*math.Pi*time/period+phase), 1)
	}
	return lp
}

// shareNear returns the share of the posterior in the peak at a frequency.
//
// It sums over a grid of frequencies that resolves every peak. From one to the
// next, each point's phase factor is turned by a fixed angle, which saves the sines.
func (s *series) shareNear(frequency float64) float64 {
	const step = peakHalfWidth / 10
	const lowest, highest = 1.0 / longestPeriod, 1.0 / shortestPeriod
	var factors, turns [seriesPoints]complex128
	for i, time := range s.times {
		factors[i] = cmplx.Rect(1, 2*math.Pi*time*lowest)
		turns[i] = cmplx.Rect(1, 2*math.Pi*time*step)
	}
	var near, total float64
	for f := lowest; f < highest; f += step {
		mass := s.marginalLikelihood(&factors) / f
		total += mass
		if math.Abs(f-frequency) < peakHalfWidth {
			near += mass
		}
		for i := range factors {
			factors[i] *= turns[i]
		}
	}
	return near / total
}

// marginalLikelihood integrates out the amplitude and phase, up to a constant, at
// the frequency that has the given phase factors. The model is linear in the
// coefficients of the cosine and the sine, and their prior, which falls as one over
// the amplitude, is taken as constant near the best fit.
func (s *series) marginalLikelihood(factors *[seriesPoints]complex128) float64 {
	var cosCos, cosSin, dataCos, dataSin float64
	for i, factor := range factors {
		cos := real(factor)
		sin := imag(factor)
		cosCos += cos * cos
		cosSin += cos * sin
		dataCos += s.values[i] * cos
		dataSin += s.values[i] * sin
	}
	sinSin := seriesPoints - cosCos
	det := cosCos*sinSin - cosSin*cosSin
	a := (sinSin*dataCos - cosSin*dataSin) / det
	b := (cosCos*dataSin - cosSin*dataCos) / det
	return math.Exp((a*dataCos+b*dataSin)/2) / math.Sqrt(det*(a*a+b*b))
}
