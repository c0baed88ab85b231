package runtest_test

import (
	"context"
	"fmt"
	"reflect"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs"
)

// gonum's sums round by the alignment of their argument.
func TestWorkersDoNotChangeHowTheModelsSumsRound(t *testing.T) {
	t.Parallel()
	for _, size := range [][2]int{{2, 11}, {3, 3}, {5, 7}} {
		var misaligned atomic.Int64
		opts := nurs.Options{MaxEvals: 1500}
		model := nurs.SimulatorFunc(func(_ context.Context, x, outputs []float64) (float64, error) {
			if opts.Workers > 1 {
				time.Sleep(200 * time.Microsecond) // Workers share the points only of a slow model.
			}
			if (reflect.ValueOf(x).Pointer()|reflect.ValueOf(outputs).Pointer())%16 != 0 {
				misaligned.Add(1)
			}
			for i := range outputs {
				outputs[i] = x[i%len(x)] * x[i%len(x)] / float64(3+i)
			}
			total := floats.Sum(x)
			return -floats.Sum(outputs) - total*total/7, nil
		})
		for i := range size[1] {
			opts.Outputs = append(opts.Outputs, fmt.Sprint("y", i))
		}
		want := mustRun(t, model, make([]float64, size[0]), opts)
		opts.Workers = 4
		requireSameDraws(t, want, mustRun(t, model, make([]float64, size[0]), opts))
		assert.Zero(t, misaligned.Load(), size)
	}
}
