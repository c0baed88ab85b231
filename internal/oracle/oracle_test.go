package oracle

import (
	"io"
	"testing"

	"github.com/stretchr/testify/assert"
)

// identity is the density whose value is its one coordinate.
func identity(dst []float64, form func([]float64, int)) error {
	for i := range dst {
		form(dst[i:i+1], i)
	}
	return nil
}

func count(o *Oracle, n int) []float64 {
	return o.Eval(n, func(y []float64, i int) { y[0] = float64(i) })
}

func TestAFailureAbandonsTheStepAndEveryTaskOfIt(t *testing.T) {
	batches, unwound := 0, 0
	failing := func(dst []float64, form func([]float64, int)) error {
		batches++
		if batches == 2 {
			return io.EOF
		}
		return identity(dst, form)
	}
	err := Run(failing, nil, func(o *Oracle) {
		o.Together(3, func(o *Oracle, _ int) {
			defer func() { unwound++ }()
			assert.Equal(t, []float64{0, 1}, count(o, 2))
			count(o.Through(1, func(_, _ []float64) float64 { return 0 }), 1)
			t.Error("a task went on without its values")
		})
		t.Error("the step went on")
	})
	assert.Equal(t, io.EOF, err)
	assert.Equal(t, 3, unwound)
}

func TestAStepsOwnPanicIsNotTakenForAFailure(t *testing.T) {
	assert.PanicsWithValue(t, "a bug", func() {
		_ = Run(identity, nil, func(o *Oracle) { o.Together(2, func(*Oracle, int) { panic("a bug") }) })
	})
}

func TestThroughAddsTheJacobian(t *testing.T) {
	o := &Oracle{density: identity}
	lifted := o.Through(1, func(y, v []float64) float64 {
		y[0] = 10 * v[0]
		return 0.5
	})
	assert.Equal(t, []float64{0.5, 10.5}, count(lifted, 2))
	assert.EqualValues(t, 2, o.Used())
}

func TestTasksTogetherShareBatches(t *testing.T) {
	var sizes []int
	o := &Oracle{density: func(dst []float64, form func([]float64, int)) error {
		sizes = append(sizes, len(dst))
		return identity(dst, form)
	}}
	o.Together(3, func(o *Oracle, i int) {
		for range i + 1 {
			assert.Equal(t, []float64{0, 1}, count(o, 2))
		}
	})
	assert.Equal(t, []int{6, 4, 2}, sizes)
}
