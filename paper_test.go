package nurs_test

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/stattest"
)

// infiniteOrbit is NURS with the whole lattice as its orbit, along a line on
// which the target is Gaussian: Algorithm 5 if the shift is adjusted, and
// Algorithm 4 if not.
type infiniteOrbit struct {
	line     distuv.Normal // of the displacement
	h        float64
	adjusted bool
}

// lattice returns the points of s + hZ that have any mass, and their law.
func (o infiniteOrbit) lattice(s float64) (points, probs []float64) {
	reach := math.Ceil(10*o.line.Sigma/o.h) + 1
	centre := math.Round((o.line.Mu - s) / o.h)
	for k := centre - reach; k <= centre+reach; k++ {
		points = append(points, s+k*o.h)
		probs = append(probs, o.line.LogProb(s+k*o.h))
	}
	total := floats.LogSumExp(probs)
	for i := range probs {
		probs[i] = math.Exp(probs[i] - total)
	}
	return points, probs
}

// selectAt returns the displacement at quantile u of the lattice with shift s.
func (o infiniteOrbit) selectAt(s, u float64) float64 {
	points, probs := o.lattice(s)
	for i, p := range probs {
		u -= p
		if u < 0 {
			return points[i]
		}
	}
	return points[len(points)-1]
}

func (o infiniteOrbit) displacement(rng *rand.Rand) float64 {
	s := (rng.Float64() - 0.5) * o.h
	if o.adjusted && rng.Float64() >= math.Exp(o.line.LogProb(s)-o.line.LogProb(0)) {
		s = 0
	}
	return o.selectAt(s, rng.Float64())
}

// distanceToExact returns the total variation distance between Algorithm 4's
// displacement and Hit-and-Run's, by quadrature over the shift.
func (o infiniteOrbit) distanceToExact() float64 {
	return quad.Fixed(func(s float64) (sum float64) {
		points, probs := o.lattice(s)
		for i, t := range points {
			sum += math.Abs(probs[i]/o.h-o.line.Prob(t)) / 2
		}
		return sum
	}, -o.h/2, o.h/2, 400, nil, 0)
}

// TestShiftAcceptanceBound checks Lemma 1 on the standard normal, where the
// modulus of its statement is r²/2, from the mode and from far in the tail.
func TestShiftAcceptanceBound(t *testing.T) {
	for _, h := range []float64{0.1, 1, 4} {
		for _, from := range []float64{0, 1, 50} {
			s := nurs.Sampler{Target: normal, Spacing: h, MaxDoublings: 1, Src: rand.NewPCG(1, 1)}
			accepted := make([]float64, 5000)
			for i := range accepted {
				stats, err := s.Step([]float64{from, 0})
				require.NoError(t, err)
				accepted[i] = indicator(stats.ShiftAccepted)
			}
			mean, se := stattest.Mean(accepted)
			assert.GreaterOrEqual(t, mean+stattest.Limit*se, math.Exp(-h*h/8)/2, "h = %v from %v", h, from)
			if h == 4 && from == 50 {
				assert.Less(t, mean, 0.6, "far out, half of the shifts go downhill")
			}
		}
	}
}

// TestSmallSpacingApproachesHitAndRun checks Theorem 3 in one dimension, where
// its bound is 2h·E|∇log μ| = 2h·√(2/π).
func TestSmallSpacingApproachesHitAndRun(t *testing.T) {
	last := 1.0
	for _, h := range []float64{8, 4, 2, 1, 0.5, 0.1} {
		distance := infiniteOrbit{line: distuv.Normal{Mu: -0.7, Sigma: 1}, h: h}.distanceToExact()
		assert.Less(t, distance, 2*h*math.Sqrt(2/math.Pi))
		assert.Less(t, distance, max(last, 1e-12), "h = %v", h)
		last = distance
	}

	// The production kernel's one step is then an exact draw, as far as one can tell.
	oneStep := func(h float64) float64 {
		s := nurs.Sampler{Target: normal, Spacing: h, Threshold: 1e-6, MaxDoublings: 16, Src: rand.NewPCG(2, 2)}
		u := make([]float64, 5000)
		for i := range u {
			x := []float64{0.7}
			_, err := s.Step(x)
			require.NoError(t, err)
			u[i] = distuv.UnitNormal.CDF(x[0])
		}
		return stattest.UniformP(u)
	}
	assert.Greater(t, oneStep(0.02), stattest.Alpha)
	assert.Less(t, oneStep(4), stattest.Alpha)
}

// TestLargeSpacingApproachesARandomWalk compares squared jumps with those of
// the Metropolis shift alone, which quadrature gives.
func TestLargeSpacingApproachesARandomWalk(t *testing.T) {
	const from = 0.7
	for h, alike := range map[float64]bool{1: false, 20: true} {
		walk := quad.Fixed(func(s float64) float64 {
			return s * s * min(1, math.Exp((from*from-(from+s)*(from+s))/2)) / h
		}, -h/2, h/2, 2000, nil, 0)

		rng := rand.New(rand.NewPCG(3, 3))
		s := nurs.Sampler{Target: normal, Spacing: h, MaxDoublings: 6, Src: rng}
		algorithm5 := infiniteOrbit{distuv.Normal{Mu: -from, Sigma: 1}, h, true}
		finite := make([]float64, 40_000)
		infinite := make([]float64, 40_000)
		for i := range finite {
			x := []float64{from}
			_, err := s.Step(x)
			require.NoError(t, err)
			finite[i] = x[0] - from
			infinite[i] = algorithm5.displacement(rng)
		}
		for _, jumps := range [][]float64{finite, infinite} {
			z := stattest.Z(jumps, func(v float64) float64 { return v * v }, walk)
			assert.Equal(t, alike, z < stattest.Limit, "h = %v: z = %v", h, z)
		}
	}
}

// TestCoupledChainsContract checks Theorem 2 for N(0, diag(sd²)). Two copies of
// Algorithm 4 share the direction and the selection, and have shifts that put
// their lattices at the same offset from the mean of each one's line.
func TestCoupledChainsContract(t *testing.T) {
	const h, n = 0.7, 20_000
	sd := []float64{1, 0.5, 3}
	a := []float64{1, -1, 4}
	b := []float64{-0.5, 0.3, -2}
	whiten := func(v []float64) []float64 { return floats.DivTo(make([]float64, 3), v, sd) }
	gap := whiten(floats.SubTo(make([]float64, 3), a, b))

	run := func(aligned bool) (ratios, slowest []float64, worst float64) {
		rng := rand.New(rand.NewPCG(4, 4))
		dir := make([]float64, 3)
		for range n {
			nurs.UniformSphere{}.Rand(dir, rng)
			w := whiten(dir)
			ww := floats.Dot(w, w)
			along := func(x []float64) infiniteOrbit {
				return infiniteOrbit{line: distuv.Normal{Mu: -floats.Dot(whiten(x), w) / ww, Sigma: 1 / math.Sqrt(ww)}, h: h}
			}
			oa := along(a)
			ob := along(b)
			u := rng.Float64()
			sa := (rng.Float64() - 0.5) * h
			sb := sa
			if aligned {
				sb = math.Remainder(sa+ob.line.Mu-oa.line.Mu, h)
			}
			after := floats.AddScaledTo(make([]float64, 3), gap, oa.selectAt(sa, u)-ob.selectAt(sb, u), w)
			projected := floats.AddScaledTo(make([]float64, 3), gap, -floats.Dot(gap, w)/ww, w)
			worst = max(worst, floats.Distance(after, projected, 2))
			ratios = append(ratios, floats.Dot(after, after)/floats.Dot(gap, gap))
			slowest = append(slowest, w[2]*w[2]/ww) // The infimum in λ is at the longest axis.
		}
		return ratios, slowest, worst
	}

	ratios, slowest, worst := run(true)
	assert.Less(t, worst, 1e-9, "the gap loses exactly its part along the direction")
	ratio, se := stattest.Mean(ratios)
	twiceLambda, _ := stattest.Mean(slowest)
	assert.Less(t, math.Sqrt(ratio+stattest.Limit*se), 1-twiceLambda/2)

	_, _, worst = run(false)
	assert.Greater(t, worst, 0.1, "unaligned lattices do not couple")
}

// TestDrawsWithASpacingNeverChange holds the digests of the release's draws.
func TestDrawsWithASpacingNeverChange(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		t.Skip("other CPUs fuse products with sums, and so round differently")
	}
	shaped, err := nurs.Preconditioned(mat.NewDiagDense(3, []float64{1, 4, 0.25}))
	require.NoError(t, err)
	for want, s := range map[string]*nurs.Sampler{
		"081c9b27a14843dc": {Target: normal, Spacing: 0.1},
		"a566f51e53b32a7d": {Target: normal, Spacing: 0.5, Threshold: 0.1, Direction: shaped},
		"166de1ea28b4bf46": {Target: halfNormal, Spacing: 0.01, Threshold: 0.01, MaxDoublings: 11, Workers: 2},
		"0c7135b13735e430": {Target: &batched{LogDensity: halfNormal}, Spacing: 2, MaxDoublings: 3},
		"36bce096bda610b5": {Target: sphere{}, Spacing: 0.2, Threshold: 0.01, Direction: nurs.CoordinateAxes{}},
	} {
		s.Initial = []float64{1, -2, 0.5}
		s.Src = rand.NewPCG(1, 2)
		digest := sha256.New()
		for range 2 {
			require.NoError(t, binary.Write(digest, binary.LittleEndian, draw(t, s, 100, 3).RawMatrix().Data))
		}
		assert.Equal(t, want, fmt.Sprintf("%.8x", digest.Sum(nil)))
	}
}
