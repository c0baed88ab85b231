package nurs

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/transform"
)

func TestQueriesAgreeWithTheSummary(t *testing.T) {
	const n, outputs = 40, 1000
	rng := rand.New(rand.NewPCG(1, 2))
	r := &Result{Names: []string{"x", "angle", "k"}}
	r.bounds = []transform.Bound{{}, {Kind: transform.Periodic, Hi: 360}, {Kind: transform.Integer, Hi: 999}}
	for range 2 {
		m := mat.NewDense(n, 3, nil)
		for i := range n {
			m.SetRow(i, []float64{rng.NormFloat64(), math.Mod(360+5*rng.NormFloat64(), 360), float64(rng.IntN(999))})
		}
		r.Chains = append(r.Chains, m)
		r.Derived = append(r.Derived, mat.NewDense(n, outputs, nil))
	}
	for j := range outputs {
		r.DerivedNames = append(r.DerivedNames, fmt.Sprintf("y[%d]", j))
	}
	for _, row := range r.Summary().Rows[:4] {
		q, err := r.Quantiles(row.Name, 0.05, 0.5, 0.95)
		require.NoError(t, err)
		require.Equal(t, []float64{row.Q5, row.Q50, row.Q95}, q)
		x, err := r.Draws(row.Name)
		require.NoError(t, err)
		require.Len(t, x, 2*n)
		require.InDelta(t, row.Mean, stat.Mean(x, nil), 1e-9)
	}
	_, err := r.Draws("z")
	require.ErrorContains(t, err, `"z"`)
	_, err = r.Quantiles("x", 95)
	require.ErrorContains(t, err, "95")
	require.Less(t, strings.Count(r.String(), "\n"), 40)
	require.Contains(t, r.String(), "30 of 1003")
	require.Contains(t, r.String(), "Not converged")
}
