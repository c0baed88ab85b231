package targets

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// velocities is a star's measured radial velocities.
type velocities struct {
	T, V, Err []float64
	Inst      []int
}

func (v *velocities) midpoint() float64 {
	if len(v.T) == 0 {
		return 0
	}
	return (slices.Min(v.T) + slices.Max(v.T)) / 2
}

// planet is a Keplerian orbit whose mean anomaly is anomaly at time epoch.
type planet struct{ period, k, e, omega, anomaly, epoch float64 }

// transiting returns the planet with time of conjunction tc, and the parameters
// √e·cos ω and √e·sin ω. Its e is 1 or more outside their disc.
func transiting(period, tc, cos, sin, k float64) planet {
	p := planet{period: period, k: k, e: cos*cos + sin*sin, omega: math.Atan2(sin, cos), epoch: tc}
	eccentric := 2 * math.Atan(math.Tan((math.Pi/2-p.omega)/2)*math.Sqrt((1-p.e)/(1+p.e)))
	p.anomaly = eccentric - p.e*math.Sin(eccentric)
	return p
}

// kepler returns the sine and cosine of the eccentric anomaly, by Halley's method.
func kepler(mean, e float64) (sin, cos float64) {
	const (
		eccentric, firstStep = 0.6, 0.85 // Above this e, start this times e further out (Danby).
		mostSteps            = 50
		seriesLimit          = 0.03 // Below this step, a Taylor series updates the sine and cosine.
		tolerance            = 1e-4 // of the last step, whose error is about its cube
	)
	mean -= 2 * math.Pi * math.Floor(mean/(2*math.Pi)+0.5)
	at := mean
	if e > eccentric {
		at += math.Copysign(firstStep*e, mean)
	}
	sin, cos = math.Sincos(at)
	for range mostSteps {
		miss := mean - at + e*sin
		slope := 1 - e*cos
		h := miss * slope / (slope*slope + miss*e*sin/2)
		at += h
		if math.Abs(h) > seriesLimit {
			sin, cos = math.Sincos(at)
			continue
		}
		s := h * (1 - h*h*(1.0/6-h*h/120))
		c := 1 - h*h*(0.5-h*h*(1.0/24-h*h/720))
		sin, cos = sin*c+cos*s, cos*c-sin*s
		if math.Abs(h) < tolerance {
			break
		}
	}
	return sin, cos
}

// residuals returns the velocities less the planets', or nil if an orbit is not closed.
func (v *velocities) residuals(planets ...planet) []float64 {
	resid := slices.Clone(v.V)
	for _, p := range planets {
		if p.e >= 1 {
			return nil
		}
		sinW, cosW := math.Sincos(p.omega)
		root := math.Sqrt(1 - p.e*p.e)
		rate := 2 * math.Pi / p.period
		for i, t := range v.T {
			sin, cos := kepler(p.anomaly+rate*(t-p.epoch), p.e)
			resid[i] -= p.k * (((cos-p.e)*cosW-root*sin*sinW)/(1-p.e*cos) + p.e*cosW)
		}
	}
	return resid
}

// logLik is for independent noise, with an offset and a jitter an instrument.
func (v *velocities) logLik(resid, offsets, jitters []float64) float64 {
	if resid == nil {
		return math.Inf(-1)
	}
	var sum gaussSum
	for i, r := range resid {
		k := v.Inst[i]
		sum.add(r-offsets[k], v.Err[i]*v.Err[i]+jitters[k]*jitters[k])
	}
	return sum.logProb()
}

// twoDiscs turns uniform priors on two squares into priors on their discs.
var twoDiscs = 2 * math.Log(4/math.Pi)

// challengePriors are those of the EPRV3 evidence challenge.
func challengePriors(shortest, longest float64, instruments int) []Prior {
	angle := uniform(0, 2*math.Pi)
	return slices.Concat(
		[]Prior{reciprocal(0, shortest, longest), reciprocal(1, 0, 999), cut(distuv.Weibull{K: 2, Lambda: 0.2 * math.Sqrt2}, 0, 1), angle, angle},
		slices.Repeat([]Prior{uniform(-1000, 1000)}, instruments), slices.Repeat([]Prior{reciprocal(1, 0, 99)}, instruments),
	)
}

func (db *database) eprv3() *Target {
	var v velocities
	t := field(db, "eprv3_1", &v, 42, 3, 0.1, 3, 3, 0, 2)
	noise := newSpectral(len(v.T), func(i, j int) float64 {
		if i == j {
			return 3 + v.Err[i]*v.Err[i]
		}
		lag := v.T[i] - v.T[j]
		return 3 * math.Exp(gauss(math.Sin(math.Pi*lag/20), 0, 0.5)+gauss(lag, 0, 50))
	})
	t.LogLik = func(x []float64) float64 {
		resid := v.residuals(planet{x[0], x[1], x[2], x[3], x[4], 0})
		floats.AddConst(-x[5], resid)
		return noise.logProb(resid, x[6]*x[6])
	}
	return t.WithPriors(challengePriors(39.8107, 44.6684, 1)...)
}

func (db *database) blindHD() *Target {
	var v velocities
	t := field(db, "rv_blind_hd", &v, 100, 3, 0.1, 3, 3, 0, 0, 0, 2, 2, 2)
	middle := v.midpoint()
	t.LogLik = func(x []float64) float64 {
		return v.logLik(v.residuals(planet{x[0], x[1], x[2], x[3], x[4], middle}), x[5:], x[8:])
	}
	return t.WithPriors(challengePriors(1.25, 10_000, 3)...)
}

func (db *database) hd164922() *Target {
	var v velocities
	t := field(db, "rv_hd164922", &v, 1206.3, 6779, 0, 0.1, math.Ln10, 75.771, 6277.6, 0, 0.1, 0, 0, 1, 0, 2.6, 2.6, 2.6)
	t.LogLik = func(x []float64) float64 {
		resid := v.residuals(transiting(x[0], x[1], x[2], x[3], math.Exp(x[4])), transiting(x[5], x[6], x[7], x[8], math.Exp(x[9])))
		return v.logLik(resid, x[10:], x[13:]) + twoDiscs
	}
	near := func(m, sd, reach float64) Prior { return cut(distuv.Normal{Mu: m, Sigma: sd}, m-reach, m+reach) }
	side := uniform(-1, 1)
	logK := uniform(math.Log(0.001), math.Log(30))
	offset := uniform(-10, 10)
	jitter := uniform(0, 10)
	return t.WithPriors(
		reciprocal(0, 500, 5000), near(6779, 300, 600), side, side, logK, reciprocal(0, 1, 500), near(6277.6, 25, 37.5), side, side, logK,
		offset, offset, offset, jitter, jitter, jitter,
	)
}

func (db *database) k224() *Target {
	var v velocities
	t := field(db, "rv_k2_24", &v, 0, 0.1, 10, 0, 0.1, 10, 0, 0, 1, 2.6)
	middle := v.midpoint()
	t.LogLik = func(x []float64) float64 {
		resid := v.residuals(transiting(20.885258, 2072.79438, x[0], x[1], x[2]), transiting(42.363011, 2082.62516, x[3], x[4], x[5]))
		for i := range resid {
			s := v.T[i] - middle
			resid[i] -= (x[6] + x[7]*s) * s
		}
		return v.logLik(resid, x[8:], x[9:]) + twoDiscs
	}
	side := uniform(-1, 1)
	k := reciprocal(0, 0.01, 1000)
	return t.WithPriors(side, side, k, side, side, k, normal(0, 1), normal(0, 0.1), uniform(-100, 100), uniform(0, 15))
}
