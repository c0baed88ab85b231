package nursplot

import (
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
)

const (
	// A histogram has baseBins plus the cube root of its draws, up to mostBins. One of
	// separate groups has more, to resolve them, up to mostGroupedBins.
	baseBins, mostBins, mostGroupedBins = 10, 60, 120
	// headroom is the height of a panel over that of its tallest bar.
	headroom = 1.08
	// barWidth is the width of an integer's bar, which leaves a gap to the next.
	barWidth = 0.8
)

// histogram is the share of all draws that is in each of some equal bins.
type histogram struct {
	interval
	shares []float64
}

func newHistogram(draws ordered, a interval, bins int) histogram {
	h := histogram{a, make([]float64, bins)}
	for _, v := range draws {
		if a.holds(v) {
			h.shares[a.bin(v, bins)] += 1 / float64(len(draws))
		}
	}
	return h
}

// edges returns the values in bin i.
func (h histogram) edges(i int) interval {
	n := float64(len(h.shares))
	return interval{h.value(float64(i) / n), h.value(float64(i+1) / n)}
}

// binning returns the range and the number of the bins of q along an axis. Each
// bin of an integer holds equally many whole numbers.
func (q *quantity) binning(a interval) (interval, int) {
	if q.isDiscrete() {
		a = q.cover(fullExtent).padded(0.5)
		return a, int(a.width())
	}
	bins := min(mostBins, baseBins+math.Cbrt(float64(len(q.run.sorted))))
	if q.hasGroups() {
		filled := 0.0
		for _, g := range q.run.groups() {
			filled += g.bulk().width()
		}
		bins = min(mostGroupedBins, bins*max(1, a.width()/filled))
	}
	if q.kind != integerAxis {
		return a, int(bins)
	}
	width := math.Ceil(a.width() / bins)
	lo := math.Round(a.lo) - 0.5
	count := math.Ceil((a.hi - lo) / width)
	return interval{lo, lo + count*width}, int(count)
}

// marginal draws the histogram of q, and leaves the panel with an unlabelled y axis.
func (p *panel) marginal(q *quantity) {
	a, bins := q.binning(p.x.interval)
	run := newHistogram(q.run.sorted, a, bins)
	var compare histogram
	if q.compare != nil {
		compare = newHistogram(q.compare.sorted, a, bins)
	}
	tallest := slices.Max(slices.Concat(run.shares, compare.shares))
	p.y = axis{interval: interval{0, headroom * tallest}}

	if q.isDiscrete() {
		shaded(midBlue).paint(p.Canvas, p.bars(run))
		compareStyle.paint(p.Canvas, p.bars(compare))
	} else {
		p.shade(run, q.run.peaks(), q.tail)
		runStyle.line(p.Canvas, p.outline(run, a)...)
		compareStyle.line(p.Canvas, p.outline(compare, a)...)
	}
	p.vertical(truthStyle, q.truth)
	for _, v := range q.run.atModes {
		if p.x.holds(v) {
			modeStyle.dots(p.Canvas, p.at(v, 0))
		}
	}
}

func (p panel) bars(h histogram) (path vg.Path) {
	for i, share := range h.shares {
		path = append(path, p.box(h.edges(i).padded((barWidth-1)/2), interval{0, share})...)
	}
	return path
}

// shade fills a histogram, and marks the median and the central interval of each peak.
func (p panel) shade(h histogram, peaks []ordered, tail float64) {
	style{fill: paleBlue}.paint(p.Canvas, polygon(p.outline(h, h.interval)...))
	for _, g := range peaks {
		style{fill: midBlue}.paint(p.Canvas, polygon(p.outline(h, g.central(tail))...))
		if median := g.quantile(0.5); h.holds(median) {
			height := h.shares[h.bin(median, len(h.shares))]
			runStyle.line(p.Canvas, p.at(median, 0), p.at(median, height))
		}
	}
}

// outline returns the outline of the part of a histogram that is within a, from foot to foot.
func (p panel) outline(h histogram, a interval) (points []vg.Point) {
	for i, share := range h.shares {
		bin := h.edges(i)
		if lo, hi := max(bin.lo, a.lo), min(bin.hi, a.hi); lo < hi {
			points = append(points, p.at(lo, share), p.at(hi, share))
		}
	}
	if len(points) == 0 {
		return nil
	}
	first, last := points[0], points[len(points)-1]
	first.Y, last.Y = p.Min.Y, p.Min.Y
	return slices.Concat([]vg.Point{first}, points, []vg.Point{last})
}
