package nursplot

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/nurs/nurs"
)

// withOutputs has outputs a and b, which are normal about 10 and 20, and one that is never set.
func withOutputs() *nurs.Result {
	res := normals([]string{"x"}, 2000, 2000, 2000, 2000)
	res.DerivedNames = []string{"a", "b", "never set"}
	res.Derived = synthetic(res.DerivedNames, 2000, func(z []float64) []float64 { return []float64{10 + z[0], 20 + z[1], math.NaN()} }).Chains
	return res
}

func TestBandsAreQuantilesInTheOrderOfX(t *testing.T) {
	run, err := newSource(withOutputs(), "the result")
	require.NoError(t, err)
	bands, err := Curve{Names: run.res.DerivedNames, X: []float64{2, 1, 3}}.bands(run)
	require.NoError(t, err)
	require.Len(t, bands, 2)
	b := bands[0]
	const mcse = 0.024 // of the 5% point of 8000 normal draws
	assert.InDeltaSlice(t, []float64{18.355, 19.326, 20, 20.674, 21.645}, []float64{b.spans[0].lo, b.spans[1].lo, b.median, b.spans[1].hi, b.spans[0].hi}, 4*mcse)
}

func TestErrorBarsReachAsFarAsGiven(t *testing.T) {
	curve := Curve{Names: []string{"a", "b"}, DataY: []float64{10, math.NaN()}, DataErr: []float64{9, 1}}
	assert.Equal(t, []datum{{point{1, 10}, interval{1, 19}}}, curve.withDefaults().data())
	curve.DataErrAbove, curve.LogY = []float64{90, 1}, true
	assert.Equal(t, []datum{{point{1, 1}, interval{0, 2}}}, curve.withDefaults().data())
}

func TestFitSaysWhatItsBandsAre(t *testing.T) {
	res := withOutputs()
	for _, log := range []bool{false, true} {
		curve := Curve{
			Names: res.DerivedNames, YLabel: "<level>", LogX: log, LogY: log,
			DataY: []float64{9, -1, 20}, DataErr: []float64{100, 1, math.NaN()}, TrueY: []float64{10, 20, 30},
		}
		text := textOf(t, func(res *nurs.Result, path string) error { return Fit(res, path, curve) }, res)
		assert.Regexp(t, "90% of the curve's draws true curve data .*leave out measurement noise.* 100 .*<level>", text)
	}
}

func TestFitHasTicksAtTheEndsOfItsData(t *testing.T) {
	curve := Curve{Names: []string{"a", "b"}, X: []float64{700, 760}}
	text := textOf(t, func(res *nurs.Result, path string) error { return Fit(res, path, curve) }, withOutputs())
	assert.Regexp(t, "700 .*760", text)
}

func TestABadCurveIsAnError(t *testing.T) {
	res, path := withOutputs(), filepath.Join(t.TempDir(), "fit.svg")
	names, one, two := []string{"a", "b"}, []float64{1}, []float64{1, 2}
	for want, curve := range map[string]Curve{
		`named "c"`:                      {Names: []string{"a", "c"}},
		"2 Names for 1 X":                {Names: names, X: one},
		"2 Names for 1 TrueY":            {Names: names, TrueY: one},
		"1 DataY for 2 DataX":            {Names: names, DataY: one},
		"2 DataY for 1 DataErr":          {Names: names, DataY: two, DataErr: one},
		"2 DataY for 1 DataErrAbove":     {Names: names, DataY: two, DataErrAbove: one},
		"DataY[1] has a negative length": {Names: names, DataY: two, DataErrAbove: []float64{1, -1}},
		"on a log axis must be positive": {Names: names, X: []float64{0, 1}, LogX: true},
	} {
		assert.ErrorContains(t, Fit(res, path, curve), want)
	}
}
