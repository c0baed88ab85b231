package nursplot

import (
	"math"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Panels are drawn here rather than as plot.Plots, each of which sizes its own
// margins, so that the panels of a grid line up exactly and can share axes.

const (
	tickLength = vg.Length(2.5)
	// pad is the space between neighbouring parts of a figure.
	pad = vg.Length(4)
	// levelLabels is the height that tick labels take below a panel, unless they are slanted.
	levelLabels = pad/2 + lineHeight*tickFont
	slant       = math.Pi / 4
	upright     = math.Pi / 2
)

// panel is one framed pair of axes.
type panel struct {
	draw.Canvas
	x, y axis
}

func newPanel(c draw.Canvas, corner, size vg.Point, x, y axis) panel {
	c.Rectangle = vg.Rectangle{Min: corner, Max: corner.Add(size)}
	return panel{c, x, y}
}

// at returns the position of a value, held within the frame.
func (p panel) at(x, y float64) vg.Point {
	hold := func(f float64) float64 {
		if f > 0 {
			return min(f, 1)
		}
		return 0
	}
	return vg.Point{X: p.X(hold(p.x.fraction(x))), Y: p.Y(hold(p.y.fraction(y)))}
}

func (p panel) holds(x, y float64) bool { return p.x.holds(x) && p.y.holds(y) }

// box returns the part of a rectangle of values that is within the frame.
func (p panel) box(x, y interval) vg.Path {
	r := vg.Rectangle{Min: p.at(x.lo, y.lo), Max: p.at(x.hi, y.hi)}
	if r.Size().X == 0 || r.Size().Y == 0 {
		return nil
	}
	return r.Path()
}

// vertical draws a line across the panel at x, if that is within the frame.
func (p panel) vertical(s style, x float64) {
	if p.x.holds(x) {
		s.line(p.Canvas, p.at(x, p.y.lo), p.at(x, p.y.hi))
	}
}

// horizontal draws a line across the panel at y, if that is within the frame.
func (p panel) horizontal(s style, y float64) {
	if p.y.holds(y) {
		s.line(p.Canvas, p.at(p.x.lo, y), p.at(p.x.hi, y))
	}
}

// frame draws the frame and the ticks.
func (p panel) frame() {
	path := p.Rectangle.Path()
	for _, t := range p.x.ticks {
		at := p.at(t.Value, p.y.lo)
		path = append(path, polyline(at, at.Add(vg.Point{Y: tickLength}))...)
	}
	for _, t := range p.y.ticks {
		at := p.at(p.x.lo, t.Value)
		path = append(path, polyline(at, at.Add(vg.Point{X: tickLength}))...)
	}
	frameStyle.paint(p.Canvas, path)
}

// labelX labels the ticks below the panel, at an angle of 0 or slant.
func (p panel) labelX(angle float64) {
	align, drop := text.XCenter, (pad/2+levelLabels)/2
	if angle != 0 {
		align, drop = text.XRight, pad
	}
	for _, t := range p.x.ticks {
		typeset(t.Label, tickFont).draw(p, p.at(t.Value, p.y.lo).Sub(vg.Point{Y: drop}), align, angle)
	}
}

// labelY labels the ticks to the left of the panel.
func (p panel) labelY() {
	for _, t := range p.y.ticks {
		typeset(t.Label, tickFont).draw(p, p.at(p.x.lo, t.Value).Sub(vg.Point{X: tickLength}), text.XRight, 0)
	}
}

// nameX writes a heading below tick labels of the given height.
func (p panel) nameX(heading paragraph, labels vg.Length) {
	heading.draw(p, vg.Point{X: p.Center().X, Y: p.Min.Y - labels}, text.XCenter, 0)
}

// nameY writes a heading beyond tick labels of the given width.
func (p panel) nameY(heading paragraph, labels vg.Length) {
	heading.draw(p, vg.Point{X: p.Min.X - labels - pad - heading.height(), Y: p.Center().Y}, text.XCenter, upright)
}
