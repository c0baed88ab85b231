package nursplot

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/recorder"

	"github.com/nurs/nurs"
)

// withLightMode has one draw in every so many about (at, at), and the rest about the origin.
func withLightMode(every int, at float64) *nurs.Result {
	draws := 0
	res := synthetic([]string{"x", "y"}, 2000, func(z []float64) []float64 {
		draws++
		if draws%every == 0 {
			floats.AddConst(at, z)
		}
		return z
	})
	light := 1 / float64(every)
	res.Modes = []nurs.Mode{{Point: []float64{0, 0}, Weight: 1 - light}, {Point: []float64{at, at}, Weight: light}}
	return res
}

func TestEveryListedModeIsWithinTheAxes(t *testing.T) {
	for _, every := range []int{21, 200, 4000} {
		for _, at := range []float64{7, 100} {
			res := withLightMode(every, at)
			for _, a := range newCorner(mustChoose(t, Figure{}, res)).axes {
				assert.True(t, a.holds(-2) && a.holds(at), "1 in %d at %g: %v", every, at, a.interval)
			}
			assert.Contains(t, textOf(t, Figure{}.Corner, res), "mode 1: "+percentage(1/float64(every)))
		}
	}
}

func TestEachPeakHasItsOwnEstimate(t *testing.T) {
	for _, at := range []float64{6, 100} {
		q := mustChoose(t, Figure{}, withLightMode(4, at))[0]
		peaks := q.run.peaks()
		require.Len(t, peaks, 2)
		assert.InDelta(t, 0, peaks[0].median(), 0.1)
		assert.InDelta(t, at, peaks[1].median(), 0.1)
		assert.Contains(t, q.describe(q.run)[1], "(25%)")
	}
	assert.Len(t, mustChoose(t, Figure{}, withLightMode(4, 1))[0].run.peaks(), 1, "modes that overlap")
}

func TestHeavyTailsAreNotSeparateGroups(t *testing.T) {
	res := synthetic([]string{"cauchy", "cube"}, 2000, func(z []float64) []float64 { return []float64{z[0] / z[1], math.Pow(z[1], 3)} })
	for _, q := range mustChoose(t, Figure{}, res) {
		assert.False(t, q.hasGroups(), q.label)
	}
}

func TestTheKindOfAnAxisSuitsTheDraws(t *testing.T) {
	res := synthetic([]string{"normal", "lognormal", "halfnormal", "count"}, 500, func(z []float64) []float64 {
		return []float64{z[0], math.Exp(2 * z[1]), math.Abs(z[2]), math.Ceil(math.Exp(2 * z[3]))}
	})
	kinds := func(f Figure) (kinds []axisKind) {
		for _, q := range mustChoose(t, f, res) {
			kinds = append(kinds, q.kind)
		}
		return kinds
	}
	assert.Equal(t, []axisKind{linearAxis, logAxis, linearAxis, integerAxis}, kinds(Figure{}))
	scales := map[string]Scale{"lognormal": LinearScale, "halfnormal": LogScale, "count": LogScale}
	assert.Equal(t, []axisKind{linearAxis, linearAxis, logAxis, logAxis}, kinds(Figure{Scales: scales}))
	assert.Equal(t, linearAxis, kinds(Figure{Ranges: map[string]Range{"lognormal": {0, 5}}})[1], "a range from zero")
	q := mustChoose(t, Figure{}, res)[1]
	assert.Regexp(t, `^(0\.9|1\.0)\d\^\{\+[567]\.`, q.describe(q.run)[0], "the title is not of the logarithms")
}

func TestIntegersHaveWholeBinsAndTicks(t *testing.T) {
	res := synthetic([]string{"few", "many"}, 2000, func(z []float64) []float64 {
		return []float64{math.Round(3 + z[0]/2), math.Round(200 + 20*z[1])}
	})
	qs := mustChoose(t, Figure{}, res)
	for i, a := range newCorner(qs).axes {
		span, bins := qs[i].binning(a.interval)
		assert.True(t, isWhole(span.lo+0.5) && isWhole(span.width()/float64(bins)), "%d bins in %v", bins, span)
		for _, tick := range a.ticks {
			assert.True(t, isWhole(tick.Value), tick.Label)
		}
	}
	assert.Regexp(t, `few = 3 \(6[789]%\).*many = 200`, textOf(t, Figure{}.Corner, res))
}

// strokesOf returns the paths that paint strokes on a panel whose positions are its values.
func strokesOf(paint func(panel)) (paths []vg.Path) {
	canvas, a := new(recorder.Canvas), axis{interval: interval{-10, 10}}
	paint(newPanel(draw.NewCanvas(canvas, 1, 1), vg.Point{X: -10, Y: -10}, vg.Point{X: 20, Y: 20}, a, a))
	for _, action := range canvas.Actions {
		if stroke, ok := action.(*recorder.Stroke); ok {
			paths = append(paths, stroke.Path)
		}
	}
	return paths
}

func TestTruthsAndASecondRunAreDrawnWhereTheyLie(t *testing.T) {
	names := []string{"x", "y"}
	second := synthetic([]string{"y", "x"}, 1000, func(z []float64) []float64 { return []float64{z[0] - 5, z[1] + 5} })
	qs := mustChoose(t, Figure{Compare: second, Truths: map[string]float64{"x": 5, "y": -5}}, normals(names, 4000))
	paths := strokesOf(func(p panel) { p.joint(qs[0], qs[1], Figure{}.contourLevels()) })
	require.Len(t, paths, 2*len(Figure{}.contourLevels())+2)
	for _, step := range paths[5] { // The second run's innermost contour.
		if step.Type == vg.LineComp {
			assert.InDelta(t, radiusOf(0.5), math.Hypot(float64(step.Pos.X-5), float64(step.Pos.Y+5)), 0.2)
		}
	}
	assert.Equal(t, polyline(vg.Point{X: 5, Y: -10}, vg.Point{X: 5, Y: 10}), paths[6])
	assert.Equal(t, polyline(vg.Point{X: -10, Y: -5}, vg.Point{X: 10, Y: -5}), paths[7])
}

func TestAFigureSetsRangesLabelsAndTheLegend(t *testing.T) {
	res := normals([]string{"a", "b", "c"}, 500)
	f := Figure{
		Labels: map[string]string{"a": "rate"}, Truths: map[string]float64{"a": 20}, Ranges: map[string]Range{"b": {-1, 0.5}},
		Compare: synthetic([]string{"c"}, 100, func(z []float64) []float64 { return []float64{z[0] - 30} }), CompareLabel: "old data",
	}
	axes := newCorner(mustChoose(t, f, res)).axes
	assert.Greater(t, axes[0].hi, 20.0)
	assert.Equal(t, interval{-1, 0.5}, axes[1].interval)
	assert.Less(t, axes[2].lo, -31.0)
	assert.Regexp(t, "50% 80% 95% first run old data true value Contours enclose.*rate", textOf(t, f.Corner, res))
	assert.Regexp(t, "true value.*rate", textOf(t, f.Trace, res))
	assert.Contains(t, textOf(t, f.Rank, res), "rate")
}

func TestABadFigureIsAnError(t *testing.T) {
	res, path := normals([]string{"a"}, 50), filepath.Join(t.TempDir(), "p.svg")
	for want, f := range map[string]Figure{
		`Figure.Labels has the key "b"`:    {Labels: map[string]string{"b": ""}},
		`Figure.Truths has the key "b"`:    {Truths: map[string]float64{"b": 0}},
		`true value of "a" is NaN`:         {Truths: map[string]float64{"a": math.NaN()}},
		`range of "a" is from 1 to 1`:      {Ranges: map[string]Range{"a": {1, 1}}},
		`range of "a" is from 0 to +Inf`:   {Ranges: map[string]Range{"a": {0, math.Inf(1)}}},
		`scale of "a" is 7`:                {Scales: map[string]Scale{"a": 7}},
		`"a" cannot have a log axis`:       {Scales: map[string]Scale{"a": LogScale}},
		"Figure.Compare holds no draws":    {Compare: new(nurs.Result)},
		"Figure.Compare has draws of none": {Compare: normals([]string{"b"}, 50)},
	} {
		assert.ErrorContains(t, f.Corner(res, path), want)
		assert.NoFileExists(t, path)
	}
}

func TestARangeWithoutDrawsIsDrawnEmpty(t *testing.T) {
	res := synthetic([]string{"x", "k", "n"}, 100, func(z []float64) []float64 { return []float64{z[0], math.Round(z[1]), math.Round(50 * z[2])} })
	for _, r := range []Range{{1000, 2000}, {0.6, 0.7}, {0.5, 0.5000001}, {-1e300, 1e300}} {
		f := Figure{Ranges: map[string]Range{"x": r, "k": r, "n": r}}
		assert.Contains(t, textOf(t, f.Corner, res), "k = 0")
		assert.Contains(t, textOf(t, f.Trace, res), "draw")
	}
}
