package transport

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs/internal/regime"
)

func TestHyperparametersComeBeforeEveryMemberOfTheirGroup(t *testing.T) {
	const members, mean, scale = 40, 40, 41
	g := make(regime.Graph, members+2)
	influence := make([]float64, len(g))
	g[mean], g[scale] = []int{scale}, []int{mean}
	for j := range members {
		g[j] = []int{mean, scale}
		g[mean], g[scale] = append(g[mean], j), append(g[scale], j)
		influence[j] = 1 // Noise can rank a member above the mean.
	}
	order, parents := Settings{ParentBudget: 512, LeastBudgetShare: 1, Stop: never}.arrange(g, influence)
	assert.ElementsMatch(t, []int{mean, scale}, order[:2])

	hyperparameters := func(parents [][]int) int {
		c := &Curved{}
		for _, p := range parents {
			c.Rows = append(c.Rows, Row{Parents: p})
		}
		return c.Hyperparameters()
	}
	assert.Equal(t, 2, hyperparameters(parents))
	_, dense := Defaults().arrange(nil, influence)
	assert.Zero(t, hyperparameters(dense))
}

func TestRefineKeepsTheMapOnDrawsThatHaveHardlyMoved(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var draws [][]float64
	var logp []float64
	for range 1000 { // The first coordinate is stuck on a slope, five standard deviations out.
		y := []float64{5 + 0.3*rng.NormFloat64(), rng.NormFloat64()}
		draws = append(draws, y)
		logp = append(logp, -(y[0]*y[0]+y[1]*y[1])/2+rng.NormFloat64())
	}
	fitted := Defaults().FitCurved(draws, 1000, nil, false)
	require.NotNil(t, fitted)
	lost := func(weight float64) float64 {
		s := Defaults()
		s.RefineLikelihoodWeight, s.RefineStallRatio = weight, 1
		return Compare(fitted, draws, logp)[0].LogLik - Compare(s.Refine(fitted, draws, logp, 100, 1e7), draws, logp)[0].LogLik
	}
	assert.Less(t, lost(Defaults().RefineLikelihoodWeight), lost(0)/2)
}

func TestAFewEffectiveDrawsDoNotSpoilAGoodLinearMap(t *testing.T) {
	const d, ess = 60, 10
	exact := Diagonal(make([]float64, d), slices.Repeat([]float64{1}, d))
	draws, _ := sample(rand.New(rand.NewPCG(1, 1)), exact, d, ess)
	errors := func(chance float64) (sum float64) {
		s := Defaults()
		s.ChanceFactor = chance
		fit := s.RefitLinear(exact, draws, ess)
		for j, loc := range fit.Loc {
			sum += loc*loc + math.Pow(math.Log(fit.SD(j)), 2)
		}
		return sum
	}
	assert.Less(t, errors(Defaults().ChanceFactor), errors(0)/2)
}
