package nursplot

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nurs/nurs"
)

const (
	// The panels of a corner plot share cornerWidth, which with the margins is the width of a
	// page of text. Their sides stay within limits, so a large plot is wider.
	cornerWidth, leastSide, mostSide = vg.Length(400), vg.Length(72), vg.Length(190)
	// tickSpacing is the least room for each tick, and leastTicks is how many may be
	// used regardless, so that an axis has at least two.
	tickSpacing, leastTicks = vg.Length(28), 4
)

// Corner draws the marginal distribution of each quantity and the joint
// distribution of each pair, pooling the chains.
//
// A histogram's darker part and its title give the median and the central 68%.
// Contours enclose 50, 80 and 95% of the draws. Figure.Interval and Figure.Levels
// choose other shares. Groups of draws with a gap
// between them each get their own contours, and separate peaks their own lines of
// the title. If the result lists several modes, each is marked with its index in Modes.
//
// An integer with few values is drawn as bars, as boxes against another such
// integer, and as one histogram for each value against anything else. Few is at most 30, and
// the title then gives the most probable value and its probability.
//
// A contour never passes the outermost draw, so it can have a flat edge at a bound, or where draws
// are few. Digits that all ticks share are written once: 1.5 on an axis marked
// "×10⁻⁴ + 2459000.123" is 2459000.12315.
func (f Figure) Corner(res *nurs.Result, path string) error {
	page, err := formatOf(path)
	if err != nil {
		return err
	}
	chosen, err := f.choose(res, page)
	if err != nil {
		return err
	}
	c := newCorner(chosen.quantities)
	c.levels = f.contourLevels()
	return page.save(path, c.size, f.cornerLegend(chosen, page), c.draw)
}

// corner is the layout of a corner plot.
type corner struct {
	quantities       []*quantity
	axes             []axis
	headings, titles []paragraph
	levels           []shading // of the contours

	side             vg.Length
	angle            float64   // of the labels below
	xLabels, yLabels vg.Length // the room that tick labels take
	origin, size     vg.Point
}

func newCorner(qs []*quantity) *corner {
	n := vg.Length(len(qs))
	c := &corner{quantities: qs, side: max(leastSide, min(mostSide, cornerWidth/n)), xLabels: levelLabels}
	for _, q := range qs {
		a := q.axis(q.cornerSpan(), max(leastTicks, int(c.side/tickSpacing)))
		c.axes = append(c.axes, a)
		c.headings = append(c.headings, a.heading(q.label, c.side))
		c.titles = append(c.titles, q.title(c.side))
	}
	if slices.ContainsFunc(c.axes, func(a axis) bool { return a.crowded(c.side) }) {
		c.angle = slant
		c.xLabels = pad + (widest(c.axes...)+tickFont/2)*vg.Length(math.Sin(slant))
	}
	c.yLabels = widest(c.axes[1:]...)
	tallest := vg.Length(0)
	for _, h := range c.headings {
		tallest = max(tallest, h.height())
	}
	c.origin = vg.Point{X: c.yLabels + tallest + 2*pad, Y: c.xLabels + tallest + pad}
	for i, title := range c.titles {
		reach := c.cornerOf(i, i).Add(vg.Point{X: max(c.side, title.width()) + 2*pad, Y: c.side + title.height() + 2*pad})
		c.size = vg.Point{X: max(c.size.X, reach.X), Y: max(c.size.Y, reach.Y)}
	}
	return c
}

// cornerSpan returns the values that a corner plot shows by default.
func (q *quantity) cornerSpan() interval {
	if q.isDiscrete() {
		return q.cover(fullExtent)
	}
	a := q.cover((*sample).span)
	if q.hasGroups() || q.isCompared() && len(q.compare.cuts) > 0 {
		return a.padded(margin * a.width()) // Or the frame would hide a narrow group.
	}
	return a
}

// cornerOf returns the lower left corner of a panel.
func (c *corner) cornerOf(row, col int) vg.Point {
	steps := vg.Point{X: vg.Length(col), Y: vg.Length(len(c.quantities) - 1 - row)}
	return c.origin.Add(steps.Scale(c.side + pad))
}

func (c *corner) draw(canvas draw.Canvas) {
	for row, y := range c.quantities {
		for col, x := range c.quantities[:row+1] {
			p := newPanel(canvas, c.cornerOf(row, col), vg.Point{X: c.side, Y: c.side}, c.axes[col], c.axes[row])
			if col == row {
				p.marginal(x)
				p.title(c.titles[row])
			} else {
				p.joint(x, y, c.levels)
			}
			p.frame()
			if col == 0 && row > 0 {
				p.labelY()
				p.nameY(c.headings[row], c.yLabels)
			}
			if row == len(c.quantities)-1 {
				p.labelX(c.angle)
				p.nameX(c.headings[col], c.xLabels)
			}
		}
	}
}

// title writes over a panel on the diagonal. A wide title runs into the empty space on the right.
func (p panel) title(title paragraph) {
	centre := p.Min.X + max(p.Size().X, title.width())/2
	title.draw(p, vg.Point{X: centre, Y: p.Max.Y + title.height() + pad/2}, text.XCenter, 0)
}

func (f Figure) cornerLegend(chosen selection, page format) (l legend) {
	discrete := 0
	for _, q := range chosen.quantities {
		if q.isDiscrete() {
			discrete++
		}
	}
	continuous := len(chosen.quantities) - discrete
	if continuous > 1 {
		for _, c := range slices.Backward(f.contourLevels()) {
			l.key(shaded(c.fill), chosenPercentage(c.share))
		}
		l.note("Contours enclose these shares of the draws.")
	}
	if f.Compare != nil {
		l.key(runStyle, page.printable(cmp.Or(f.RunLabel, "first run")))
		l.key(compareStyle, page.printable(cmp.Or(f.CompareLabel, "second run")))
	}
	if chosen.has((*quantity).hasTruth) {
		l.key(truthStyle, "true value")
	}
	if continuous > 0 {
		central := "68%"
		if f.Interval != 0 {
			central = chosenPercentage(f.Interval)
		}
		l.note("Titles and the darker part of each histogram give the median and the central " + central + ".")
	}
	if chosen.has(func(q *quantity) bool { return !q.isDiscrete() && len(q.run.peaks()) > 1 }) {
		l.note("Separate peaks are described one by one, with their shares in brackets.")
	}
	if continuous > 1 && chosen.has((*quantity).hasGroups) {
		l.note("Groups of draws with a gap between them have their own contours.")
	}
	if chosen.has((*quantity).isLog) {
		l.note("On a log axis the density is that of the logarithm.")
	}
	if discrete > 0 {
		l.note("For an integer, area shows probability and the title gives the most probable value.")
	}
	l.listModes(chosen.modes)
	return l
}

func (l *legend) listModes(modes []mode) {
	const mostListed = 12
	for i, m := range modes[:min(len(modes), mostListed)] {
		l.key(modeStyle, fmt.Sprintf("mode %d: %s", i, percentage(m.Weight)))
	}
	if len(modes) > mostListed {
		l.key(modeStyle, fmt.Sprintf("%d lighter modes", len(modes)-mostListed))
	}
	if len(modes) > 0 {
		l.note("A black dot marks each mode, and blue specks are draws outside the contours.")
	}
}
