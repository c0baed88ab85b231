package nurs

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/stattest"
)

// ladderStep is ladder.step, or a deliberate error in its place.
type ladderStep func(l *ladder, forward uint64, c coin) (linePoint, Stats, error)

// uncorrected is ladder.step without its Metropolis test.
func uncorrected(l *ladder, forward uint64, c coin) (linePoint, Stats, error) {
	fit, err := l.fit(l.known[0])
	if err != nil {
		return linePoint{}, Stats{}, err
	}
	return l.orbitStep(fit+drawMiss(c), forward, c)
}

// ladderMatrix returns the transition matrix of the production code, by trying
// every outcome of its coin. The density is zero between the cells, and g is four
// cells, so the spacings that move are 1, 4, 16 and 64 cells.
func ladderMatrix(t *testing.T, g grid, doublings int, cut float64, step ladderStep) *mat.Dense {
	const origin, cellsInG = 1000, 4
	target := LogDensityFunc(func(x []float64) float64 {
		if x[0] != math.Round(x[0]) {
			return math.Inf(-1)
		}
		return math.Log(g.at(int(x[0]) - origin))
	})
	s := &Sampler{Target: target, MaxDoublings: doublings, Threshold: cut}
	require.NoError(t, s.prepare(1))
	s.line.dir[0] = cellsInG
	p := mat.NewDense(len(g), len(g), nil)
	for i := range g {
		for forward := uint64(0); forward < 1<<doublings && g[i] > 0; forward++ {
			for c, more := (&everyCoin{prob: 1}), true; more; more = c.next() {
				require.NoError(t, s.ladder.through([]float64{origin + float64(i)}, math.Log(g[i])))
				to, _, err := step(&s.ladder, forward, c)
				require.NoError(t, err)
				p.RawRowView(i)[i+int(math.Round(cellsInG*to.t))] += math.Ldexp(c.prob, -doublings)
			}
		}
	}
	return p
}

func TestTheLocalSpacingIsReversibleByEnumeration(t *testing.T) {
	grids := testGrids(61)
	grids["spike"] = newGrid(61, func(x float64) float64 { return bump(x, 0, 3) + 20*bump(x, 1, 0.2) })
	for name, g := range grids {
		for doublings, cut := range map[int]float64{1: 0.6, 2: localCut, 3: 0.3} {
			id := fmt.Sprint(name, doublings)
			p := ladderMatrix(t, g, doublings, cut, (*ladder).step)
			assert.Less(t, g.imbalance(p), 1e-12, id)
			assert.Less(t, g.drift(p), 1e-12, id)
		}
	}
	for _, name := range []string{"spike", "walls"} { // On these, the rung that fits differs from place to place.
		g := grids[name]
		assert.Greater(t, g.drift(ladderMatrix(t, g, localDoublings, localCut, uncorrected)), 1e-3, name)
	}
}

// smallFunnel has x[0] ~ N(0, 1) and x[1] ~ N(0, exp(2·x[0])).
func smallFunnel(x []float64) float64 {
	z := x[1] * math.Exp(-2*x[0])
	return -x[0]*x[0]/2 - 2*x[0] - z*z/2
}

// afterOneStep moves many exact draws of smallFunnel once each. It returns the least p-value
// that the standardised coordinates are still normal, and the greatest z-score of the
// mean change in one of them or in its square.
func afterOneStep(move func(x []float64)) (p, z float64) {
	const n = 60_000
	rng := rand.New(rand.NewPCG(1, 1))
	var levels [2][]float64
	var changes [4][]float64
	for range n {
		before := []float64{rng.NormFloat64(), rng.NormFloat64()}
		x := []float64{before[0], before[1] * math.Exp(2*before[0])}
		move(x)
		for j, after := range []float64{x[0], x[1] * math.Exp(-2*x[0])} {
			levels[j] = append(levels[j], distuv.UnitNormal.CDF(after))
			changes[j] = append(changes[j], after-before[j])
			changes[2+j] = append(changes[2+j], after*after-before[j]*before[j])
		}
	}
	for _, change := range changes {
		mean, se := stattest.Mean(change)
		z = max(z, math.Abs(mean)/se)
	}
	return min(stattest.UniformP(levels[0]), stattest.UniformP(levels[1])), z
}

func TestOneLocalStepKeepsExactDrawsExact(t *testing.T) {
	target := LogDensityFunc(smallFunnel)
	ensemble, err := Differences(mat.NewDense(3, 2, []float64{0, 0, 1, 3, -2, 0.1}))
	require.NoError(t, err)
	shaped, err := Preconditioned(mat.NewSymDense(2, []float64{1, 0.5, 0.5, 9}))
	require.NoError(t, err)
	for name, s := range map[string]*Sampler{
		"sphere":         {},
		"axes":           {Direction: CoordinateAxes{}},
		"preconditioned": {Direction: shaped, MaxDoublings: 5, Threshold: 0.05},
		"differences":    {Direction: ensemble},
		"learned":        {Direction: axes{mat.NewDense(2, 2, []float64{1, 0.3, 0, 2})}},
	} {
		s.Target, s.Src = target, rand.NewPCG(2, 2)
		p, z := afterOneStep(func(x []float64) {
			_, err := s.Step(x)
			require.NoError(t, err)
		})
		assert.Greater(t, p, stattest.Alpha, name)
		assert.Less(t, z, stattest.Limit, name)
	}

	s := &Sampler{Target: target, Src: rand.NewPCG(2, 2)}
	require.NoError(t, s.prepare(2))
	_, z := afterOneStep(func(x []float64) {
		rng := s.kernel.rng
		UniformSphere{}.Rand(s.line.dir, rng.Rand)
		require.NoError(t, s.ladder.through(x, smallFunnel(x)))
		to, _, err := uncorrected(&s.ladder, rng.Uint64(), rng)
		require.NoError(t, err)
		floats.AddScaled(x, to.t, s.line.dir)
	})
	assert.Greater(t, z, stattest.Limit, "no correction")
}

func TestLearnedAxesEachComeOnceInASweep(t *testing.T) {
	const dim = 4
	s := &Sampler{Target: LogDensityFunc(floats.Sum), Src: rand.NewPCG(1, 1)}
	require.NoError(t, s.prepare(dim))
	firsts := make([]float64, dim)
	for range 1000 {
		sum := make([]float64, dim)
		for turn := range dim {
			s.nextAxis(s.line.dir, unitAxes(dim))
			floats.Add(sum, s.line.dir)
			if turn == 0 {
				floats.Add(firsts, s.line.dir)
			}
		}
		require.Equal(t, slices.Repeat([]float64{1}, dim), sum)
	}
	assert.Greater(t, stattest.ChiSquareP(firsts, slices.Repeat([]float64{1.0 / dim}, dim)), stattest.Alpha)
}
