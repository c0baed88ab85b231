//go:build arviz

package runtest_test

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs"
)

// pythonReport follows the manual's recipes, and stores what the readers made of the files.
const pythonReport = `
import json
def last_draws(group):
    return {name: v.isel(draw=-1).values.reshape(v.sizes["chain"], -1).tolist() for name, v in group.data_vars.items()}
with open("report.json", "w") as f:
    json.dump({
        "ArviZ": last_draws(data.posterior),
        "Xarray": last_draws(fit.draws_xr()),
        "Columns": list(fit.draws_pd().columns),
        "ELPD": loo.elpd_i.values.tolist(),
    }, f)
`

// reading is what pythonReport stores.
type reading struct {
	ArviZ, Xarray map[string][][]float64 // the last draw, by variable, chain and element
	Columns       []string
	ELPD          []float64 // by observation
}

// readInPython exports res, and runs the Python of docs/output.md as it is printed.
// NURS_PYTHON names an interpreter that has ArviZ and cmdstanpy.
func readInPython(t *testing.T, res *nurs.Result) (got reading) {
	dir := t.TempDir()
	_, err := res.WriteStanCSV(filepath.Join(dir, "out"))
	require.NoError(t, err)
	manual, err := os.ReadFile("../../docs/output.md")
	require.NoError(t, err)
	script := ""
	for _, block := range regexp.MustCompile("(?s)```python\n(.*?)```").FindAllSubmatch(manual, -1) {
		script += string(block[1])
	}
	cmd := exec.CommandContext(t.Context(), cmp.Or(os.Getenv("NURS_PYTHON"), "python3"), "-c", script+pythonReport)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", out)
	t.Logf("%s", out)
	report, err := os.ReadFile(filepath.Join(dir, "report.json"))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(report, &got))
	return got
}

// The observations have a unit normal error about x[0], whose prior is flat, so the
// leave-one-out density of each is known. The other parameters only lend their names.
func TestArviZReadsTheFilesThroughToLOO(t *testing.T) {
	y := []float64{0.3, -0.8, 1.1, 0.2, -0.4, 0.9, -1.2, 0.5, 0, 0.7, -0.6, 1.4}
	model := nurs.SimulatorFunc(func(_ context.Context, x, logLik []float64) (float64, error) {
		for i := range y {
			logLik[i] = distuv.Normal{Mu: x[0], Sigma: 1}.LogProb(y[i])
		}
		return floats.Sum(logLik) - floats.Dot(x[1:], x[1:])/2, nil
	})
	for origin := range 2 {
		t.Run(fmt.Sprint("names from ", origin), func(t *testing.T) {
			opts := nurs.Options{Chains: 12, Draws: 500, Names: []string{"Ω_m", "Δ", "σ₈", "H₀"}}
			for _, index := range [][2]int{{0, 0}, {0, 1}, {1, 0}, {1, 1}} {
				opts.Names = append(opts.Names, fmt.Sprintf("A[%d,%d]", origin+index[0], origin+index[1]))
			}
			for i := range y {
				opts.Outputs = append(opts.Outputs, fmt.Sprintf("log_lik[%d]", origin+i))
			}
			res := mustRun(t, model, make([]float64, len(opts.Names)), opts)
			got := readInPython(t, res)

			want := map[string][][]float64{}
			for c, chain := range res.Chains {
				last := rows(chain) - 1
				x := chain.RawRowView(last)
				for j, name := range []string{"Omega_m", "Delta", "sigma8", "H0"} {
					want[name] = append(want[name], x[j:j+1])
				}
				want["A"] = append(want["A"], x[4:])
				want["log_lik"] = append(want["log_lik"], res.Derived[c].RawRowView(last))
			}
			assert.Equal(t, want, got.ArviZ)
			assert.Equal(t, want, got.Xarray)
			assert.Subset(t, got.Columns, []string{"lp__", "Omega_m", "A[2,1]", "log_lik[12]"})

			require.Len(t, got.ELPD, len(y))
			others := float64(len(y) - 1)
			for i, v := range y {
				exact := distuv.Normal{Mu: (floats.Sum(y) - v) / others, Sigma: math.Sqrt(1 + 1/others)}
				// The error of the estimate is about that of the mean of the log likelihood.
				assert.InDelta(t, exact.LogProb(v), got.ELPD[i], 6*res.Summary().Rows[len(opts.Names)+i].MCSEMean, "observation %d", i)
			}
		})
	}
}
