//go:build r

package aftertest_test

import (
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
)

func TestRAgreesOnLOO(t *testing.T) {
	// loo 2.5.1 misjudges the ESS of several chains by about 0.1% unless their length has only the
	// factors 2, 3 and 5, since it scales their autocovariances by the padded length of its FFT.
	const length = 600
	plain := base.withLogLik(t, base.fit(t, nurs.Options{Draws: length}), 0)
	results := []*nurs.Result{
		plain,
		mustReweight(t, plain, otherPrior.from(base)), // It has long stays, and so ties in the tails.
		withOutlier.withLogLik(t, withOutlier.fit(t, nurs.Options{Chains: 3, Draws: length}), 1),
		base.withLogLik(t, base.fit(t, nurs.Options{Chains: 1, Draws: 101}), 1),
	}
	args := []string{"../../testdata/loo.R"}
	var ours [][]float64
	for _, res := range results {
		dir := t.TempDir()
		_, err := res.WriteStanCSV(dir)
		require.NoError(t, err)
		args = append(args, dir)
		loo := mustLOO(t, res)
		ours = append(ours, []float64{loo.ELPD, loo.SE, loo.P}, loo.Pointwise, loo.ParetoK, loo.ESS)
	}
	difference, se, err := mustLOO(t, results[0]).Compare(mustLOO(t, results[1]))
	require.NoError(t, err)
	ours = append(ours, []float64{difference, se})

	cmd := exec.CommandContext(t.Context(), "Rscript", args...)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	require.NoError(t, err)
	lines := strings.Split(strings.TrimSpace(string(out)), "\n")
	require.Len(t, lines, len(ours))
	for i, line := range lines {
		var theirs []float64
		for _, field := range strings.Fields(line) {
			v, err := strconv.ParseFloat(field, 64)
			require.NoError(t, err)
			theirs = append(theirs, v)
		}
		require.Len(t, ours[i], len(theirs))
		for j, want := range theirs {
			assert.InEpsilon(t, want, ours[i][j], 1e-9, "line %d, value %d", i+1, j+1)
		}
	}
}
