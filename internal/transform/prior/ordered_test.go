package prior

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/transform"
)

func TestTheChanceOfAnOrder(t *testing.T) {
	// rising returns exponentials with the rates 1 to n. Each is the least of those from it on
	// with a chance in proportion to its rate.
	rising := func(n int) (laws []Law, logChance float64) {
		for k := 1; k <= n; k++ {
			laws = append(laws, distuv.Exponential{Rate: float64(k)})
			logChance += math.Log(float64(2*k) / float64((n+k)*(n-k+1)))
		}
		return laws, logChance
	}
	check := func(laws []Law, want float64) {
		t.Helper()
		var cuts []*Cut
		for _, law := range laws {
			c, err := New(law, math.Inf(-1), math.Inf(1))
			require.NoError(t, err)
			cuts = append(cuts, c)
		}
		members, err := NewOrdered(cuts, transform.NewBlock(transform.Ordered, len(laws), transform.Bound{}))
		require.NoError(t, err)
		// This is a thirtieth of the usual Monte Carlo error of an evidence.
		assert.InDelta(t, want, members[0].logShare*float64(len(laws)), 0.001, "%d priors", len(laws))
	}
	check(rising(3))
	check(rising(20))
	logOrders, _ := math.Lgamma(transform.MaxBlock + 1)
	check(slices.Repeat([]Law{distuv.UnitNormal}, transform.MaxBlock), -logOrders)
	check([]Law{distuv.Normal{Mu: 5, Sigma: 1}, distuv.UnitNormal}, math.Log(distuv.UnitNormal.CDF(-5/math.Sqrt2)))
	check([]Law{distuv.Normal{Mu: 1, Sigma: 1e-6}, distuv.UnitNormal}, math.Log(distuv.UnitNormal.CDF(-1)))
	check([]Law{distuv.Uniform{Max: 1}, distuv.Uniform{Min: 5, Max: 6}}, 0)
	check([]Law{distuv.LogNormal{Mu: 3, Sigma: 8}, distuv.LogNormal{Sigma: 6}}, math.Log(distuv.UnitNormal.CDF(-0.3)))
}
