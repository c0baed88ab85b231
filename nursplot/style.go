package nursplot

import (
	"image/color"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const dash, dashGap = 3, 2

var (
	white, ink, grey = color.White, color.Gray{0x20}, color.Gray{0xe4}
	navy, vermilion  = color.NRGBA{0x1f, 0x4e, 0x8c, 0xff}, color.NRGBA{0xd5, 0x5e, 0x00, 0xff}
	paleBlue         = color.NRGBA{0xdc, 0xe8, 0xf5, 0xff}
	midBlue          = color.NRGBA{0xa4, 0xc3, 0xe4, 0xff}
	deepBlue         = color.NRGBA{0x5b, 0x90, 0xc9, 0xff}
	darkBlue         = color.NRGBA{0x43, 0x7b, 0xb8, 0xff}
	deepestBlue      = color.NRGBA{0x33, 0x67, 0xa5, 0xff}
	// The palette of Okabe and Ito, which the colour-blind can tell apart. Each use sets the opacity.
	chainColours = []color.NRGBA{
		{R: 0, G: 114, B: 178},
		{R: 230, G: 159, B: 0},
		{R: 0, G: 158, B: 115},
		{R: 204, G: 121, B: 167},
		{R: 213, G: 94, B: 0},
		{R: 86, G: 180, B: 233},
		{R: 0, G: 0, B: 0},
		{R: 240, G: 228, B: 66},
	}

	frameStyle   = style{stroke: ink, width: 0.5}
	runStyle     = style{stroke: navy, width: 0.7}
	compareStyle = style{stroke: vermilion, width: 0.7}
	truthStyle   = style{stroke: ink, width: 0.7, dashes: []vg.Length{dash, dashGap}}
	modeStyle    = style{fill: ink, radius: 0.9}
)

// style is how a mark is drawn. A nil colour is not drawn.
type style struct {
	fill, stroke color.Color
	width        vg.Length
	dashes       []vg.Length
	radius       vg.Length // of a dot
}

// shaded returns the style of a region of the first run.
func shaded(fill color.Color) style { return style{fill: fill, stroke: navy, width: 0.4} }

func (s style) paint(c draw.Canvas, path vg.Path) {
	if len(path) == 0 {
		return
	}
	if s.fill != nil {
		c.SetColor(s.fill)
		c.Fill(path)
	}
	if s.stroke != nil {
		c.SetLineStyle(draw.LineStyle{Color: s.stroke, Width: s.width, Dashes: s.dashes})
		c.Stroke(path)
	}
}

// line joins points.
func (s style) line(c draw.Canvas, points ...vg.Point) { s.paint(c, polyline(points...)) }

// dots draws a dot at each point. One too small to have a shape is a square, for a smaller file.
func (s style) dots(c draw.Canvas, points ...vg.Point) {
	const shapeless = 0.7
	var path vg.Path
	for _, at := range points {
		if s.radius > shapeless {
			path = append(path, circle(at, s.radius)...)
		} else {
			half := vg.Point{X: s.radius, Y: s.radius}
			path = append(path, vg.Rectangle{Min: at.Sub(half), Max: at.Add(half)}.Path()...)
		}
	}
	s.paint(c, path)
}

func polyline(points ...vg.Point) (path vg.Path) {
	for i, at := range points {
		if i == 0 {
			path.Move(at)
		} else {
			path.Line(at)
		}
	}
	return path
}

func polygon(points ...vg.Point) vg.Path {
	path := polyline(points...)
	if len(path) > 0 {
		path.Close()
	}
	return path
}
