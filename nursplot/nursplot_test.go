package nursplot

import (
	"bytes"
	"context"
	"encoding/xml"
	"image/png"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/nurs/nurs"
)

var plots = map[string]func(*nurs.Result, string, ...string) error{"corner": Corner, "trace": Trace, "rank": Rank}

// normals returns independent normal draws in chains of the given lengths.
func normals(names []string, lengths ...int) *nurs.Result {
	rng, res := rand.New(rand.NewPCG(1, 1)), &nurs.Result{Names: names}
	for _, n := range lengths {
		m := new(mat.Dense)
		if n > 0 {
			m = mat.NewDense(n, len(names), nil)
			m.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, m)
		}
		res.Chains = append(res.Chains, m)
	}
	return res
}

func render(t *testing.T, plot string, res *nurs.Result, ext string, names ...string) []byte {
	path := filepath.Join(t.TempDir(), plot+ext)
	require.NoError(t, plots[plot](res, path, names...))
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

// svgText returns all the text in an SVG file, which must be well formed.
func svgText(t *testing.T, data []byte) (text string) {
	for d := xml.NewDecoder(bytes.NewReader(data)); ; {
		token, err := d.Token()
		if err == io.EOF {
			return text
		}
		require.NoError(t, err)
		if s, ok := token.(xml.CharData); ok {
			text += string(s)
		}
	}
}

func TestEveryPlotInEveryFormat(t *testing.T) {
	res := normals([]string{"<b>", "θ[1]", "a\n&$b"}, 300, 0, 200)
	for plot := range plots {
		text := svgText(t, render(t, plot, res, ".svg"))
		for _, name := range []string{"<b>", "θ[1]", `"a\n&$b"`} {
			assert.Contains(t, text, name)
		}
		assert.NotContains(t, svgText(t, render(t, plot, res, ".svg", "<b>")), "θ")
		img, err := png.Decode(bytes.NewReader(render(t, plot, res, ".PNG")))
		require.NoError(t, err)
		assert.Greater(t, img.Bounds().Dx(), 600)
		assert.True(t, bytes.HasPrefix(render(t, plot, res, ".pdf"), []byte("%PDF")))
	}
}

func TestAMillionDrawsMakeASmallFile(t *testing.T) {
	res := normals([]string{"a", "b"}, 500_000, 500_000)
	for plot := range plots {
		assert.Less(t, len(render(t, plot, res, ".svg")), 200_000)
	}
}

func TestOddDraws(t *testing.T) {
	res := normals([]string{"fixed", "narrow", "binary", "holes", "huge"}, 200, 1)
	res.Chains[1].Zero()
	res.Chains[0].Apply(func(i, j int, v float64) float64 {
		return []float64{0, 5 + 1e-9*v, math.Copysign(1, v), math.Log(v) / float64(i%7), 1e200 / v}[j]
	}, res.Chains[0])
	for plot := range plots {
		data := render(t, plot, res, ".svg")
		assert.NotContains(t, svgText(t, data), "fixed")
		assert.NotContains(t, string(data), "NaN")
		assert.Contains(t, svgText(t, render(t, plot, res, ".svg", "fixed", "binary")), "fixed")
	}
}

func TestErrorsNameTheirCause(t *testing.T) {
	dir, res := t.TempDir(), normals([]string{"a"}, 10)
	for _, plot := range plots {
		assert.ErrorContains(t, plot(nil, filepath.Join(dir, "p.png")), "no draws")
		assert.ErrorContains(t, plot(normals([]string{"a"}, 0), filepath.Join(dir, "p.png")), "no draws")
		assert.ErrorContains(t, plot(res, filepath.Join(dir, "p.gif")), ".gif")
		assert.ErrorContains(t, plot(res, filepath.Join(dir, "p.png"), "b"), `"b"`)
		assert.ErrorContains(t, plot(normals(make([]string, 31), 10), filepath.Join(dir, "p.png")), "at most 30")
		assert.ErrorIs(t, plot(res, filepath.Join(dir, "missing", "p.png")), os.ErrNotExist)
	}
}

func TestContoursOfANormalAreItsCircles(t *testing.T) {
	m := normals([]string{"x", "y"}, 400_000).Chains[0]
	a := axis{lo: -4, hi: 4}
	f := newField(a, a, mat.Col(nil, 0, m), mat.Col(nil, 1, m))
	for _, share := range []float64{0.5, 0.95} {
		loops := f.contours(f.level(share * 400_000))
		require.Len(t, loops, 1)
		for _, pt := range loops[0] {
			assert.InDelta(t, math.Sqrt(-2*math.Log(1-share)), 8*math.Hypot(pt[0]-0.5, pt[1]-0.5), 8.0/gridSize, "within a cell")
		}
	}
}

func TestRankHistograms(t *testing.T) {
	apart, tied := &quantity{chains: [][]float64{nil, nil}}, &quantity{chains: [][]float64{make([]float64, 1000), make([]float64, 1000)}}
	for i := range 2000 {
		apart.chains[i/1000] = append(apart.chains[i/1000], float64(i))
	}
	for bin := range rankBins {
		assert.InDelta(t, 2*float64(bin/10), apart.rankHistograms()[1][bin], 1e-9)
		assert.InDelta(t, 1, tied.rankHistograms()[0][bin], 0.05)
	}
}

func TestFitDrawsOutputsOverData(t *testing.T) {
	line := nurs.SimulatorFunc(func(_ context.Context, x, outputs []float64) (float64, error) {
		outputs[0], outputs[1] = x[0], 2*x[0]
		return -x[0] * x[0] / 2, nil
	})
	res, err := nurs.Run(t.Context(), line, []float64{0}, &nurs.Options{Outputs: []string{"a", "b", "never set"}, Seed: 1})
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "fit.svg")
	require.NoError(t, Fit(res, path, Curve{Names: res.DerivedNames, DataY: []float64{0, math.NaN(), 1}, YLabel: "<level>"}))
	svg, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Contains(t, string(svg), "&lt;level&gt;")
	assert.Contains(t, string(svg), ">-2<", "the axis spans the 90% band of b")
	assert.ErrorContains(t, Fit(res, path, Curve{Names: []string{"a", "c"}}), `"c"`)
	assert.ErrorContains(t, Fit(res, path, Curve{Names: []string{"a", "b"}, DataY: []float64{1}}), "1 DataY for 2 DataX")
}

func TestAnAngleIsDrawnAboutItsMass(t *testing.T) {
	angle := nurs.LogDensityFunc(func(x []float64) float64 { return 50 * math.Cos(x[0]*math.Pi/180) })
	res, err := nurs.Run(t.Context(), angle, []float64{5}, &nurs.Options{Bounds: []nurs.Bound{nurs.Periodic(0, 360)}, Seed: 1})
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "corner.svg")
	require.NoError(t, Corner(res, path))
	svg, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Regexp(t, `>-[12]0<`, string(svg))
}
