package nursplot

import (
	"strings"
	"unicode"

	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgpdf"
)

// pdfCanvas draws text beyond ASCII as outlines, because vgpdf garbles it and
// parameters so often have Greek names.
type pdfCanvas struct{ *vgpdf.Canvas }

func (c pdfCanvas) FillString(face font.Face, at vg.Point, text string) {
	if !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII }) {
		c.Canvas.FillString(face, at, text)
		return
	}
	const em = 2048 // Outlines are loaded at this size and scaled down.
	point := func(p fixed.Point26_6) vg.Point {
		return at.Add(vg.Point{X: vg.Length(p.X), Y: -vg.Length(p.Y)}.Scale(face.Font.Size / (64 * em)))
	}
	var buf sfnt.Buffer
	for _, r := range text {
		// A glyph that the font lacks is glyph 0, its placeholder.
		glyph, _ := face.Face.GlyphIndex(&buf, r)
		segments, _ := face.Face.LoadGlyph(&buf, glyph, fixed.I(em), nil)
		var path vg.Path
		var last vg.Point
		for _, s := range segments {
			a, b, end := point(s.Args[0]), point(s.Args[1]), point(s.Args[2])
			switch s.Op {
			case sfnt.SegmentOpMoveTo:
				path.Move(a)
				last = a
			case sfnt.SegmentOpLineTo:
				path.Line(a)
				last = a
			case sfnt.SegmentOpQuadTo: // PDF has only cubics.
				const pull = 2.0 / 3 // from each end towards the quadratic's control point
				path.CubeTo(last.Add(a.Sub(last).Scale(pull)), b.Add(a.Sub(b).Scale(pull)), b)
				last = b
			case sfnt.SegmentOpCubeTo:
				path.CubeTo(a, b, end)
				last = end
			}
		}
		if len(path) > 0 {
			c.Fill(path)
		}
		at.X += face.Width(string(r))
	}
}
