package nursplot

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
)

func TestBandsHaveTheChosenLevels(t *testing.T) {
	res := withOutputs()
	run, err := newSource(res, "the result")
	require.NoError(t, err)
	curve := Curve{Names: []string{"a", "b"}, DataY: []float64{10, 20}, Levels: []float64{0.6827, 0.95, 0.2}, Predictive: true}
	bands, err := curve.withDefaults().bands(run)
	require.NoError(t, err)
	const mcse = 0.03 // of the 2.5% point of 8000 normal draws
	for i, reach := range []float64{1.96, 1, 0.253} {
		span := bands[0].spans[i]
		assert.InDeltaSlice(t, []float64{10 - reach, 10 + reach}, []float64{span.lo, span.hi}, 4*mcse)
	}
	text := textOf(t, func(res *nurs.Result, path string) error { return Fit(res, path, curve) }, res)
	assert.Regexp(t, `20% 68\.27% 95% of simulated data .*posterior predictive`, text)
	assert.NotContains(t, text, "leave out")
}

func TestACornerPlotHasTheChosenLevels(t *testing.T) {
	res, f := normals([]string{"x", "y"}, 8000), Figure{Interval: 0.9, Levels: []float64{0.997, 0.393}}
	assert.Regexp(t, `39\.3% 99\.7% .*central 90%`, textOf(t, f.Corner, res))
	qs := mustChoose(t, f, res)
	assert.Regexp(t, `± 1\.[67]$`, qs[0].describe(qs[0].run)[0])
	assert.Len(t, strokesOf(func(p panel) { p.joint(qs[0], qs[1], f.contourLevels()) }), 2)
}

func TestABadLevelIsAnError(t *testing.T) {
	res, path := withOutputs(), filepath.Join(t.TempDir(), "figure.svg")
	assert.ErrorContains(t, Figure{Interval: 95}.Corner(res, path), "Figure.Interval is 95")
	assert.ErrorContains(t, Figure{Levels: []float64{0.5, math.NaN()}}.Corner(res, path), "Figure.Levels[1] is NaN")
	assert.ErrorContains(t, Fit(res, path, Curve{Levels: []float64{0}}), "Curve.Levels[0] is 0")
	assert.ErrorContains(t, Fit(res, path, Curve{Levels: make([]float64, 6)}), "at most 5")
}
