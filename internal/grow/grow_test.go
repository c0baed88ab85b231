package grow

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/mixture"
	"github.com/nurs/nurs/internal/proposal/transport"
	"github.com/nurs/nurs/internal/stage"
	"github.com/nurs/nurs/internal/vec"
)

// The target is a normal, and a thin arm with a tenth of the mass.
func withArm(y []float64) float64 {
	unit := distuv.UnitNormal
	arm := distuv.Normal{Mu: 6, Sigma: 2}.LogProb(y[0]) + distuv.Normal{Mu: y[0] * y[0] / 20, Sigma: 0.1}.LogProb(y[1])
	return vec.LogAdd(math.Log(0.9)+unit.LogProb(y[0])+unit.LogProb(y[1]), math.Log(0.1)+arm)
}

func TestExploreWalksAlongAnArmAndFitCoversIt(t *testing.T) {
	rng, o := rand.New(rand.NewPCG(1, 1)), stage.NewOracle(stage.Plain(2, withArm), 1e5)
	tails := transport.StudentT{Nu: 30, Scale: 1}
	m := mixture.New(make(mixture.Space, 2)).WithMaps(transport.Diagonal([]float64{0, 0}, []float64{1, 1}), nil, [3]transport.StudentT{tails, tails, tails}, 1)
	ys, q := make([][]float64, 2000), m.Density()
	for i := range ys {
		ys[i] = make([]float64, 2)
		require.True(t, q.Draw(ys[i], rng))
	}
	draws, a := stage.Points(ys, o.List(ys)), new(Archive)
	a.Add(m, len(ys), draws)
	lacking := func(m *mixture.Mixture) (share float64) {
		mass, excess, _ := a.Weights(m, nil)
		for i, v := range excess {
			if v > 3 {
				share += mass[i]
			}
		}
		return share
	}
	found := a.Audit(o, m, draws, rng)
	assert.Greater(t, lacking(m), 0.05)
	assert.Less(t, lacking(a.Fit(m.With(found.Blobs, found.Shares), Draws{}, 6, rng)), 0.005)
}
