package nursplot

import (
	"bytes"
	"encoding/xml"
	"image/png"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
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

// synthetic returns four chains of draws, each made from as many independent normals.
func synthetic(names []string, length int, draw func(z []float64) []float64) *nurs.Result {
	res := normals(names, length, length, length, length)
	for _, m := range res.Chains {
		for i := range length {
			m.SetRow(i, draw(m.RawRowView(i)))
		}
	}
	return res
}

func mustChoose(t *testing.T, f Figure, res *nurs.Result) []*quantity {
	chosen, err := f.choose(res, svgFormat)
	require.NoError(t, err)
	return chosen.quantities
}

// textOf returns the text that plot writes in an SVG file.
func textOf(t *testing.T, plot func(*nurs.Result, string) error, res *nurs.Result) string {
	path := filepath.Join(t.TempDir(), "figure.svg")
	require.NoError(t, plot(res, path))
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	require.NotRegexp(t, "NaN|Inf", string(data))
	return svgText(t, data)
}

func render(t *testing.T, plot string, res *nurs.Result, ext string, names ...string) []byte {
	path := filepath.Join(t.TempDir(), plot+ext)
	require.NoError(t, plots[plot](res, path, names...))
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return data
}

// svgText returns all the text in an SVG file, which must be well formed, with
// a space between its pieces.
func svgText(t *testing.T, data []byte) (text string) {
	for d := xml.NewDecoder(bytes.NewReader(data)); ; {
		token, err := d.Token()
		if err == io.EOF {
			return strings.Join(strings.Fields(text), " ")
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

func TestManyDrawsMakeASmallFile(t *testing.T) {
	res := normals([]string{"a", "b"}, 150_000, 150_000)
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

func TestTinyRunsAndExtremeValuesAreDrawn(t *testing.T) {
	for _, length := range []int{1, 3, 40} {
		res := synthetic([]string{"a", "b", "c", "d", "e"}, length, func(z []float64) []float64 {
			return []float64{1e306 * z[0], 1e-300 * z[1], math.Exp(150 * z[2]), 1 + 3e-16*z[3], math.Round(1e13 * z[4])}
		})
		res.Chains = append(res.Chains, nil)
		f := Figure{Names: res.Names}
		assert.Contains(t, textOf(t, f.Corner, res), "central 68%")
		assert.Contains(t, textOf(t, f.Trace, res), "chain 3")
		assert.Contains(t, textOf(t, f.Rank, res), "chain 3")
	}
}

func TestAMalformedResultIsAnError(t *testing.T) {
	path := filepath.Join(t.TempDir(), "p.svg")
	for want, spoil := range map[string]func(*nurs.Result){
		"chain 0 of the result has 2 columns for 1 Names": func(r *nurs.Result) { r.Names = r.Names[:1] },
		"needs a Derived matrix of 10 draws by 1":         func(r *nurs.Result) { r.DerivedNames = []string{"c"} },
		"mode 0 of the result has 0 coordinates":          func(r *nurs.Result) { r.Modes = make([]nurs.Mode, 2) },
	} {
		res := normals([]string{"a", "b"}, 10)
		spoil(res)
		assert.ErrorContains(t, Corner(res, path), want)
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

func TestAnAngleIsDrawnAboutItsMass(t *testing.T) {
	angle := nurs.LogDensityFunc(func(x []float64) float64 { return 50 * math.Cos(x[0]*math.Pi/180) })
	res, err := nurs.Run(t.Context(), angle, []float64{5}, &nurs.Options{Bounds: []nurs.Bound{nurs.Periodic(0, 360)}, Seed: 1})
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "corner.svg")
	require.NoError(t, Corner(res, path))
	svg, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Regexp(t, `>−[12]0<`, string(svg))
}
