package transport

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/vec"
)

const (
	// nearlyNormalNu is the degrees of freedom at which a Student-t passes for a normal.
	nearlyNormalNu = 2000
	// nearlyNormalNuPerDim raises that in high dimensions, where ν must be far above d.
	nearlyNormalNuPerDim = 10
	// scaleIterations is how many fixed-point steps fit a base distribution's scale, which
	// starts near its answer.
	scaleIterations = 3
	// minBaseVariance and maxBaseVariance bound a squared scale that is safe to compute with.
	minBaseVariance, maxBaseVariance = 1e-200, 1e200
	// coefficientsAllowance makes d(d + coefficientsAllowance)/2 a rough count of a map's
	// coefficients: a triangle, and three more for each row.
	coefficientsAllowance = 7
)

// heavierBases are the tails that Compare tries, from light to heavy. Their scales are fitted.
var heavierBases = []StudentT{{Nu: 300}, {Nu: 60}, {Nu: 20}, {Nu: 8}, {Nu: 4}, {Nu: 2}}

// Match says how well a map, with a base distribution for z, describes a target.
type Match struct {
	Map  Map
	Base StudentT
	// LogLik is the mean log density that they give the draws.
	LogLik float64
	// LogWeightVar is the variance over the draws of the log weights, which are the log
	// ratios of the target to the fit. It is 0 for a perfect fit, and unlike the
	// likelihood it does not reward a fit for following the noise in the draws.
	LogWeightVar float64

	squaredRadii []float64 // |z|² of the draws
	dim          int
}

// Compare matches m, under a range of base distributions, with draws whose log
// densities are logp.
func Compare(m Map, draws [][]float64, logp []float64) []Match {
	n, d := len(draws), len(draws[0])
	mapped := Match{Map: m, squaredRadii: make([]float64, n), dim: d}
	logJac := make([]float64, n)
	z := make([]float64, d)
	scratch := make([]float64, d)
	for i, y := range draws {
		logJac[i] = m.Inverse(z, y, scratch)
		mapped.squaredRadii[i] = dot(z, z)
	}

	// The first match is the map as it is, in case it is exact.
	normal := StudentT{Nu: max(nearlyNormalNu, nearlyNormalNuPerDim*float64(d)), Scale: 1}
	matches := []Match{mapped.scored(normal, logJac, logp)}
	for i, base := range heavierBases {
		previous := matches[len(matches)-1]
		next := mapped.scored(mapped.WithNu(base.Nu), logJac, logp)
		matches = append(matches, next)
		// Once a heavier tail is worse by both measures, still heavier ones are not tried.
		if i > 0 && next.LogLik < previous.LogLik && next.LogWeightVar > previous.LogWeightVar {
			break
		}
	}
	return matches
}

// scored returns m with the given base distribution and the scores that it earns.
func (m Match) scored(base StudentT, logJac, logp []float64) Match {
	logs := make([]float64, len(logp))
	for i, r2 := range m.squaredRadii {
		logs[i] = base.LogKernel(r2, m.dim) - logJac[i]
	}
	m.Base = base
	m.LogLik = stat.Mean(logs, nil) + base.LogConstant(m.dim)
	floats.Sub(logs, logp)
	m.LogWeightVar = stat.Variance(logs, nil)
	if !vec.Finite(m.LogLik, m.LogWeightVar) {
		m.LogLik = math.Inf(-1)
		m.LogWeightVar = math.Inf(1)
	}
	return m
}

// Best returns the match with the least variance of the log weights, after a penalty on any
// shortfall in likelihood beyond the noise in ess effective draws. The variance alone
// cannot see mass that a fit puts where the target has none. The likelihood alone would
// refuse a fit that rightly reaches further than the draws have yet.
func (s Settings) Best(matches []Match, ess float64) Match {
	likeliest := slices.MaxFunc(matches, func(a, b Match) int { return cmp.Compare(a.LogLik, b.LogLik) })
	d := float64(likeliest.dim)
	noise := d * (min(d, regime.DenseLimit) + coefficientsAllowance) / 2 / ess
	acceptable := likeliest.LogLik - s.LikelihoodSlack - noise
	loss := func(m Match) float64 {
		shortfall := max(0, acceptable-m.LogLik)
		return m.LogWeightVar + shortfall*shortfall
	}
	return slices.MinFunc(matches, func(a, b Match) int { return cmp.Compare(loss(a), loss(b)) })
}

// WithNu returns the base distribution with nu degrees of freedom whose scale fits the
// draws best.
func (m Match) WithNu(nu float64) StudentT {
	variance := 1.0
	for range scaleIterations {
		var weighted, total float64
		for _, r2 := range m.squaredRadii {
			w := 1 / (nu + r2/variance)
			weighted += w * r2
			total += w
		}
		variance = weighted / (float64(m.dim) * total)
	}
	if !(variance > minBaseVariance && variance < maxBaseVariance) {
		variance = 1
	}
	return StudentT{Nu: nu, Scale: math.Sqrt(variance)}
}
