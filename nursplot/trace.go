package nursplot

import (
	"fmt"
	"slices"

	"gonum.org/v1/plot/vg"

	"github.com/nurs/nurs"
)

const (
	// A chain of over mostJoined draws would be a solid block, so it is cut into stretches.
	mostJoined, stretches = 1000, 200
	// mostTraceDots is about the most dots for one chain.
	mostTraceDots = 250
	// laneWidth is the part of the gap between whole numbers over which the chains of an
	// integer are spread, so that they do not hide each other.
	laneWidth = 0.5
)

// Trace draws each quantity against the number of the draw, one colour a chain.
// It does not draw f.Compare.
//
// A chain of over 1000 draws is cut into stretches, and drawn as each one's median
// and, faintly, its least and greatest draw. A quantity that jumps, between whole
// numbers or between separate groups of draws, is drawn as dots.
func (f Figure) Trace(res *nurs.Result, path string) error {
	page, err := formatOf(path)
	if err != nil {
		return err
	}
	f.Compare = nil
	chosen, err := f.choose(res, page)
	if err != nil {
		return err
	}
	chains := chosen.quantities[0].run.chains
	longest := 2
	for _, chain := range chains {
		longest = max(longest, len(chain))
	}
	stretch := 1
	if longest > mostJoined {
		stretch = (longest + stretches - 1) / stretches
	}
	var strips []strip
	for _, q := range chosen.quantities {
		a := fullExtent(q.run)
		if !q.isDiscrete() {
			a = a.padded(margin * a.width())
		}
		strips = append(strips, strip{q.label, q.axis(a, stripTicks), func(p panel) { p.trace(q, stretch) }})
	}

	var l legend
	l.listChains(chains)
	if chosen.has((*quantity).hasTruth) {
		l.key(truthStyle, "true value")
	}
	if stretch > 1 && chosen.has(func(q *quantity) bool { return !q.jumps() }) {
		l.note(fmt.Sprintf("Firm lines join the medians of every %d draws, and faint lines their extremes.", stretch))
	}
	if chosen.has((*quantity).jumps) {
		l.note("Dots are evenly thinned draws of a quantity that jumps between separate values or groups.")
	}
	s := newStack(strips, newAxis(interval{0, float64(longest - 1)}, integerAxis, alongTicks), "draw", "")
	return page.save(path, s.size, l, s.draw)
}

// jumps reports whether a line between draws of q would cross values that it never takes.
func (q *quantity) jumps() bool { return q.isDiscrete() || q.hasGroups() }

func (p panel) trace(q *quantity, stretch int) {
	for c, chain := range q.run.chains {
		if q.jumps() {
			style{fill: chainColour(c, firm), radius: 0.55}.dots(p.Canvas, p.traceDots(q, c)...)
		} else {
			p.traceLines(chain, c, stretch)
		}
	}
	p.horizontal(truthStyle, q.truth)
}

func (p panel) traceLines(chain []float64, c, stretch int) {
	var lows, medians, highs []vg.Point
	for i := 0; i < len(chain); i += stretch {
		part := chain[i:min(i+stretch, len(chain))]
		x := float64(i) + float64(len(part)-1)/2
		if draws := sortFinite(part); len(draws) > 0 {
			lows = append(lows, p.at(x, draws.extent().lo))
			medians = append(medians, p.at(x, draws.median()))
			highs = append(highs, p.at(x, draws.extent().hi))
		}
	}
	thin := style{stroke: chainColour(c, firm), width: 0.35}
	if stretch == 1 {
		thin.line(p.Canvas, medians...)
		return
	}
	thin.stroke = chainColour(c, faint)
	thin.paint(p.Canvas, slices.Concat(polyline(lows...), polyline(highs...)))
	style{stroke: chainColour(c, firm), width: 0.6}.line(p.Canvas, medians...)
}

// traceDots thins the draws of chain c in each group or at each whole number apart,
// so that a rare visit still shows.
func (p panel) traceDots(q *quantity, c int) (dots []vg.Point) {
	chain, discrete := q.run.chains[c], q.isDiscrete()
	lane := laneWidth * ((float64(c)+0.5)/float64(len(q.run.chains)) - 0.5)
	stride := 1 + len(chain)/mostTraceDots
	visits := map[int]int{}
	for i, v := range chain {
		if !p.y.holds(v) {
			continue
		}
		group := q.run.groupOf(v)
		if discrete {
			group = int(v)
			v += lane
		}
		if visits[group]%stride == 0 {
			dots = append(dots, p.at(float64(i), v))
		}
		visits[group]++
	}
	return dots
}
