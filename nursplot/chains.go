package nursplot

import (
	"fmt"
	"image/color"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	// stackWidth is the width of a page of text.
	stackWidth, stripHeight = vg.Length(480), vg.Length(58)
	// columnGap parts a strip from the tick labels of the next column.
	columnGap = 4 * pad
	// mostInOneColumn is the most strips that are not set in two columns.
	mostInOneColumn = 4
	// stripTicks and alongTicks are the most ticks up a strip and along it.
	stripTicks, alongTicks = 4, 6

	faint, firm, opaque = 110, 200, 255
)

// strip is the panel of one quantity in a figure of chains.
type strip struct {
	label string
	y     axis
	paint func(panel)
}

// stack is the layout of strips that share an x axis, in one or two columns.
type stack struct {
	strips   []strip
	x        axis
	titles   []paragraph
	xHeading paragraph
	yHeading paragraph

	rows         int
	origin, size vg.Point
	panel, pitch vg.Point // the size of a strip, and the distance to the next
}

func newStack(strips []strip, x axis, xName, yName string) *stack {
	s := &stack{strips: strips, x: x}
	columns := 1
	if len(strips) > mostInOneColumn {
		columns = 2
	}
	s.rows = (len(strips) + columns - 1) / columns
	labels := vg.Length(0)
	for _, st := range strips {
		labels = max(labels, widest(st.y))
	}
	s.yHeading = typeset(yName, nameFont).wrap(vg.Length(s.rows) * stripHeight)
	left := s.yHeading.height() + labels + 2*pad
	s.pitch.X = (stackWidth - left + labels + pad) / vg.Length(columns)
	s.panel = vg.Point{X: s.pitch.X - labels - columnGap, Y: stripHeight}
	for _, st := range strips {
		words := st.label
		if st.y.note != "" {
			words += " (" + st.y.note + ")"
		}
		title := typeset(words, titleFont).wrap(s.panel.X)
		s.titles = append(s.titles, title)
		s.pitch.Y = max(s.pitch.Y, stripHeight+title.height()+pad)
	}
	s.xHeading = x.heading(xName, s.panel.X)
	s.origin = vg.Point{X: left, Y: levelLabels + s.xHeading.height() + pad}
	s.size = vg.Point{X: stackWidth, Y: s.origin.Y + vg.Length(s.rows)*s.pitch.Y}
	return s
}

func (s *stack) draw(c draw.Canvas) {
	for i, st := range s.strips {
		column, row := i/s.rows, i%s.rows
		corner := s.origin.Add(vg.Point{X: vg.Length(column) * s.pitch.X, Y: vg.Length(s.rows-1-row) * s.pitch.Y})
		p := newPanel(c, corner, s.panel, s.x, st.y)
		st.paint(p)
		p.frame()
		p.labelY()
		s.titles[i].draw(c, vg.Point{X: p.Min.X, Y: p.Max.Y + s.titles[i].height()}, text.XLeft, 0)
		if row == s.rows-1 || i == len(s.strips)-1 {
			p.labelX(0)
			p.nameX(s.xHeading, levelLabels)
		}
	}
	middle := (s.origin.Y + s.size.Y - s.pitch.Y + stripHeight) / 2
	s.yHeading.draw(c, vg.Point{X: pad, Y: middle}, text.XCenter, upright)
}

func chainColour(c int, alpha uint8) color.Color {
	colour := chainColours[c%len(chainColours)]
	colour.A = alpha
	return colour
}

func chainKey(c int) style { return style{stroke: chainColour(c, opaque), width: 1.5} }

// listChains adds a key for each chain that has draws.
func (l *legend) listChains(chains [][]float64) {
	if len(chains) > len(chainColours) {
		l.note(fmt.Sprintf("There are %d chains, so the colours repeat.", len(chains)))
		return
	}
	for c, chain := range chains {
		if len(chain) > 0 {
			l.key(chainKey(c), fmt.Sprint("chain ", c))
		}
	}
}
