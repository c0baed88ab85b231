package targets

import "math"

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
	z, scale := []float64{x[0] / omegaSD}, math.Exp(-x[0]/2)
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
