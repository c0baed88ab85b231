package runtest_test

import (
	"errors"
	"math"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/internal/bench/measure"
)

func TestFailuresReturnTheCauseAndTheDrawsSoFar(t *testing.T) {
	broken := errors.New("solver diverged")
	before := runtime.NumGoroutine()
	for _, workers := range []int{0, 3, 8} {
		for _, failAt := range []int64{3, 500, 5000} {
			panicky := &counting{LogDensity: normal, hook: func(call int64) {
				if call == failAt {
					panic(broken)
				}
			}}
			failing := &batched{LogDensity: normal, fail: func(call int) error {
				if int64(call) == failAt {
					return broken
				}
				return nil
			}}
			for _, f := range []nurs.LogDensity{panicky, failing} {
				res, err := nurs.Run(background, f, []float64{0}, &nurs.Options{Seed: 1, Workers: workers, Draws: 1e6, Names: []string{"rate"}})
				require.ErrorIs(t, err, broken)
				assert.ErrorContains(t, err, "(rate=")
				assert.False(t, res.Converged())
				assert.True(t, failAt < 5000 || len(measure.Column(res.Chains, 0)) > 0)
			}
		}
	}
	assert.Eventually(t, func() bool { return runtime.NumGoroutine() <= before+1 }, 10*time.Second, time.Millisecond)
}

func TestGoexitInTheDensityDoesNotHang(t *testing.T) {
	f := &counting{LogDensity: normal, hook: func(call int64) {
		if call == 700 {
			runtime.Goexit()
		}
	}}
	ended := make(chan error, 1)
	go func() {
		err := errors.New("Goexit on the caller's goroutine")
		defer func() { ended <- err }()
		_, err = nurs.Run(background, f, []float64{0}, &nurs.Options{Workers: 4, Draws: math.MaxInt})
	}()
	assert.ErrorContains(t, <-ended, "Goexit")
}
