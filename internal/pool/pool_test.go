package pool

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEachJobRunsOnceOnAWorkerInRange(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 50 {
		workers, n := 1+rng.IntN(8), rng.IntN(100)
		runs := make([]int, n)
		_, err := Each(workers, n, func(worker, i int) error {
			assert.Less(t, worker, workers)
			runs[i]++
			return nil
		})
		require.NoError(t, err)
		require.Equal(t, slices.Repeat([]int{1}, n), runs)
	}
}

func TestTheLowestFailureIsReportedForAnyWorkers(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 50 {
		first := rng.IntN(100)
		failed, err := Each(1+rng.IntN(8), 100, func(_, i int) error {
			if i >= first {
				return fmt.Errorf("job %d", i)
			}
			return nil
		})
		require.Equal(t, first, failed)
		require.EqualError(t, err, fmt.Sprint("job ", first))
	}
}

func TestAJobThatEndsItsGoroutineFails(t *testing.T) {
	started := make(chan struct{})
	_, err := Each(2, 2, func(worker, _ int) error {
		if worker == 1 {
			close(started)
			runtime.Goexit()
		}
		<-started
		return nil
	})
	assert.ErrorIs(t, err, ErrGoexit)
}
