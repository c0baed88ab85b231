//go:build r

package runtest_test

import (
	"bytes"
	"encoding/csv"
	"math"
	"os"
	"os/exec"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
)

// assertRAgrees exports res and compares R's summary of the files with its own.
// columns gives R's name for each row of the summary.
func assertRAgrees(t *testing.T, res *nurs.Result, columns ...string) {
	dir := t.TempDir()
	_, err := res.WriteStanCSV(dir)
	require.NoError(t, err)
	cmd := exec.Command("Rscript", "../../testdata/summary.R", dir)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	require.NoError(t, err)
	records, err := csv.NewReader(bytes.NewReader(out)).ReadAll()
	require.NoError(t, err)
	theirs := map[string][]string{}
	for _, record := range records[1:] {
		theirs[record[0]] = record[1:]
	}
	// R knows nothing of angles, so it agrees with the summary of the draws as they are.
	summary := append(nurs.Summarize(res.Chains, res.Names).Rows, res.Summary().Rows[len(res.Names):]...)
	require.Len(t, theirs, len(summary))
	for j, r := range summary {
		require.Contains(t, theirs, columns[j])
		for k, ours := range []float64{r.Mean, r.SD, r.Q5, r.Q50, r.Q95, r.Rhat, r.ESSBulk, r.ESSTail, r.MCSEMean, r.MCSESD, r.MCSEQ5, r.MCSEQ50, r.MCSEQ95} {
			want, err := strconv.ParseFloat(theirs[columns[j]][k], 64)
			require.NoError(t, err)
			if math.IsNaN(want) {
				assert.True(t, math.IsNaN(ours), "%s of %s", records[0][k+1], r.Name)
			} else {
				assert.InDelta(t, want, ours, 1e-9*math.Abs(want)+1e-14, "%s of %s", records[0][k+1], r.Name)
			}
		}
	}
}

func TestRAgreesOnAFinishedRun(t *testing.T) {
	assertRAgrees(t, mustRun(t, modelDensity, modelStart, modelOptions("")), "a", "b", "angle", "k", "sum")
}

func TestRAgreesOnAnInterruptedRun(t *testing.T) {
	opts := modelOptions("")
	opts.MinESS, opts.Draws = 0, 1e6
	res, err := runFor(60_000, opts)
	require.Error(t, err)
	assertRAgrees(t, res, "a", "b", "angle", "k", "sum")
}

func TestRAgreesOnAwkwardNames(t *testing.T) {
	res := mustRun(t, normal, make([]float64, 7), nurs.Options{Names: awkwardNames, Draws: 201, Chains: 3})
	matrix := []string{"A[1,1]", "A[2,1]", "A[1,2]", "A[2,2]"}
	assertRAgrees(t, mustRun(t, normal, make([]float64, 6), nurs.Options{Names: append(matrix, "in", "NA"), Draws: 50}), append(matrix, "in_p", "NA_p")...)
	assertRAgrees(t, res, "a_b", "log_sigma", "p1_1", "b", "theta[2]", "theta[1]", "two_lines")
}
