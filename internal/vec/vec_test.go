package vec

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// These run on whichever path the build selects. CI also runs them with the
// purego tag, and with the CPU's features turned off.

const guard = 12345.0

// guarded returns a slice of length n at a random alignment, and a check that
// nothing around it was written.
func guarded(t *testing.T, rng *rand.Rand, n int) ([]float64, func()) {
	at := 1 + rng.IntN(4)
	buf := slices.Repeat([]float64{guard}, at+n+8)
	return buf[at : at+n], func() {
		for _, v := range slices.Concat(buf[:at], buf[at+n:]) {
			require.Equal(t, guard, v)
		}
	}
}

func logWeights(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		u := rng.Float64()
		x[i] = []float64{-u, -40 * u, -700 * u, -705 - 45*u, -1e-10 * u, -1e300, math.Inf(-1), 0}[rng.IntN(8)]
	}
	return x
}

// exactExp returns exp(v), for v ≤ 0, correctly rounded.
func exactExp(v float64) float64 {
	if v < -800 {
		return 0
	}
	number := func(v float64) *big.Float { return new(big.Float).SetPrec(150).SetFloat64(v) }
	r, term, sum := number(v/(1<<20)), number(1), number(1)
	for k := 1.0; k < 12; k++ {
		sum.Add(sum, term.Quo(term.Mul(term, r), number(k)))
	}
	for range 20 {
		sum.Mul(sum, sum)
	}
	f, _ := sum.Float64()
	return f
}

func TestExpIsWithinTwoUlp(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := range 200 {
		x, shift := logWeights(rng, n), []float64{0, 3.5, -1e6}[n%3]
		for i := range x {
			x[i] += shift
		}
		dst, check := guarded(t, rng, n)
		Exp(dst, x, shift)
		check()
		for i, v := range x {
			want := exactExp(v - shift)
			ulps := int64(math.Float64bits(dst[i]) - math.Float64bits(want))
			require.True(t, ulps >= -2 && ulps <= 2, "exp(%v) = %v, not %v", v-shift, dst[i], want)
			if v == shift || v-shift < -746 {
				require.Equal(t, want, dst[i])
			}
		}
	}
}

func TestRangeAndPairSumsAreExact(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for trial := range 3000 {
		x := make([]float64, 1+trial%70)
		for i := range x {
			if x[i] = rng.NormFloat64(); trial%3 == 0 {
				x[i] = logWeights(rng, 1)[0]
			}
		}
		lo, hi := Range(x)
		require.Equal(t, []float64{slices.Min(x), slices.Max(x)}, []float64{lo, hi})

		dst, check := guarded(t, rng, (len(x)+1)/2)
		PairSums(dst, x)
		check()
		x = append(x, 0)
		for i, got := range dst {
			require.True(t, got == x[2*i]+x[2*i+1])
		}
	}
}

func TestPointsAreTheSameOnEveryPath(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	normals := func(n int) []float64 {
		x := make([]float64, n)
		for i := range x {
			x[i] = rng.NormFloat64()
		}
		return x
	}
	for d := 1; d < 20; d++ {
		for n := range 8 {
			x, dir, steps := normals(d), normals(d), normals(n)
			dst, check := guarded(t, rng, n*d)
			Points(dst, x, dir, steps)
			check()
			for k, got := range dst {
				require.Equal(t, x[k%d]+float64(steps[k/d]*dir[k%d]), got)
			}
		}
	}
}

func TestDotsAreExactOnWholeNumbers(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 9))
	whole := func(n int) []float64 {
		x, _ := guarded(t, rng, n)
		for i := range x {
			x[i] = float64(rng.IntN(2001) - 1000)
		}
		return x
	}
	for n := range 70 {
		x, cols := whole(n), make([][]float64, n%11)
		want := make([]float64, len(cols))
		for k := range cols {
			cols[k] = whole(n)
			for i, v := range x {
				want[k] += v * cols[k][i]
			}
		}
		got, untouched := guarded(t, rng, len(cols))
		Dots(got, x, cols)
		require.Equal(t, want, got, n)
		untouched()
	}
}
