package nurs_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/stattest"
)

// ridge is a normal whose neighbouring coordinates are correlated.
type ridge struct {
	mean, sd    []float64
	correlation float64
}

// randomRidge has sds from 1e-6 to 1e6, a correlation from 0.9 to 0.9999, and a mean that is
// up to 1e4 sds from the origin.
func randomRidge(dim int, rng *rand.Rand) ridge {
	r := ridge{correlation: 1 - math.Pow(10, -1-3*rng.Float64())}
	for range dim {
		sd := math.Pow(10, 12*rng.Float64()-6)
		r.sd = append(r.sd, sd)
		r.mean = append(r.mean, 1e4*sd*(2*rng.Float64()-1))
	}
	return r
}

func (r ridge) LogProb(x []float64) (logProb float64) {
	last, variance := 0.0, 1.0
	for j := range x {
		z := (x[j] - r.mean[j]) / r.sd[j]
		logProb -= (z - r.correlation*last) * (z - r.correlation*last) / (2 * variance)
		last, variance = z, 1-r.correlation*r.correlation
	}
	return logProb
}

func TestWarmupLearnsARidgeFromAFarStart(t *testing.T) {
	const sweeps = 2000
	for seed := range uint64(12) {
		rng := rand.New(rand.NewPCG(seed, 1))
		dim := 1 + int(seed)%8
		target := randomRidge(dim, rng)
		s := &nurs.Sampler{Target: target, Initial: make([]float64, dim), Src: rng}
		require.NoError(t, s.Warmup(500*dim))
		draws := draw(t, s, sweeps*dim, dim)
		for j, row := range nurs.Summarize([]*mat.Dense{draws}, nil).Rows {
			assert.Less(t, stattest.MomentZ(mat.Col(nil, j, draws), target.mean[j], target.sd[j]), stattest.Limit, "seed %d", seed)
			assert.Greater(t, row.ESSBulk, sweeps/4.0, "seed %d", seed)
		}
	}
}

func TestAfterWarmupTheKernelIsFixedAndMayBeShared(t *testing.T) {
	target := ridge{[]float64{50, -50}, []float64{1e-3, 10}, 0.99}
	for _, spacing := range []float64{0, 1.5} {
		src := rand.NewPCG(1, 1)
		s := &nurs.Sampler{Target: target, Initial: []float64{0, 0}, Spacing: spacing, Threshold: 0.1, MaxDoublings: 3, Src: src}
		require.NoError(t, s.Warmup(1000))
		assert.Equal(t, []float64{0, 0}, s.Initial)
		draws := draw(t, s, 5000, 2)
		assert.Greater(t, target.LogProb(draws.RawRowView(0)), -10.0, "Sample goes on from the warm-up's end")
		assert.Less(t, stattest.MomentZ(mat.Col(nil, 1, draws), -50, 10), stattest.Limit)

		twin := *src
		other := &nurs.Sampler{Target: target, Initial: draws.RawRowView(4999), Spacing: spacing, Threshold: 0.1, MaxDoublings: 3, Direction: s.Direction, Src: &twin}
		assert.Equal(t, draw(t, other, 100, 2), draw(t, s, 100, 2))
	}
}

// lineCounter counts the lines, and so the transitions, of a Sampler.
type lineCounter struct {
	sphere
	lines int
}

func (c *lineCounter) Line(x, dir []float64) func(dst, t []float64) {
	c.lines++
	return c.sphere.Line(x, dir)
}

func TestWarmupMakesSoManyTransitions(t *testing.T) {
	for _, steps := range []int{0, 1, 2, 3, 16, 100, 1001} {
		target := new(lineCounter)
		s := &nurs.Sampler{Target: target, Initial: make([]float64, 3), Src: rand.NewPCG(1, 1)}
		require.NoError(t, s.Warmup(steps))
		assert.Equal(t, steps, target.lines)
		assert.Equal(t, steps == 0, s.Direction == nil)
		draw(t, s, 10, 3)
	}
}

func TestWarmupNamesWhatIsWrong(t *testing.T) {
	start := []float64{-1, 0}
	for want, s := range map[string]*nurs.Sampler{
		"invalid Target":  {Initial: start},
		"invalid Initial": {Target: normal},
		"invalid Spacing": {Target: normal, Initial: start, Spacing: -1},
		"at (-1, 0)":      {Target: halfNormal, Initial: start},
		"+Inf":            {Target: normalExcept(1, inf, inf), Initial: start},
		"improper":        {Target: nurs.LogDensityFunc(func(x []float64) float64 { return -x[0] * x[0] }), Initial: start},
	} {
		s.Src = rand.NewPCG(1, 1)
		assert.ErrorContains(t, s.Warmup(1000), want)
		assert.Nil(t, s.Direction)
	}
	assert.ErrorContains(t, (&nurs.Sampler{Target: normal, Initial: start}).Warmup(-1), "invalid steps")
}

func TestTheSummaryOfAChainThatLackedWarmupSpeaksOfOneChain(t *testing.T) {
	s := &nurs.Sampler{Target: normal, Initial: []float64{1000}, Src: rand.NewPCG(1, 1)}
	text := nurs.Summarize([]*mat.Dense{draw(t, s, 100, 1)}, nil).String()
	assert.Contains(t, text, "The halves of the chain disagree")
	assert.Contains(t, text, "Too few effective draws")
	assert.NotContains(t, text, "MaxEvals")
}
