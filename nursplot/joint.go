package nursplot

import (
	"image/color"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

const (
	// leastContoured is the fewest draws that have contours. Fewer are drawn one by one.
	leastContoured = 30
	// mostSpecks is about the most single draws in a panel.
	mostSpecks  = 200
	speckRadius = 0.3
	// Modes nearer to each other than modeLabelReach share a label, of at most mostSharing.
	modeLabelReach, mostSharing = vg.Length(10), 3
)

// point is a pair of values.
type point struct{ x, y float64 }

// layer is one run's draws of a pair of quantities.
type layer struct {
	x, y     *sample
	outlined bool // It is the second run.
}

// region returns the style of a region that has the given fill in the first run.
func (l layer) region(fill color.Color) style {
	if l.outlined {
		return style{stroke: vermilion, width: 0.5}
	}
	return shaded(fill)
}

// points returns the draws in which both values are finite.
func (l layer) points() []point {
	points := make([]point, 0, len(l.x.pooled))
	for i, x := range l.x.pooled {
		if y := l.y.pooled[i]; plottable(x) && plottable(y) {
			points = append(points, point{x, y})
		}
	}
	return points
}

// groups parts points at the gaps of either quantity.
func (l layer) groups(points []point) [][]point {
	across := len(l.x.cuts) + 1
	groups := make([][]point, across*(len(l.y.cuts)+1))
	for _, pt := range points {
		k := l.x.groupOf(pt.x) + across*l.y.groupOf(pt.y)
		groups[k] = append(groups[k], pt)
	}
	return slices.DeleteFunc(groups, func(g []point) bool { return len(g) == 0 })
}

// joint draws the joint distribution of two quantities.
func (p panel) joint(x, y *quantity, levels []shading) {
	layers := []layer{{x: x.run, y: y.run}}
	if x.isCompared() && y.isCompared() {
		layers = append(layers, layer{x: x.compare, y: y.compare, outlined: true})
	}
	if x.isDiscrete() || y.isDiscrete() {
		p.discrete(x, y, layers)
	} else {
		for _, l := range layers {
			points := l.points()
			spreadIntegers(points, x, y)
			p.contours(l, points, levels)
		}
	}
	p.vertical(truthStyle, x.truth)
	p.horizontal(truthStyle, y.truth)
	p.markModes(x.run.atModes, y.run.atModes)
}

// spreadIntegers moves each whole number to a random place within a half of it, or
// the integers would beat against the cells of a field and leave stripes.
func spreadIntegers(points []point, x, y *quantity) {
	rng := rand.New(rand.NewPCG(0, 0))
	for i := range points {
		if x.kind == integerAxis {
			points[i].x += rng.Float64() - 0.5
		}
		if y.kind == integerAxis {
			points[i].y += rng.Float64() - 0.5
		}
	}
}

// contours draws each group of points. They are found without regard to the frame,
// so a narrower range crops them and does not move them.
func (p panel) contours(l layer, points []point, levels []shading) {
	xSpan, ySpan := l.x.span(), l.y.span()
	var specks []point
	for _, group := range l.groups(points) {
		if len(group) < leastContoured {
			specks = append(specks, group...)
			continue
		}
		f := newField(group, xSpan, ySpan)
		for _, c := range levels {
			var path vg.Path
			for _, loop := range f.contours(f.level(c.share)) {
				path = append(path, polygon(p.positions(loop)...)...)
			}
			l.region(c.fill).paint(p.Canvas, path)
		}
		if len(l.x.atModes) > 0 { // A light mode may lie outside every contour.
			specks = append(specks, f.outside(group, f.level(levels[0].share))...)
		}
	}
	var shown []vg.Point
	for i := 0; i < len(specks); i += 1 + len(specks)/mostSpecks {
		if pt := specks[i]; p.holds(pt.x, pt.y) {
			shown = append(shown, p.at(pt.x, pt.y))
		}
	}
	style{fill: l.region(nil).stroke, radius: speckRadius}.dots(p.Canvas, shown...)
}

func (p panel) positions(points []point) []vg.Point {
	out := make([]vg.Point, len(points))
	for i, pt := range points {
		out[i] = p.at(pt.x, pt.y)
	}
	return out
}

// markModes draws a dot at each mode, and numbers those that the panel tells apart.
func (p panel) markModes(x, y []float64) {
	type label struct {
		at      vg.Point
		numbers []string
	}
	var labels []label
	for i := range x {
		if !p.holds(x[i], y[i]) {
			continue
		}
		at := p.at(x[i], y[i])
		modeStyle.dots(p.Canvas, at)
		k := slices.IndexFunc(labels, func(l label) bool {
			apart := l.at.Sub(at)
			return apart.Dot(apart) < modeLabelReach*modeLabelReach
		})
		if k < 0 {
			k = len(labels)
			labels = append(labels, label{at: at})
		}
		labels[k].numbers = append(labels[k].numbers, strconv.Itoa(i))
	}
	for _, l := range labels {
		if len(l.numbers) > mostSharing || len(l.numbers) == len(x) {
			continue
		}
		// The label goes on the side towards the middle, where there is room.
		shift, align := vg.Point{X: pad, Y: pad}, text.XLeft
		if l.at.X > p.Center().X {
			shift.X, align = -pad, text.XRight
		}
		if l.at.Y > p.Center().Y {
			shift.Y = -pad
		}
		typeset(strings.Join(l.numbers, ","), tickFont).draw(p, l.at.Add(shift), align, 0)
	}
}
