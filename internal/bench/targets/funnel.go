package targets

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// FunnelSD is the standard deviation of ω in Neal's funnel.
const FunnelSD = 3

// funnelLogProb is for ω = x[0] ~ N(0, omegaSD) and xᵢ ~ N(0, exp(ω/2)).
func funnelLogProb(x []float64, omegaSD float64) float64 {
	var squares float64
	for _, v := range x[1:] {
		squares += v * v
	}
	return gauss(x[0], 0, omegaSD) - (float64(len(x)-1)*x[0]+squares*math.Exp(-x[0]))/2
}

// standardFunnel turns a draw of a funnel into independent standard normals.
func standardFunnel(x []float64, omegaSD float64) []float64 {
	z := []float64{x[0] / omegaSD}
	scale := math.Exp(-x[0] / 2)
	for _, v := range x[1:] {
		z = append(z, v*scale)
	}
	return z
}

// Funnel is Neal's funnel with ten xᵢ. Their moments converge very slowly, so
// it is checked on ω/3 and xᵢ·exp(-ω/2).
func Funnel() *Target {
	t := exact("funnel", longBudget, repeat(0.5, 11), repeat(0, 11), repeat(1, 11), func(x []float64) float64 { return funnelLogProb(x, FunnelSD) })
	t.Report = func(x []float64) []float64 { return standardFunnel(x, FunnelSD) }
	return t
}

// FunnelLines is the density of Funnel in a form that costs O(1) a point along
// a line. It is not safe for concurrent use.
type FunnelLines struct {
	omega, slope float64 // ω = omega + slope·t
	a, b, c      float64 // Σxᵢ² = a + b·t + c·t²
	count        float64 // of the xᵢ
	along        func(dst, t []float64)
}

// LogProb returns the log density at x.
func (*FunnelLines) LogProb(x []float64) float64 { return funnelLogProb(x, FunnelSD) }

// Line restricts the density to x + t·dir.
func (f *FunnelLines) Line(x, dir []float64) func(dst, t []float64) {
	f.omega = x[0]
	f.slope = dir[0]
	f.count = float64(len(x) - 1)
	f.a = floats.Dot(x[1:], x[1:])
	f.b = 2 * floats.Dot(x[1:], dir[1:])
	f.c = floats.Dot(dir[1:], dir[1:])
	if f.along == nil {
		f.along = f.logProbs
	}
	return f.along
}

// logProbs uses the even spacing of t: exp(-ω) is then a geometric sequence.
func (f *FunnelLines) logProbs(dst, t []float64) {
	precision := math.Exp(-f.omega-f.slope*t[0]) / 2
	ratio := 1.0
	if n := len(t) - 1; n > 0 {
		ratio = math.Exp(-f.slope * (t[n] - t[0]) / float64(n))
	}
	// The rest of the log density is a quadratic in t.
	const k = 1.0 / (2 * FunnelSD * FunnelSD)
	p0 := -f.omega * (k*f.omega + f.count/2)
	p1 := -f.slope * (2*k*f.omega + f.count/2)
	p2 := -k * f.slope * f.slope
	a, b, c := f.a, f.b, f.c
	dst = dst[:len(t)]
	for i, ti := range t {
		dst[i] = p0 + ti*(p1+ti*p2) - precision*(a+ti*(b+ti*c))
		precision *= ratio
	}
}
