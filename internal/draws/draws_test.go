package draws

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/stattest"
	"github.com/nurs/nurs/internal/transform"
)

func TestATraceSavesEveryDrawAndHoldsAnEvenSample(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, limit := range []int{0, 16} {
		trace := NewTrace(1, limit, true)
		var all, saved []float64
		for i := range 1000 {
			all = append(all, float64(i))
			trace.Keep(all[i:])
			if rng.IntN(20) == 0 {
				saved = append(saved, trace.TakeUnsaved()...)
			}
		}
		assert.Equal(t, all, append(saved, trace.TakeUnsaved()...))
		assert.EqualValues(t, len(all), trace.Count())
		held := Tables([]Trace{*trace})[0]
		assert.Equal(t, Table{1, all}.Every(int(trace.stride)), held)
		assert.True(t, limit == 0 || held.Rows() < limit)
	}
}

func TestTracesOfUnequalLengthAreThinnedAlike(t *testing.T) {
	traces := []Trace{*NewTrace(1, 4, false), *NewTrace(1, 4, false)}
	for c, n := range []int{3, 5} {
		for i := range n {
			traces[c].Restore([]float64{float64(i)})
		}
	}
	assert.Equal(t, []Table{{1, []float64{0, 2}}, {1, []float64{0, 2, 4}}}, Tables(traces))
}

func TestAColumnSkipsEmptyChainsAndCutsTheRest(t *testing.T) {
	wide := mat.NewDense(3, 3, []float64{1, 2, 0, 3, 4, 0, 5, 6, 0})
	chains := []*mat.Dense{wide.Slice(0, 3, 0, 2).(*mat.Dense), nil, mat.NewDense(2, 2, []float64{7, 8, 9, 10})}
	x, n := new(Analyser).Column(TablesOf(chains, 2), 1)
	assert.Equal(t, []float64{2, 4, 8, 10}, x)
	assert.Equal(t, 2, n)
}

func TestUnwrappingJoinsAPeakWhereverItLies(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	circle := transform.Bound{Kind: transform.Periodic, Hi: 2 * math.Pi}
	const n, sd = 2000, 0.3
	for centre := 0.0; centre < circle.Hi; centre += 0.2 {
		x := make([]float64, n)
		for i := range x {
			x[i], _ = circle.ToUser(centre + sd*rng.NormFloat64())
		}
		SeamOf(x, circle).Unwrap(x)
		mean, spread := stat.MeanStdDev(x, nil)
		limit := stattest.Limit * sd / math.Sqrt(n)
		require.InDelta(t, 0, transform.Wrap(mean-centre, circle.Hi), limit, "centre %v", centre)
		require.InDelta(t, sd, spread, limit, "centre %v", centre)
	}
}
