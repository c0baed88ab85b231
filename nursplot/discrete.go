package nursplot

import (
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
)

// violinBins is the most bins in the histogram for one value of an integer, which
// has only a part of the draws.
const violinBins = 24

// crossTable is the share of the draws in each pair of bins.
type crossTable struct {
	x, y   histogram   // Only their bins are used.
	shares [][]float64 // by the bin of x, and then of y
}

// coarseBins returns the bins of q in a panel with a discrete quantity.
func (q *quantity) coarseBins(a axis) histogram {
	span, bins := q.binning(a.interval)
	if q.kind != integerAxis && !q.hasGroups() {
		bins = min(bins, violinBins)
	}
	return histogram{span, make([]float64, bins)}
}

func newCrossTable(points []point, x, y histogram) crossTable {
	t := crossTable{x: x, y: y}
	for range x.shares {
		t.shares = append(t.shares, make([]float64, len(y.shares)))
	}
	for _, pt := range points {
		if x.holds(pt.x) && y.holds(pt.y) {
			t.shares[x.bin(pt.x, len(x.shares))][y.bin(pt.y, len(y.shares))] += 1 / float64(len(points))
		}
	}
	return t
}

// discrete draws a pair of which one or both are integers with few values. Each pair of
// bins has a box whose area is in proportion to its draws. The boxes stand apart for two
// integers, and otherwise they stack into a mirrored histogram for each whole number.
func (p panel) discrete(x, y *quantity, layers []layer) {
	var tables []crossTable
	largest := 0.0
	for _, l := range layers {
		t := newCrossTable(l.points(), x.coarseBins(p.x), y.coarseBins(p.y))
		tables = append(tables, t)
		largest = max(largest, slices.Max(slices.Concat(t.shares...)))
	}
	if largest == 0 {
		return
	}
	for k, t := range tables {
		var path vg.Path
		switch {
		case x.isDiscrete() && y.isDiscrete():
			path = p.boxes(t, largest)
		case x.isDiscrete():
			path = violins(t, largest, p.at)
		default:
			path = violins(t.transposed(), largest, func(y, x float64) vg.Point { return p.at(x, y) })
		}
		layers[k].region(midBlue).paint(p.Canvas, path)
	}
}

func (t crossTable) transposed() crossTable {
	out := newCrossTable(nil, t.y, t.x)
	for i, row := range t.shares {
		for j, share := range row {
			out.shares[j][i] = share
		}
	}
	return out
}

// narrowed returns the middle of an integer's bin, as wide as a fraction of a full bar.
func narrowed(bin interval, fraction float64) interval {
	return bin.padded((barWidth*fraction - 1) / 2)
}

func (p panel) boxes(t crossTable, largest float64) (path vg.Path) {
	for i, row := range t.shares {
		for j, share := range row {
			if side := math.Sqrt(share / largest); side > 0 {
				path = append(path, p.box(narrowed(t.x.edges(i), side), narrowed(t.y.edges(j), side))...)
			}
		}
	}
	return path
}

// violins returns the mirrored histogram of y for each whole number x, placed by at.
// It is broken where a bin is empty.
func violins(t crossTable, largest float64, at func(x, y float64) vg.Point) (path vg.Path) {
	for i, row := range t.shares {
		var left, right []vg.Point
		for j, share := range slices.Concat(row, []float64{0}) {
			if share == 0 {
				slices.Reverse(right)
				path = append(path, polygon(slices.Concat(left, right)...)...)
				left, right = nil, nil
				continue
			}
			x, y := narrowed(t.x.edges(i), share/largest), t.y.edges(j)
			left = append(left, at(x.lo, y.lo), at(x.lo, y.hi))
			right = append(right, at(x.hi, y.lo), at(x.hi, y.hi))
		}
	}
	return path
}
