//go:build long

package nursexec_test

import (
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
	"github.com/nurs/nurs/nursexec"
)

// Each of its hundreds of crashes starts two processes.
func TestLongImpossibleRunsAreJudged(t *testing.T) {
	for limit, converges := range map[string]bool{"1.8": false, "4.5": true} {
		var crashes atomic.Int64
		target := crashingAbove(t, limit, func(*nursexec.Error) bool { return crashes.Add(1) > 0 })
		res, err := nurs.Run(t.Context(), target, []float64{0}, &nurs.Options{Seed: 1, MinESS: 400})
		require.NoError(t, err)
		assert.Equal(t, converges, res.Converged(), "%v", res.Warnings)
		assert.Positive(t, res.Failures.Count)
		assert.Equal(t, crashes.Load(), res.Failures.Count)
		assert.Contains(t, res.Summary().String(), "exit status 1")
		assert.Equal(t, !converges, strings.Contains(res.Summary().String(), "beside the draws"))
	}
}
