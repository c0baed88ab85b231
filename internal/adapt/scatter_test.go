package adapt

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/search"
	"github.com/nurs/nurs/internal/transform"
)

const skewedDim, skew = 40, 0.2

// skewed is the density of exp(skew·z)/skew in each coordinate, for a standard normal z.
func skewed(y []float64) (logP float64) {
	for _, v := range y {
		if v <= 0 {
			return math.Inf(-1)
		}
		z := math.Log(skew*v) / skew
		logP -= z*z/2 + skew*z
	}
	return logP
}

// skewedChain returns exact draws of skewed. Each renews some coordinates of the one before.
func skewedChain(n, renewed int, rng *rand.Rand) (draws []oracle.Point) {
	y := make([]float64, skewedDim)
	for i := range n {
		for k, j := range rng.Perm(skewedDim) {
			if i == 0 || k < renewed {
				y[j] = math.Exp(skew*rng.NormFloat64()) / skew
			}
		}
		draws = append(draws, oracle.Point{Y: slices.Clone(y), LogP: skewed(y)})
	}
	return draws
}

// fitSkewed fits maps to a slow chain. It returns the variance of the log weights at independent
// draws. o is nil if no point is to be scattered.
func fitSkewed(o *oracle.Oracle) (logWeightVar float64) {
	rng := rand.New(rand.NewPCG(1, 1))
	l := &Learner{Settings: Defaults(), Space: transform.New(make([]transform.Bound, skewedDim), nil), Chains: 1}
	centre := slices.Repeat([]float64{1 / skew}, skewedDim)
	found := search.Result{Regime: regime.Regime{Dim: skewedDim}, Gaussian: transport.Diagonal(centre, slices.Repeat([]float64{1}, skewedDim))}
	s := l.Begin(found, nil, l.Space.TrustRegion(centre))
	l.refitMaps(o, s, l.epochOf([][]oracle.Point{skewedChain(2000, 1, rng)}), true, rng)
	f := &mapFit{Learner: l, Sample: Sample{skewedChain(comparedDraws, skewedDim, rng), comparedDraws}}
	return f.best(f.compare(s.Kernel.Proposal.Maps.Better())).LogWeightVar
}

func TestScatteredPointsMakeAMapThatHoldsBeyondItsDraws(t *testing.T) {
	with, without := fitSkewed(oracle.Plain(skewedDim, skewed)), fitSkewed(nil)
	assert.Less(t, with, without/2)
	assert.Less(t, with, 0.5, "a linear map leaves over 3")
}
