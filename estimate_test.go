package nurs

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// estimator gives each cell's density times one of some factors, whose mean is 1.
type estimator struct {
	grid
	factors []float64
	chances [][]float64 // by cell, of each factor
}

// skewedEstimator is sometimes zero and sometimes far too high, and more often so to the right.
func skewedEstimator(g grid) estimator {
	e := estimator{grid: g, factors: []float64{0, 1, 5}}
	for i := range g {
		high := 0.03 * float64(i+1)
		e.chances = append(e.chances, []float64{4 * high, 1 - 5*high, high})
	}
	return e
}

// state returns the index of a cell together with the factor of its estimate.
func (e estimator) state(cell, factor int) int { return cell*len(e.factors) + factor }

// extended returns the law of the states whose marginal is the density itself.
func (e estimator) extended() (law grid) {
	for cell, density := range e.grid {
		for k, factor := range e.factors {
			law = append(law, density*factor*e.chances[cell][k])
		}
	}
	return law
}

// eachDraw calls f with every way of estimating all the cells, and its chance.
func (e estimator) eachDraw(drawn []int, chance float64, f func(drawn []int, chance float64)) {
	cell := len(drawn)
	if cell == len(e.grid) {
		f(drawn, chance)
		return
	}
	for k := range e.factors {
		e.eachDraw(append(drawn, k), chance*e.chances[cell][k], f)
	}
}

// orbitMatrix returns the orbit step's transition matrix on the states. Every cell gets a new
// estimate. For the chain's own cell, kept chooses between that and the one that it had.
func (e estimator) orbitMatrix(kept func(had, drawn int) int) *mat.Dense {
	n := len(e.grid) * len(e.factors)
	p := mat.NewDense(n, n, nil)
	e.eachDraw(nil, 1, func(drawn []int, chance float64) {
		for cell := range e.grid {
			for had := 1; had < len(e.factors); had++ {
				factors := append([]int(nil), drawn...)
				factors[cell] = max(1, kept(had, drawn[cell]))
				estimates := make(grid, len(e.grid))
				for i, k := range factors {
					estimates[i] = e.grid[i] * e.factors[k]
				}
				step := textbook{grid: estimates, step: 1, cut: 0.05, doublings: 2, biased: true}
				for to, prob := range step.matrix().RawRowView(cell) {
					p.RawRowView(e.state(cell, had))[e.state(to, factors[to])] += chance * prob
				}
			}
		}
	})
	return p
}

func TestOrbitsAreExactForAnUnbiasedEstimate(t *testing.T) {
	e := skewedEstimator(grid{0.1, 0.4, 0.05, 0.3, 0.15})
	law := e.extended()
	for cell, density := range e.grid {
		assert.InDelta(t, density, floats.Sum(law[e.state(cell, 0):e.state(cell+1, 0)]), 1e-15)
	}
	keeping := func(had, _ int) int { return had }
	assert.Less(t, law.drift(e.orbitMatrix(keeping)), 1e-12)

	refreshing := func(_, drawn int) int { return drawn }
	assert.Greater(t, law.drift(e.orbitMatrix(refreshing)), 0.1, "a chain that estimates its own point again is not exact")
}
