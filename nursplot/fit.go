package nursplot

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nurs/nurs"
)

// Curve is a vector of outputs or derived quantities, and the data that it fits.
type Curve struct {
	// Names names the curve's points, among the result's DerivedNames.
	Names []string
	// X places each of them. nil means 1, 2 and so on.
	X []float64
	// DataX and DataY are the data. A nil DataX means X. A nil DataY means none.
	DataX, DataY []float64
	// XLabel and YLabel name the axes.
	XLabel, YLabel string
}

// Fit draws a curve's median, with bands that hold 50 and 90% of the draws at each
// point, over its data. Values that are not finite are left out.
func Fit(res *nurs.Result, path string, curve Curve) error {
	if err := hasDraws(res); err != nil {
		return err
	}
	if curve.X == nil {
		for i := range curve.Names {
			curve.X = append(curve.X, float64(i+1))
		}
	}
	if curve.DataX == nil && curve.DataY != nil {
		curve.DataX = curve.X
	}
	if len(curve.X) != len(curve.Names) || len(curve.DataX) != len(curve.DataY) {
		return fmt.Errorf("nursplot: the curve has %d Names for %d X, and %d DataY for %d DataX", len(curve.Names), len(curve.X), len(curve.DataY), len(curve.DataX))
	}
	var bands []band
	var xs, ys []float64
	for i, name := range curve.Names {
		j := slices.Index(res.DerivedNames, name)
		if j < 0 {
			return fmt.Errorf("nursplot: the result has no output or derived quantity named %q", name)
		}
		if q := newQuantity(name, res.Derived, j); len(q.sorted) > 0 && plottable(curve.X[i]) {
			b := band{curve.X[i], [5]float64{q.quantile(0.05), q.quantile(0.25), q.quantile(0.5), q.quantile(0.75), q.quantile(0.95)}}
			bands, xs, ys = append(bands, b), append(xs, b.x), append(ys, b.y[0], b.y[4])
		}
	}
	if len(bands) < 2 {
		return errors.New("nursplot: a curve needs at least two finite points")
	}
	slices.SortStableFunc(bands, func(a, b band) int { return cmp.Compare(a.x, b.x) })
	for i, y := range curve.DataY {
		if plottable(curve.DataX[i]) && plottable(y) {
			xs, ys = append(xs, curve.DataX[i]), append(ys, y)
		}
	}
	const width, height = 5 * vg.Inch, 3.2 * vg.Inch
	return save(path, width, height, func(c draw.Canvas) {
		y := roomyAxis(ys, 6)
		corner := vg.Point{X: widest(y) + nameFont + 4*pad, Y: tickFont + nameFont + 4*pad}
		p := newPanel(c, corner, width-corner.X-2*pad, height-corner.Y-nameFont-2*pad, roomyAxis(xs, 8), y)
		p.drawBands(bands)
		for i, x := range xs[len(bands):] {
			p.DrawGlyph(dot, p.at(x, ys[2*len(bands)+i]))
		}
		p.frame()
		p.labelX(false)
		p.labelY(oneLine(curve.YLabel), widest(y)+pad)
		writeName(c, oneLine(curve.XLabel), vg.Point{X: p.Center().X, Y: pad + nameFont/2}, p.Size().X, 0)
		c.FillText(style(tickFont, text.XRight, text.YBottom, 0), p.Max.Add(vg.Point{Y: 2}), "median, with 50% and 90% bands")
	})
}

// band is the 5, 25, 50, 75 and 95% points of a curve at x.
type band struct {
	x float64
	y [5]float64
}

var dot = draw.GlyphStyle{Color: ink, Radius: 1.6, Shape: draw.CircleGlyph{}}

func roomyAxis(values []float64, ticks int) axis {
	lo, hi := slices.Min(values), slices.Max(values)
	return newAxis(lo-(hi-lo)/30, hi+(hi-lo)/30, ticks)
}

func (p panel) drawBands(bands []band) {
	level := func(k int) (points []vg.Point) {
		for _, b := range bands {
			points = append(points, p.at(b.x, b.y[k]))
		}
		return points
	}
	for k := range 2 {
		upper := level(4 - k)
		slices.Reverse(upper)
		p.FillPolygon(blues[k], append(level(k), upper...))
	}
	p.line(navy, 1, level(2)...)
}
