package transport

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"
)

// StudentT is a spherical Student-t distribution. It is the base distribution of z.
type StudentT struct {
	Nu    float64 // the degrees of freedom
	Scale float64
}

// LogKernel returns the log density, up to a constant, at |z|² = r2 in d dimensions.
func (q StudentT) LogKernel(r2 float64, d int) float64 {
	return -(q.Nu + float64(d)) / 2 * math.Log1p(r2/(q.Nu*q.Scale*q.Scale))
}

// Draw sets z to a draw.
func (q StudentT) Draw(z []float64, rng *rand.Rand) {
	chiSquared := distuv.ChiSquared{K: q.Nu, Src: rng}.Rand()
	sd := q.Scale * math.Sqrt(q.Nu/chiSquared)
	for j := range z {
		z[j] = sd * rng.NormFloat64()
	}
}

// LogConstant returns what LogKernel leaves out.
func (q StudentT) LogConstant(d int) float64 {
	top, _ := math.Lgamma((q.Nu + float64(d)) / 2)
	bottom, _ := math.Lgamma(q.Nu / 2)
	return top - bottom - float64(d)/2*math.Log(q.Nu*math.Pi*q.Scale*q.Scale)
}
