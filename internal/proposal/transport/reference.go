package transport

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/vec"
)

// StudentT is a spherical Student-t distribution of z.
type StudentT struct {
	Nu    float64
	Scale float64
}

// LogKernel returns the log density, up to a constant, at |z|² = r2 in d dimensions.
func (q StudentT) LogKernel(r2 float64, d int) float64 {
	return -(q.Nu + float64(d)) / 2 * math.Log1p(r2/(q.Nu*q.Scale*q.Scale))
}

// Draw sets z to a draw.
func (q StudentT) Draw(z []float64, rng *rand.Rand) {
	sd := q.Scale * math.Sqrt(q.Nu/distuv.ChiSquared{K: q.Nu, Src: rng}.Rand())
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

// Match says how well a map, with a reference for z, describes a target.
type Match struct {
	Map  Map
	Base StudentT
	// LogLik is the mean log density that they give the draws.
	LogLik float64
	// LogWeightVar is the variance over the draws of the log ratio of the target to
	// the fit. It is 0 for a perfect fit, and unlike the likelihood it does not
	// reward a fit for following the noise in the draws.
	LogWeightVar float64

	radii []float64 // |z|² of the draws
	dim   int
}

// Compare matches m, under a range of references, with draws whose log
// densities are logp.
func Compare(m Map, draws [][]float64, logp []float64) (matches []Match) {
	d := len(draws[0])
	match := Match{Map: m, radii: make([]float64, len(draws)), dim: d}
	logJac, z, scratch := make([]float64, len(draws)), make([]float64, d), make([]float64, d)
	for i, y := range draws {
		logJac[i] = m.Inverse(z, y, scratch)
		match.radii[i] = dot(z, z)
	}
	ratio := make([]float64, len(draws))
	try := func(q StudentT) {
		for i, r2 := range match.radii {
			ratio[i] = q.LogKernel(r2, d) - logJac[i]
		}
		match.Base, match.LogLik = q, stat.Mean(ratio, nil)+q.LogConstant(d)
		floats.Sub(ratio, logp)
		if match.LogWeightVar = stat.Variance(ratio, nil); !vec.Finite(match.LogLik, match.LogWeightVar) {
			match.LogLik, match.LogWeightVar = math.Inf(-1), math.Inf(1)
		}
		matches = append(matches, match)
	}
	// The map as it is, in case it is exact. A Student-t passes for a normal only if ν is far above d.
	try(StudentT{max(2000, 10*float64(d)), 1})
	for i, nu := range []float64{300, 60, 20, 8, 4, 2} {
		if try(match.WithNu(nu)); i > 0 && match.LogLik < matches[i].LogLik && match.LogWeightVar > matches[i].LogWeightVar {
			break
		}
	}
	return matches
}

// Best returns the match of least misfit, after a penalty on any shortfall in
// likelihood beyond the noise in ess effective draws. LogWeightVar alone cannot see
// the mass that a fit puts beyond a wall. Likelihood alone would refuse a fit
// that rightly reaches further than the draws have yet. Neither can see that a
// pinned neck holds beyond the draws, so a map is credited for its share of such rows.
func (s Settings) Best(matches []Match, ess float64) Match {
	likeliest := slices.MaxFunc(matches, func(a, b Match) int { return cmp.Compare(a.LogLik, b.LogLik) })
	d := float64(likeliest.dim)
	bar := likeliest.LogLik - 0.05 - d*(min(d, DenseLimit)+7)/2/ess
	loss := func(m Match) float64 {
		misfit := m.LogWeightVar
		if c, ok := m.Map.(*Curved); ok {
			misfit /= 1 + 3*c.pinnedShare()
		}
		if short := bar - m.LogLik; short > 0 {
			return misfit + short*short
		}
		return misfit
	}
	return slices.MinFunc(matches, func(a, b Match) int { return cmp.Compare(loss(a), loss(b)) })
}

// WithNu returns the reference with nu degrees of freedom whose scale fits the
// draws best.
func (m Match) WithNu(nu float64) StudentT {
	d, s2 := float64(m.dim), 1.0
	for range 3 {
		var weighted, total float64
		for _, r2 := range m.radii {
			w := 1 / (nu + r2/s2)
			weighted, total = weighted+w*r2, total+w
		}
		s2 = weighted / (d * total)
	}
	if !(s2 > 1e-200 && s2 < 1e200) {
		s2 = 1
	}
	return StudentT{nu, math.Sqrt(s2)}
}
