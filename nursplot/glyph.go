package nursplot

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"gonum.org/v1/plot/vg"
)

// The font lacks some characters that names often have. Subscripts and superscripts
// are set as small ordinary ones, and the signs of the Sun and the Earth are drawn.
const (
	subscripts, plainSubscripts     = "₀₁₂₃₄₅₆₇₈₉₊₋ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ", "0123456789+−aehijklmnoprstuvx"
	superscripts, plainSuperscripts = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁱⁿ", "0123456789+−in"
	missing, lookalikes             = "ℏ∗★⋆⟨⟩⋅", "ħ***‹›·"
	sunSigns, earthSigns            = "☉⊙", "⊕"

	// longestLabel is the most characters of a name that are shown.
	longestLabel = 80
)

// newGlyph returns the glyph that stands for r in text at a level.
func newGlyph(r rune, at level) glyph {
	if r < utf8.RuneSelf {
		return glyph{r, at}
	}
	for _, table := range []struct {
		from, to string
		level    level
	}{{subscripts, plainSubscripts, subscript}, {superscripts, plainSuperscripts, superscript}, {missing, lookalikes, at}} {
		if i := slices.Index([]rune(table.from), r); i >= 0 {
			return glyph{[]rune(table.to)[i], table.level}
		}
	}
	return glyph{r, at}
}

// standsAlone reports whether the font lacks r, so that it is a piece of its own.
func standsAlone(r rune) bool {
	if r < utf8.RuneSelf {
		return false
	}
	index, err := faceOf(1).Face.GlyphIndex(nil, r)
	return err != nil || index == 0
}

// printable makes a user's text fit to show. Text that would break a line is quoted, and
// very long text loses its middle. A character that cannot be drawn becomes its code
// point, except in SVG, whose viewers have other fonts to fall back on.
func (f format) printable(name string) string {
	if !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		name = strconv.Quote(name)
	}
	chars := []rune(name)
	if len(chars) > longestLabel {
		chars = slices.Replace(chars, longestLabel/2, len(chars)-longestLabel/2+1, '…')
	}
	var out strings.Builder
	for _, r := range chars {
		if f != svgFormat && standsAlone(newGlyph(r, baseline).char) && !strings.ContainsRune(sunSigns+earthSigns, r) {
			fmt.Fprintf(&out, "[%U]", r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// advance returns the width of a piece. A character that the font lacks is taken to be square.
func advance(text string, size vg.Length) vg.Length {
	if strings.ContainsFunc(text, standsAlone) {
		return size
	}
	face := faceOf(size)
	return face.Width(text)
}

// drawPiece writes text from a point on its baseline.
func drawPiece(c vg.Canvas, text string, size vg.Length, at vg.Point) {
	if text == "" {
		return
	}
	if !strings.ContainsAny(text, sunSigns+earthSigns) {
		c.FillString(faceOf(size), at, text)
		return
	}
	const radius, dotRadius, stroke = 0.33, 0.08, 0.055 // in units of the size
	centre := at.Add(vg.Point{X: size / 2, Y: radius * size})
	outline := circle(centre, radius*size)
	if text == earthSigns {
		for _, arm := range []vg.Point{{X: radius * size}, {Y: radius * size}} {
			outline.Move(centre.Sub(arm))
			outline.Line(centre.Add(arm))
		}
	} else {
		c.Fill(circle(centre, dotRadius*size))
	}
	c.SetLineWidth(stroke * size)
	c.SetLineDash(nil, 0)
	c.Stroke(outline)
}

// circle returns a polygon that looks round at the size of a letter. The PDF canvas
// cannot join an arc to the rest of a path.
func circle(centre vg.Point, radius vg.Length) vg.Path {
	const sides = 16
	var points []vg.Point
	for i := range sides {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / sides)
		points = append(points, centre.Add(vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}.Scale(radius)))
	}
	return polygon(points...)
}
