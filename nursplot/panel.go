package nursplot

import (
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Panels are drawn here rather than as plot.Plots, each of which sizes its own
// margins, so that the panels of a grid line up exactly and can share axes.

const (
	tickFont, nameFont = vg.Length(7.5), vg.Length(10)
	tickLength, pad    = vg.Length(2.5), vg.Length(4)
)

var (
	white, ink, grey = color.White, color.Gray{0x20}, color.Gray{0xe4}
	navy             = color.NRGBA{0x1f, 0x4e, 0x8c, 0xff}
	blues            = []color.NRGBA{{0xdc, 0xe8, 0xf5, 0xff}, {0xa4, 0xc3, 0xe4, 0xff}, {0x5b, 0x90, 0xc9, 0xff}}
	// The palette of Okabe and Ito, which the colour-blind can tell apart.
	chainColours = []color.NRGBA{
		{0, 114, 178, 255}, {230, 159, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
		{213, 94, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255}, {240, 228, 66, 255},
	}
)

func style(size vg.Length, x text.XAlignment, y text.YAlignment, angle float64) text.Style {
	return text.Style{Color: ink, Font: font.From(plot.DefaultFont, size), XAlign: x, YAlign: y, Rotation: angle, Handler: plot.DefaultTextHandler}
}

// shrunk returns s, in a smaller font if the words would be wider than room.
func shrunk(s text.Style, words string, room vg.Length) text.Style {
	if width := s.Width(words); width > room {
		s.Font.Size *= room / width
	}
	return s
}

// writeName centres a name at a point, within room.
func writeName(c draw.Canvas, name string, at vg.Point, room vg.Length, angle float64) {
	c.FillText(shrunk(style(nameFont, text.XCenter, text.YCenter, angle), name, room), at, name)
}

func fill(c draw.Canvas, col color.Color, path vg.Path) {
	c.SetColor(col)
	c.Fill(path)
}

// axis is a range of values and its ticks.
type axis struct {
	lo, hi float64
	ticks  []plot.Tick
}

// newAxis returns an axis with at most the given number of round ticks.
func newAxis(lo, hi float64, most int) axis {
	if least := max(1e-12*math.Abs(lo), 1e-290); hi-lo < least {
		lo, hi = lo-max(least, math.Abs(lo)/10), hi+max(least, math.Abs(lo)/10)
	}
	a := axis{lo: lo, hi: hi}
	margin, power := (hi-lo)/40, int(math.Floor(math.Log10(hi-lo)))-2
	for i := 0; ; i++ {
		last := power + i/4
		step := []float64{1, 2, 3, 5}[i%4] * math.Pow10(last)
		first, end := math.Ceil((lo+margin)/step), math.Floor((hi-margin)/step)
		if end-first >= float64(most) {
			continue
		}
		for k := first; k <= end; k++ {
			a.ticks = append(a.ticks, plot.Tick{Value: k * step, Label: label(k*step, last)})
		}
		return a
	}
}

// label writes v down to the digit worth 10^last.
func label(v float64, last int) string {
	if math.Abs(v) < math.Pow10(last)/2 {
		return "0"
	}
	first := int(math.Floor(math.Log10(math.Abs(v)) + 1e-9))
	if first < -4 || first > 5 && last > 2 {
		return strconv.FormatFloat(v, 'e', max(0, first-last), 64)
	}
	return strconv.FormatFloat(v, 'f', max(0, -last), 64)
}

// widest returns the width of the longest tick label.
func widest(axes ...axis) (width vg.Length) {
	for _, a := range axes {
		for _, t := range a.ticks {
			width = max(width, style(tickFont, 0, 0, 0).Width(t.Label))
		}
	}
	return width
}

// fraction returns where v lies in the range, from 0 to 1.
func (a axis) fraction(v float64) float64 { return (v - a.lo) / (a.hi - a.lo) }

// panel is one framed pair of axes.
type panel struct {
	draw.Canvas
	x, y axis
}

func newPanel(c draw.Canvas, corner vg.Point, width, height vg.Length, x, y axis) panel {
	c.Rectangle = vg.Rectangle{Min: corner, Max: corner.Add(vg.Point{X: width, Y: height})}
	return panel{c, x, y}
}

// at returns the position of a value, held within the frame.
func (p panel) at(x, y float64) vg.Point {
	hold := func(f float64) float64 {
		if f > 0 {
			return min(f, 1)
		}
		return 0 // NaN too.
	}
	return vg.Point{X: p.X(hold(p.x.fraction(x))), Y: p.Y(hold(p.y.fraction(y)))}
}

func (p panel) line(col color.Color, width vg.Length, points ...vg.Point) {
	p.StrokeLines(draw.LineStyle{Color: col, Width: width}, points)
}

// steps returns the outline of a histogram that spans the x axis.
func (p panel) steps(heights []float64) (outline []vg.Point) {
	width := (p.x.hi - p.x.lo) / float64(len(heights))
	for i, h := range heights {
		left := p.x.lo + float64(i)*width
		outline = append(outline, p.at(left, h), p.at(left+width, h))
	}
	return outline
}

// frame draws the frame and the ticks.
func (p panel) frame() {
	p.line(ink, 0.5, p.Min, vg.Point{X: p.Max.X, Y: p.Min.Y}, p.Max, vg.Point{X: p.Min.X, Y: p.Max.Y}, p.Min)
	for _, t := range p.x.ticks {
		at := p.at(t.Value, p.y.lo)
		p.line(ink, 0.5, at, at.Add(vg.Point{Y: tickLength}))
	}
	for _, t := range p.y.ticks {
		at := p.at(p.x.lo, t.Value)
		p.line(ink, 0.5, at, at.Add(vg.Point{X: tickLength}))
	}
}

func (p panel) labelX(slanted bool) {
	s := style(tickFont, text.XCenter, text.YTop, 0)
	if slanted {
		s = style(tickFont, text.XRight, text.YCenter, math.Pi/4)
	}
	for _, t := range p.x.ticks {
		p.FillText(s, p.at(t.Value, p.y.lo).Sub(vg.Point{Y: 3}), t.Label)
	}
}

// labelY labels the ticks, and writes a name beyond labels of the given width.
func (p panel) labelY(name string, labels vg.Length) {
	for _, t := range p.y.ticks {
		p.FillText(style(tickFont, text.XRight, text.YCenter, 0), p.at(p.x.lo, t.Value).Sub(vg.Point{X: 3}), t.Label)
	}
	writeName(p.Canvas, name, vg.Point{X: p.Min.X - labels - pad - nameFont/2 - 1, Y: p.Center().Y}, p.Size().Y, math.Pi/2)
}
