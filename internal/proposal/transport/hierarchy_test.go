package transport

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/regime"
)

// TestAHierarchysNeckIsFittedBeyondTheDraws fits to draws whose log spread is within
// about 0.7 of zero, and looks at exact draws five times as far down.
func TestAHierarchysNeckIsFittedBeyondTheDraws(t *testing.T) {
	const groups = 48
	rng := rand.New(rand.NewPCG(1, 1))
	draw := func(logSpread float64) []float64 {
		y := []float64{logSpread, 0.3 * rng.NormFloat64()}
		for j := range groups {
			data, datum := 0.1*float64(1+j%6), 2*math.Sin(float64(j)) // The precision of a group's data, and their mean.
			precision := math.Exp(-2*logSpread) + data
			y = append(y, y[1]+data/precision*(datum-y[1])+rng.NormFloat64()/math.Sqrt(precision))
		}
		return y
	}
	graph := regime.Graph{{1}, {0}}
	for j := range groups {
		graph = append(graph, []int{0, 1})
		graph[0], graph[1] = append(graph[0], 2+j), append(graph[1], 2+j)
	}
	draws := make([][]float64, 4000)
	for i := range draws {
		draws[i] = draw(0.3 * rng.NormFloat64())
	}
	c := Defaults().FitCurved(draws, float64(len(draws)), graph, false)
	require.NotNil(t, c)
	assert.Equal(t, 0, c.Rows[c.Rows[len(c.Rows)-1].Spread[0].A].Coord, "the last group's spread follows the hyperparameter")

	// meanSquare is 1 if the groups' rows are right.
	meanSquare := func(m Map) (total float64) {
		z, u := make([]float64, 2+groups), make([]float64, 2+groups)
		for range 100 {
			m.Inverse(z, draw(-3.5), u)
			total += floats.Dot(z[3:], z[3:]) / (groups - 1) / 100
		}
		return total
	}
	assert.InDelta(t, 0, math.Log(meanSquare(c)), math.Log(1.5))

	bulk := c.clone() // With the slope that the draws show, the scale in the neck is far out.
	for j := range bulk.Rows {
		if r := &bulk.Rows[j]; r.hasHierarchyForm() {
			r.Spread = slices.Clone(r.Spread[:1])
			r.Spread[0].Coef *= 0.75
		}
	}
	assert.Greater(t, math.Abs(math.Log(meanSquare(bulk))), math.Log(1.5))
}

// A group with much data lies many of its own standard deviations from the group mean, so a change of its
// scale also moves its mean. The bystander interacts with the groups, but not with their spread.
func TestEveryGroupAndNothingElseGetsTheHierarchyForm(t *testing.T) {
	const groups, bystander = 40, 2
	graph := regime.Graph{{1}, {0}, {}}
	for j := range groups {
		graph = append(graph, []int{0, 1, bystander})
		for hub := range 3 {
			graph[hub] = append(graph[hub], 3+j)
		}
	}
	for seed := range uint64(5) {
		rng := rand.New(rand.NewPCG(seed, 1))
		draws := make([][]float64, 2000)
		for i := range draws {
			y := []float64{0.3 * rng.NormFloat64(), 0.3 * rng.NormFloat64(), rng.NormFloat64()}
			for j := range groups {
				data, datum := 0.1, 2*math.Sin(float64(j))
				if j%10 == 9 {
					data = 8
				}
				precision := math.Exp(-2*y[0]) + data
				y = append(y, y[1]+data/precision*(datum-y[1])+rng.NormFloat64()/math.Sqrt(precision))
			}
			draws[i] = y
		}
		c := Defaults().FitCurved(draws, float64(len(draws)), graph, false)
		require.NotNil(t, c)
		for _, r := range c.Rows {
			assert.Equal(t, r.Coord > bystander, r.hasHierarchyForm(), "seed %d, coordinate %d", seed, r.Coord)
		}
	}
}

func TestOnlyAHeavyTailIsStretched(t *testing.T) {
	shape := Shape{Unit: 1, Left: 2, Right: 0.5}
	shape.stretchTails(2)
	assert.Equal(t, Shape{Unit: 1, Left: 3, Right: 0.5}, shape)
}
