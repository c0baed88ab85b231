//go:build long

package runtest_test

import (
	"context"
	"fmt"
	"runtime"
	"testing"

	"github.com/nurs/nurs"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The sample that the diagnostics keep would take 1.3 GB at its usual length.
func TestLongDiscardedDrawsWithManyOutputsTakeLittleMemory(t *testing.T) {
	const outputs, draws = 10_000, 16_000
	opts := nurs.Options{Chains: 1, Draws: draws, DiscardDraws: true}
	for i := range outputs {
		opts.Outputs = append(opts.Outputs, fmt.Sprint("y", i))
	}
	simulator := nurs.SimulatorFunc(func(_ context.Context, x, y []float64) (float64, error) {
		clear(y)
		return normal.LogProb(x), nil
	})
	var last runtime.MemStats
	opts.OnDraw = func(d nurs.Draw) error {
		if d.Index == draws-1 {
			runtime.GC()
			runtime.ReadMemStats(&last)
		}
		return nil
	}
	require.True(t, mustRun(t, simulator, []float64{0}, opts).Converged())
	require.Positive(t, last.HeapAlloc)
	assert.Less(t, last.HeapAlloc, uint64(8*outputs*draws/2))
}
