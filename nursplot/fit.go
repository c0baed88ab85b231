package nursplot

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nurs/nurs"
)

const (
	fitWidth, fitHeight  = 5 * vg.Inch, 3.2 * vg.Inch
	fitXTicks, fitYTicks = 7, 6
	// fitMargin is a little over tickClearance, so that the first and the last datum can have a tick.
	fitMargin = 0.06
)

var (
	medianStyle = style{stroke: navy, width: 1}
	dataStyle   = style{fill: ink, radius: 1.6}
)

// Fit draws a curve's median, with bands that hold central shares of its draws at each
// point, over its data. The bands include the noise of the data only if the quantities
// do, which Curve.Predictive tells the legend.
//
// Values that are not finite are left out, and so are those that a log axis cannot show.
func Fit(res *nurs.Result, path string, curve Curve) error {
	page, err := formatOf(path)
	if err != nil {
		return err
	}
	run, err := newSource(res, "the result")
	if err != nil {
		return err
	}
	curve = curve.withDefaults()
	if err := curve.check(); err != nil {
		return err
	}
	bands, err := curve.bands(run)
	if err != nil {
		return err
	}
	f := fit{levels: curve.bandLevels(), bands: bands, data: curve.data()}
	f.layout(curve, page)
	return page.save(path, vg.Point{X: fitWidth, Y: fitHeight}, f.legend(curve), f.draw)
}

// band describes the draws of a curve at x, in the units of the axes.
type band struct {
	x, median, truth float64
	spans            []interval // one for each level, from the outermost
}

// bands returns the points of the curve that can be drawn, from left to right.
func (c Curve) bands(run *source) (bands []band, err error) {
	for i, name := range c.Names {
		j := slices.Index(run.res.DerivedNames, name)
		if j < 0 {
			return nil, fmt.Errorf("nursplot: the result has no output or derived quantity named %q", name)
		}
		draws := newSample(run.chains(len(run.res.Names)+j), nil).sorted
		if len(draws) == 0 {
			continue
		}
		b := band{x: c.placeX(c.X[i]), median: c.placeY(draws.quantile(0.5)), truth: math.NaN()}
		for _, l := range c.bandLevels() {
			b.spans = append(b.spans, c.placeSpan(draws.central(tailOf(l.share))))
		}
		if c.TrueY != nil {
			b.truth = c.placeY(c.TrueY[i])
		}
		if plottable(b.x) && plottable(b.median) {
			bands = append(bands, b)
		}
	}
	if len(bands) < 2 {
		return nil, errors.New("nursplot: a curve needs at least two finite points, which on a log axis must be positive")
	}
	slices.SortStableFunc(bands, func(a, b band) int { return cmp.Compare(a.x, b.x) })
	return bands, nil
}

// fit is the content and the layout of a figure of a curve.
type fit struct {
	levels             []shading
	bands              []band
	data               []datum
	x, y               axis
	xHeading, yHeading paragraph
}

func (f *fit) layout(c Curve, page format) {
	x, y := nowhere(), nowhere()
	for _, b := range f.bands {
		x, y = x.with(b.x), y.with(b.median, b.spans[0].lo, b.spans[0].hi, b.truth)
	}
	for _, d := range f.data {
		x, y = x.with(d.x), y.with(d.y, d.bar.lo, d.bar.hi)
	}
	kinds := map[bool]axisKind{false: linearAxis, true: logAxis}
	f.x = newAxis(x.padded(fitMargin*x.width()), kinds[c.LogX], fitXTicks)
	f.y = newAxis(y.padded(fitMargin*y.width()), kinds[c.LogY], fitYTicks)
	const room = 0.7 // the share of the figure's side that the panel is sure to have
	f.xHeading = f.x.heading(page.printable(c.XLabel), room*fitWidth)
	f.yHeading = f.y.heading(page.printable(c.YLabel), room*fitHeight)
}

func (f *fit) legend(c Curve) (l legend) {
	l.key(medianStyle, "median")
	of := " of the curve's draws"
	if c.Predictive {
		of = " of simulated data"
	}
	for _, inner := range slices.Backward(f.levels[1:]) {
		l.key(style{fill: inner.fill}, chosenPercentage(inner.share))
	}
	l.key(style{fill: f.levels[0].fill}, chosenPercentage(f.levels[0].share)+of)
	if c.TrueY != nil {
		l.key(truthStyle, "true curve")
	}
	if len(f.data) > 0 {
		l.key(dataStyle, "data")
	}
	if c.Predictive {
		l.note("The bands are posterior predictive: at each point they show where a new measurement would fall, noise included.")
		return l
	}
	// This must hold too for a caller who adds the noise and does not say so.
	l.note("The bands are central intervals at each point.")
	if len(f.data) > 0 {
		l.note("They leave out measurement noise unless it was added to the curve; without it, data may well lie outside.")
	}
	return l
}

func (f *fit) draw(c draw.Canvas) {
	corner := vg.Point{X: widest(f.y) + f.yHeading.height() + 2*pad, Y: levelLabels + f.xHeading.height() + pad}
	size := vg.Point{X: fitWidth - 2*pad, Y: fitHeight - 2*pad}.Sub(corner)
	p := newPanel(c, corner, size, f.x, f.y)
	along := func(y func(band) float64) (points []vg.Point) {
		for _, b := range f.bands {
			if !math.IsNaN(y(b)) {
				points = append(points, p.at(b.x, y(b)))
			}
		}
		return points
	}
	ribbon := func(span func(band) interval) vg.Path {
		upper := along(func(b band) float64 { return span(b).hi })
		slices.Reverse(upper)
		return polygon(append(along(func(b band) float64 { return span(b).lo }), upper...)...)
	}
	for i, l := range f.levels {
		style{fill: l.fill}.paint(c, ribbon(func(b band) interval { return b.spans[i] }))
	}
	medianStyle.line(c, along(func(b band) float64 { return b.median })...)
	truthStyle.line(c, along(func(b band) float64 { return b.truth })...)
	for _, d := range f.data {
		if d.bar.width() > 0 {
			frameStyle.line(c, p.at(d.x, d.bar.lo), p.at(d.x, d.bar.hi))
		}
		dataStyle.dots(c, p.at(d.x, d.y))
	}
	p.frame()
	p.labelX(0)
	p.labelY()
	p.nameX(f.xHeading, levelLabels)
	p.nameY(f.yHeading, widest(f.y))
}
