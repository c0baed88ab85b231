package diag

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
)

// generate makes autoregressive chains from the Lehmer generator, which R can
// reproduce exactly.
func generate(seed int64, chains, n int, phi float64) (x []float64) {
	for range chains {
		v := 0.0
		for range n {
			seed = 48271 * seed % 2147483647
			v = float64(phi*v) + (float64(seed)/2147483647 - 0.5)
			x = append(x, v)
		}
	}
	return x
}

func TestAgreesWithPosterior(t *testing.T) {
	base := generate(1, 4, 100, 0.5)
	from := func(f func(i int, v float64) float64) []float64 {
		x := make([]float64, len(base))
		for i, v := range base {
			x[i] = f(i, v)
		}
		return x
	}
	sorted := slices.Sorted(slices.Values(base))
	na, huge := math.NaN(), math.Inf(1)
	// Values from R's posterior 1.4.0: rhat, ess_bulk, ess_tail, ess_mean,
	// mcse_mean, mcse_sd, and mcse_quantile at 5% and 50%.
	for name, c := range map[string]struct {
		x      []float64
		chains int
		want   [8]float64
	}{
		"plain":     {base, 4, [8]float64{1.011254692, 121.10976, 231.3213913, 125.0004888, 0.02988751174, 0.01188038095, 0.02641620465, 0.02841168698}},
		"odd":       {generate(2, 4, 101, 0.9), 4, [8]float64{1.303506053, 12.03201619, 50.37566072, 11.71422744, 0.176047671, 0.05990102437, 0.1267064403, 0.1959051378}},
		"one chain": {generate(3, 1, 200, 0), 1, [8]float64{0.9950668807, 213.2898982, 217.0560631, 206.4021623, 0.01921210717, 0.008708183443, 0.02223777912, 0.03108908237}},
		"capped":    {generate(4, 4, 100, -0.7), 4, [8]float64{1.001924574, 1040.823997, 372.8934414, 1040.823997, 0.01262677205, 0.01588279095, 0.04204876348, 0.02194326772}},
		"ties": {from(func(_ int, v float64) float64 { return math.Floor(8 * v) }), 4,
			[8]float64{1.011269815, 119.586465, 150.8822749, 123.5475028, 0.2423811515, 0.09896883992, 0, 0.5}},
		"apart": {from(func(i int, v float64) float64 { return v + float64(i/100) }), 4,
			[8]float64{2.730268769, 5.066382658, 31.23753064, 4.714687437, 0.5257679153, 0.2003973675, 0.2034414891, 0.7640833982}},
		"short":    {generate(5, 2, 10, 0.5), 2, [8]float64{1.356527863, 10, 10, 10, 0.1195218607, 0.06758268792, 0.2389950106, 0.1663419168}},
		"infinity": {append([]float64{huge}, base[1:]...), 4, [8]float64{1.016164203, 119.4860446, na, na, na, na, na, na}},
		"stuck": {from(func(i int, _ float64) float64 { return float64(i / 100) }), 4,
			[8]float64{huge, 4.347826087, na, 4.347826087, 0.5368617619, 0.2144761059, 0.5, 0.5}},
		"binary": {from(func(_ int, v float64) float64 { return max(0, math.Copysign(1, v-sorted[200])) }), 4,
			[8]float64{na, 200.6367027, na, 200.6367027, 0.03534340288, na, 0, 0.5}},
		// posterior has no mcse_sd here; ours is that of "plain", rescaled.
		"tiny": {from(func(_ int, v float64) float64 { return 1e-9 * v }), 4,
			[8]float64{1.011254692, 121.10976, 231.3213913, 125.0004888, 2.988751174e-11, 1.188038095e-11, 2.641620465e-11, 2.841168698e-11}},
		"five draws":  {generate(6, 4, 5, 0.5), 4, [8]float64{1.608590683, na, na, na, na, na, na, na}},
		"three draws": {generate(6, 4, 3, 0.5), 4, [8]float64{na, na, na, na, na, na, na, na}},
		"constant":    {make([]float64, 400), 4, [8]float64{na, na, na, na, na, na, na, na}},
		"NaN":         {append([]float64{na}, base[1:]...), 4, [8]float64{na, na, na, na, na, na, na, na}},
	} {
		s := new(Analyser).Describe(c.x, c.chains)
		for i, got := range [8]float64{s.Rhat, s.Bulk, s.Tail, s.ESSMean, s.MCSEMean, s.MCSESD, s.MCSEQuantile[0], s.MCSEQuantile[1]} {
			switch want := c.want[i]; {
			case math.IsNaN(want):
				assert.True(t, math.IsNaN(got), "%s[%d] = %v", name, i, got)
			case want == huge:
				assert.Greater(t, got, 1e10, name)
			default:
				assert.InDelta(t, want, got, 1e-8*want, "%s[%d]", name, i)
			}
		}
	}
}

func TestSortOrdersAnyDraws(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var r ranker
	for _, f := range []func() float64{
		rng.NormFloat64,
		func() float64 { return math.Exp(100 * rng.NormFloat64()) },
		func() float64 { return float64(rng.IntN(3)) },
		func() float64 { return 5e-324 * float64(rng.IntN(100)) },
		func() float64 { return 1.7e308 * rng.NormFloat64() },
	} {
		for range 20 {
			x := make([]float64, 1+rng.IntN(3000))
			for i := range x {
				x[i] = f()
			}
			r.sort(x)
			seen := make([]bool, len(x))
			for i, want := range slices.Sorted(slices.Values(x)) {
				e := r.sorted[i]
				require.True(t, e.value == want && x[e.index] == want && !seen[e.index])
				seen[e.index] = true
			}
		}
	}
}

func TestFourierSumsEqualDirectSums(t *testing.T) {
	const n = 777
	x := generate(7, 2, n, 0.99)
	for lag, got := range lagSums(x, n) {
		assert.InDelta(t, floats.Dot(x[:n-lag], x[lag:n])+floats.Dot(x[n:2*n-lag], x[n+lag:]), got, 1e-9)
	}
}
