package slice

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/stattest"
)

func TestOneSweepKeepsExactDrawsExact(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	modes := [2]distuv.Normal{{Mu: -2, Sigma: 1, Src: rng}, {Mu: 2, Sigma: 0.2, Src: rng}}
	pValue := func(power float64) float64 {
		f := func(x []float64) float64 { return power * math.Log(modes[0].Prob(x[0])+modes[1].Prob(x[0])) }
		u := make([]float64, 50_000)
		for i := range u {
			x := []float64{modes[rng.IntN(2)].Rand()}
			Sweep(f, x, f(x), 0.5, rng)
			u[i] = (modes[0].CDF(x[0]) + modes[1].CDF(x[0])) / 2
		}
		return stattest.UniformP(u)
	}
	assert.Greater(t, pValue(1), stattest.Alpha)
	assert.Less(t, pValue(0.7), stattest.Alpha, "a tempered kernel")
}
