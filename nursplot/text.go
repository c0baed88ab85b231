package nursplot

import (
	"image/color"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// Text is never shrunk to fit. It is wrapped, and the margins grow.
const (
	tickFont, noteFont, titleFont, nameFont = vg.Length(7.5), vg.Length(8), vg.Length(9), vg.Length(10)

	// These are in units of the font's size.
	lineHeight                     = 1.3
	baselineDrop                   = 0.28 // from the middle of a line
	scriptSize                     = 0.72
	superscriptRise, subscriptDrop = 0.4, 0.22
)

// level says whether a character is on the baseline, or a subscript or a superscript.
type level int

const (
	baseline level = iota
	subscript
	superscript
)

type glyph struct {
	char  rune
	level level
}

// line is one line of text.
type line struct {
	glyphs []glyph
	size   vg.Length
	colour color.Color
}

// typeset reads text in which _{…} is a subscript and ^{…} is a superscript.
func typeset(markup string, size vg.Length) line {
	l, at := line{size: size, colour: ink}, baseline
	chars := []rune(markup)
	for i := 0; i < len(chars); i++ {
		opens := at == baseline && i+1 < len(chars) && chars[i+1] == '{' && slices.Contains(chars[i:], '}')
		switch r := chars[i]; {
		case opens && r == '_':
			at = subscript
			i++
		case opens && r == '^':
			at = superscript
			i++
		case at != baseline && r == '}':
			at = baseline
		default:
			l.glyphs = append(l.glyphs, newGlyph(r, at))
		}
	}
	return l
}

func faceOf(size vg.Length) font.Face { return font.DefaultCache.Lookup(plot.DefaultFont, size) }

// piece is a stretch of a line that is drawn at once.
type piece struct {
	text string
	size vg.Length
	at   vg.Point
}

// layout places the line's pieces, from the origin. A subscript and a superscript
// that follow each other are stacked.
func (l line) layout() (pieces []piece, width vg.Length) {
	var starts [superscript + 1]vg.Length // where the next piece at each level begins
	for rest := l.glyphs; len(rest) > 0; {
		first := rest[0]
		n := 1
		for n < len(rest) && rest[n].level == first.level && !standsAlone(first.char) && !standsAlone(rest[n].char) {
			n++
		}
		p := piece{size: l.size, at: vg.Point{X: starts[first.level]}}
		for _, g := range rest[:n] {
			p.text += string(g.char)
		}
		switch first.level {
		case subscript:
			p.size, p.at.Y = scriptSize*l.size, -subscriptDrop*l.size
		case superscript:
			p.size, p.at.Y = scriptSize*l.size, superscriptRise*l.size
		}
		end := p.at.X + advance(p.text, p.size)
		width = max(width, end)
		starts[first.level], starts[baseline] = end, width
		if first.level == baseline {
			starts[subscript], starts[superscript] = end, end
		}
		pieces = append(pieces, p)
		rest = rest[n:]
	}
	return pieces, width
}

func (l line) width() vg.Length {
	_, width := l.layout()
	return width
}

// draw writes the line with its middle at the height of a point, and turned about it.
func (l line) draw(c vg.Canvas, at vg.Point, align text.XAlignment, angle float64) {
	pieces, width := l.layout()
	c.Push()
	defer c.Pop()
	c.Translate(at)
	if angle != 0 {
		c.Rotate(angle)
	}
	c.SetColor(l.colour)
	origin := vg.Point{X: vg.Length(align) * width, Y: -baselineDrop * l.size}
	for _, p := range pieces {
		// SVG drops leading spaces, so they are stepped over.
		words := strings.TrimLeft(p.text, " ")
		p.at.X += advance(strings.TrimSuffix(p.text, words), p.size)
		drawPiece(c, words, p.size, origin.Add(p.at))
	}
}

// wrap breaks the line into lines that fit in room, between words where it can.
func (l line) wrap(room vg.Length) (lines paragraph) {
	part := func(glyphs []glyph) line { return line{glyphs, l.size, l.colour} }
	for rest := l.glyphs; len(rest) > 0; {
		fits, lastBreak := 1, 0
		for fits < len(rest) && part(rest[:fits+1]).width() <= room {
			fits++
			if g := rest[fits-1]; g.level == baseline && strings.ContainsRune(" _-/]", g.char) {
				lastBreak = fits
			}
		}
		if fits < len(rest) && lastBreak > 0 {
			fits = lastBreak
		}
		lines = append(lines, part(rest[:fits]))
		rest = rest[fits:]
	}
	return lines
}

// paragraph is lines of text, from the top down.
type paragraph []line

func (p paragraph) height() (height vg.Length) {
	for _, l := range p {
		height += lineHeight * l.size
	}
	return height
}

func (p paragraph) width() (width vg.Length) {
	for _, l := range p {
		width = max(width, l.width())
	}
	return width
}

// draw writes the lines below a point, and turned about it.
func (p paragraph) draw(c vg.Canvas, top vg.Point, align text.XAlignment, angle float64) {
	c.Push()
	defer c.Pop()
	c.Translate(top)
	if angle != 0 {
		c.Rotate(angle)
	}
	for i, l := range p {
		l.draw(c, vg.Point{Y: -p[:i].height() - lineHeight*l.size/2}, align, 0)
	}
}
