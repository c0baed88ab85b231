package oracle

import (
	"io"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

var identity = Plain(1, func(y []float64) float64 { return y[0] })

func count(o *Oracle, n int) []float64 {
	return o.Eval(n, func(y []float64, i int) { y[0] = float64(i) })
}

func TestABatchBeyondTheBudgetIsRefusedWholeAndForGood(t *testing.T) {
	o := New(identity, 5)
	assert.Equal(t, []float64{0, 1, 2}, count(o, 3))
	assert.False(t, o.Exhausted())
	assert.True(t, math.IsInf(count(o, 3)[0], -1))
	assert.True(t, math.IsInf(count(o, 1)[0], -1))
	assert.True(t, o.Exhausted())
	assert.EqualValues(t, 3, o.Used())
	assert.NoError(t, o.Err())
}

func TestAPartIsExhaustedByItselfOrWithItsParent(t *testing.T) {
	o := New(identity, 10)
	small, large := o.Part(2), o.Part(8)
	count(small, 3)
	assert.True(t, small.Exhausted())
	assert.False(t, o.Exhausted())

	count(o, 9)
	count(large, 2)
	assert.True(t, large.Exhausted())
}

func TestAFailureIsKeptAndExhausts(t *testing.T) {
	o := New(func([]float64, func([]float64, int)) error { return io.EOF }, 10)
	count(o.Part(5), 1)
	assert.Equal(t, io.EOF, o.Err())
	assert.True(t, o.Exhausted())
}

func TestThroughAddsTheJacobianAndPassesOnARefusal(t *testing.T) {
	o := New(identity, 3)
	lifted := o.Through(1, func(y, v []float64) float64 {
		y[0] = 10 * v[0]
		return 0.5
	})
	assert.Equal(t, []float64{0.5, 10.5}, count(lifted, 2))
	count(lifted, 2)
	assert.True(t, lifted.Exhausted() && o.Exhausted())
}

func TestTasksTogetherShareBatchesAndTheBudget(t *testing.T) {
	var sizes []int
	o := New(func(dst []float64, form func([]float64, int)) error {
		sizes = append(sizes, len(dst))
		return identity(dst, form)
	}, 11)
	var starved [3]bool
	o.Together(3, func(o *Oracle, i int) {
		for range i + 1 {
			if values := count(o, 2); !o.Exhausted() {
				assert.Equal(t, []float64{0, 1}, values)
			}
		}
		starved[i] = o.Exhausted()
	})
	assert.Equal(t, []int{6, 4}, sizes)
	assert.Equal(t, [3]bool{false, false, true}, starved)
	assert.True(t, o.Exhausted())
}
