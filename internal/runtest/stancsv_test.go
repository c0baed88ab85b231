package runtest_test

import (
	"bytes"
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
)

func readStanCSV(t *testing.T, path string) (text string, records [][]string) {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	r := csv.NewReader(bytes.NewReader(data))
	r.Comment = '#'
	records, err = r.ReadAll()
	require.NoError(t, err)
	return string(data), records
}

var awkwardNames = []string{"a,b", "log.sigma", "=1+1", "<b>", "θ[2]", "θ[1]", "two\nlines"}

func TestStanCSVHoldsTheDrawsExactly(t *testing.T) {
	t.Parallel()
	res := mustRun(t, normal, make([]float64, 7), nurs.Options{Names: awkwardNames, Draws: 20, Derived: []nurs.Derived{
		{Name: "lp__", Func: func([]float64) float64 { return math.Inf(-1) }},
	}})
	assert.Len(t, strings.Split(nurs.Summary{Rows: res.Summary().Rows}.String(), "\n"), 9)

	dir := t.TempDir()
	paths, err := res.WriteStanCSV(dir)
	require.NoError(t, err)
	require.Len(t, paths, 4)
	for c, path := range paths {
		text, records := readStanCSV(t, path)
		assert.Contains(t, text, "# num_samples = 20\n")
		assert.Contains(t, text, "# id = "+strconv.Itoa(c+1)+"\n")
		assert.Equal(t, []string{"a_b", "log_sigma", "p1_1", "b", "theta.1", "theta.2", "two_lines", "lp"}, records[0][7:])
		require.Len(t, records, 21)
		for i, record := range records[1:] {
			x := res.Chains[c].RawRowView(i)
			for k, want := range map[int]float64{0: res.LogProbs[c][i], 7: x[0], 11: x[5], 12: x[4]} {
				got, err := strconv.ParseFloat(record[k], 64)
				require.NoError(t, err)
				require.Equal(t, want, got)
			}
			require.Equal(t, "-inf", record[14])
		}
	}

	_, err = mustRun(t, normal, []float64{0}, nurs.Options{Chains: 2, Draws: 5}).WriteStanCSV(dir)
	assert.ErrorContains(t, err, "more chains")
	_, err = mustRun(t, normal, []float64{0}, nurs.Options{DiscardDraws: true}).WriteStanCSV(dir)
	assert.ErrorContains(t, err, "no draws")
}

func TestStanCSVOfAnInterruptedRunHasEqualChains(t *testing.T) {
	t.Parallel()
	opts := modelOptions("")
	opts.MinESS, opts.Draws = 0, 1e6
	res, err := runFor(40_000, opts)
	require.Error(t, err)
	paths, err := res.WriteStanCSV(t.TempDir())
	require.NoError(t, err)
	_, first := readStanCSV(t, paths[0])
	for _, path := range paths {
		text, records := readStanCSV(t, path)
		assert.Len(t, records, len(first))
		assert.Contains(t, text, "# num_samples = "+strconv.Itoa(len(first)-1)+"\n")
		assert.Contains(t, text, "seconds (Total)")
	}
}
