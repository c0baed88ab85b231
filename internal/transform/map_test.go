package transform

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"
)

func TestBlocksHaveTheirInverseAndJacobian(t *testing.T) {
	bounds := slices.Concat(
		NewBlock(Simplex, 4, unit), NewBlock(Ordered, 3, Bound{}), NewBlock(Ordered, 3, Range(-1, 2)),
		NewBlock(Ordered, 2, Range(math.Inf(-1), 5)), NewBlock(Simplex, 2, unit),
	)
	m := New(bounds, []float64{0.1, 0.2, 0.3, 0.4, -20, 0, 20, -0.99999, 0.5, 1.99999, -1e6, 4.999, 0.5, 0.5})
	d := len(m.Free())
	moving := func(dst, y []float64) {
		x := m.User(y)
		for i, j := range m.Free() {
			dst[i] = x[j]
		}
	}
	rng := rand.New(rand.NewPCG(1, 1))
	x, y, jacobian := make([]float64, m.Dim()), make([]float64, d), mat.NewDense(d, d, nil)
	for range 200 {
		for i := range y {
			y[i] = rng.NormFloat64() / 8
		}
		logJac := m.ToUser(x, y)
		require.InDeltaSlice(t, y, m.FromUser(x), 1e-9)
		fd.Jacobian(jacobian, moving, y, &fd.JacobianSettings{Formula: fd.Central})
		logDet, _ := mat.LogDet(jacobian)
		require.InDelta(t, logDet, logJac, 1e-5)
	}
}

func TestATieFromRoundingIsImpossible(t *testing.T) {
	m := New(NewBlock(Ordered, 2, Bound{}), []float64{0, 1})
	require.Equal(t, math.Inf(-1), m.ToUser(make([]float64, 2), []float64{1, -50}))
}
