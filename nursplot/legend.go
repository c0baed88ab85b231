package nursplot

import (
	"strings"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	swatchWidth, swatchHeight = vg.Length(14), vg.Length(7)
	// keyGap is the space between one key and the next.
	keyGap = vg.Length(10)
	// longestNote is the widest that a line of notes gets, so that it stays easy to follow.
	longestNote = vg.Length(520)
)

// legend explains a figure, with keys to its marks and then sentences.
type legend struct {
	keys  []key
	notes []string
}

// key names a mark. Its swatch is a dot if the style has a radius, a box if it has a
// fill, and otherwise a line.
type key struct {
	style
	text string
}

func (l *legend) key(s style, text string) { l.keys = append(l.keys, key{s, text}) }
func (l *legend) note(sentence string)     { l.notes = append(l.notes, sentence) }

// placedKey is a key with the upper left corner at which it is drawn.
type placedKey struct {
	style
	text paragraph
	at   vg.Point
}

// placedLegend is a legend laid out below the origin.
type placedLegend struct {
	keys    []placedKey
	notes   paragraph
	notesAt vg.Point
	height  vg.Length
}

// layout flows the keys, and then the notes, across a figure of the given width.
func (l legend) layout(width vg.Length) (out placedLegend) {
	const inset = 2 * pad
	room := width - 2*inset
	at, rowHeight := vg.Point{X: inset}, vg.Length(0)
	for _, k := range l.keys {
		words := typeset(k.text, noteFont).wrap(room - swatchWidth - pad)
		length := swatchWidth + pad + words.width()
		if at.X > inset && at.X+length > inset+room {
			at, rowHeight = vg.Point{X: inset, Y: at.Y - rowHeight}, 0
		}
		out.keys = append(out.keys, placedKey{k.style, words, at})
		at.X += length + keyGap
		rowHeight = max(rowHeight, words.height())
	}
	out.notesAt = vg.Point{X: inset, Y: at.Y - rowHeight - pad/2}
	out.notes = typeset(strings.Join(l.notes, " "), noteFont).wrap(min(room, longestNote))
	out.height = out.notes.height() + pad - out.notesAt.Y
	return out
}

func (l placedLegend) draw(c draw.Canvas) {
	for _, k := range l.keys {
		left := k.at.Sub(vg.Point{Y: lineHeight * noteFont / 2})
		right := left.Add(vg.Point{X: swatchWidth})
		switch half := (vg.Point{Y: swatchHeight / 2}); {
		case k.radius > 0:
			k.dots(c, left.Add(vg.Point{X: swatchWidth / 2}))
		case k.fill != nil:
			k.paint(c, vg.Rectangle{Min: left.Sub(half), Max: right.Add(half)}.Path())
		default:
			k.line(c, left, right)
		}
		k.text.draw(c, k.at.Add(vg.Point{X: swatchWidth + pad}), text.XLeft, 0)
	}
	l.notes.draw(c, l.notesAt, text.XLeft, 0)
}
