package oracle

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// eager is a Prefetcher that runs each task at once. It notes the chance of each point.
type eager struct {
	chances map[float64]float64
	open    int // the tasks that have not been stopped
}

func (e *eager) prefetch(chance float64, task func(Density)) (stop func()) {
	e.open++
	task(Plain(1, func(y []float64) float64 {
		e.chances[y[0]] = chance
		return y[0]
	}).density)
	return func() { e.open-- }
}

func withEager() (*Oracle, *eager) {
	e := &eager{chances: map[float64]float64{}}
	return &Oracle{density: identity, ahead: Prefetcher(e.prefetch).ahead}, e
}

func TestWorkAheadCostsTheStepNothingAndKeepsItsCoordinates(t *testing.T) {
	o, e := withEager()
	count(o, 2)
	lifted := o.Through(1, func(y, v []float64) float64 {
		y[0] = 10 + v[0]
		return 0
	})
	lifted.Ahead(0.5, func(spare *Oracle) {
		count(spare, 1)
		spare.Ahead(0.5, func(spare *Oracle) { spare.Points([][]float64{{7}}) })
	})
	assert.Equal(t, map[float64]float64{10: 0.5, 17: 0.25}, e.chances)
	assert.EqualValues(t, 2, o.Used())
}

func TestTasksApartGiveTheSameWithAndWithoutPrefetching(t *testing.T) {
	task := func(o *Oracle, i int) int64 {
		count(o, i+1)
		return o.Used()
	}
	o, e := withEager()
	count(o, 1)
	assert.Equal(t, []int64{1, 2, 3}, Apart(o, 3, task))
	assert.Equal(t, []int64{1, 2, 3}, Apart(&Oracle{density: identity}, 3, task))
	assert.EqualValues(t, 7, o.Used())
	assert.Equal(t, map[float64]float64{0: 1, 1: 1, 2: 1}, e.chances)
	assert.Zero(t, e.open)
}

func TestUntilPaysOnlyForThePointsThatItReaches(t *testing.T) {
	o, e := withEager()
	o.Until(4, func(y []float64, i int) { y[0] = float64(i) }, 0.5, func(_ int, logP float64) bool { return logP == 1 })
	assert.EqualValues(t, 2, o.Used())
	assert.Equal(t, map[float64]float64{1: 0.5, 2: 0.25, 3: 0.125}, e.chances)
	assert.Zero(t, e.open)
}
