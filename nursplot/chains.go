package nursplot

import (
	"fmt"
	"image/color"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nurs/nurs"
)

// Trace draws each named quantity against the number of the draw, one colour a
// chain. With no names it draws all that vary, up to 30.
//
// A chain of over 1000 draws would be a solid block, so it is cut into stretches
// and drawn as each one's median, and faintly its least and greatest draw.
func Trace(res *nurs.Result, path string, names ...string) error {
	qs, err := quantities(res, names)
	if err != nil {
		return err
	}
	longest := 2
	for _, chain := range qs[0].chains {
		longest = max(longest, len(chain))
	}
	var ys []axis
	for _, q := range qs {
		lo, hi := q.quantile(0), q.quantile(1)
		ys = append(ys, newAxis(lo-(hi-lo)/20, hi+(hi-lo)/20, 4))
	}
	return chainFigure(path, qs, "draw", newAxis(0, float64(longest-1), 6), ys, func(p panel, q *quantity) {
		for c, chain := range q.chains {
			p.trace(chain, c, longest)
		}
	})
}

func (p panel) trace(chain []float64, c, longest int) {
	size := 1
	if longest > 1000 {
		size = (longest + 199) / 200
	}
	var lows, medians, highs []vg.Point
	for i := 0; i < len(chain); i += size {
		stretch := slices.Clone(chain[i:min(i+size, len(chain))])
		slices.Sort(stretch)
		n := len(stretch)
		x := float64(i) + float64(n-1)/2
		lows, medians, highs = append(lows, p.at(x, stretch[0])), append(medians, p.at(x, stretch[n/2])), append(highs, p.at(x, stretch[n-1]))
	}
	if size == 1 {
		p.line(chainColour(c, 170), 0.35, medians...)
		return
	}
	p.line(chainColour(c, 110), 0.35, lows...)
	p.line(chainColour(c, 110), 0.35, highs...)
	p.line(chainColour(c, 220), 0.6, medians...)
}

const rankBins = 20

// Rank draws, for each named quantity, how each chain's draws rank among those
// of all chains. Chains that have mixed are flat, at 1. The grey band would hold
// 95% of the bins if draws were independent. With no names it draws all
// quantities that vary, up to 30.
func Rank(res *nurs.Result, path string, names ...string) error {
	qs, err := quantities(res, names)
	if err != nil {
		return err
	}
	var lengths []float64
	for _, chain := range qs[0].chains {
		lengths = append(lengths, float64(len(chain)))
	}
	band := 1.96 * math.Sqrt((rankBins-1)*(1-1/float64(len(lengths)))/stat.Mean(lengths, nil))
	heights := map[*quantity][][]float64{}
	var ys []axis
	for _, q := range qs {
		heights[q] = q.rankHistograms()
		all := slices.Concat(heights[q]...)
		reach := 1.15 * max(2*band, 0.05, slices.Max(all)-1, 1-slices.Min(all))
		ys = append(ys, newAxis(max(0, 1-reach), 1+reach, 4))
	}
	return chainFigure(path, qs, "rank, as a fraction of all draws", newAxis(0, 1, 5), ys, func(p panel, q *quantity) {
		fill(p.Canvas, grey, vg.Rectangle{Min: p.at(0, 1-band), Max: p.at(1, 1+band)}.Path())
		for c, h := range heights[q] {
			p.line(chainColour(c, 230), 0.8, p.steps(h)...)
		}
	})
}

// rankHistograms returns for each chain the density of its draws' ranks. Ties
// are spread evenly over the ranks that they share.
func (q *quantity) rankHistograms() [][]float64 {
	all := slices.Concat(q.chains...)
	slices.Sort(all)
	edges := make([]float64, rankBins-1)
	for i := range edges {
		edges[i] = all[(i+1)*len(all)/rankBins]
	}
	histograms := make([][]float64, len(q.chains))
	for c, chain := range q.chains {
		if len(chain) == 0 {
			continue
		}
		histograms[c] = make([]float64, rankBins)
		for i, v := range chain {
			bin := sort.SearchFloat64s(edges, v)
			if bin < len(edges) && edges[bin] == v {
				from, to := sort.SearchFloat64s(all, v), sort.Search(len(all), func(k int) bool { return all[k] > v })
				_, share := math.Modf(float64(i) * math.Phi)
				bin = (from + int(share*float64(to-from))) * rankBins / len(all)
			}
			histograms[c][bin] += rankBins / float64(len(chain))
		}
	}
	return histograms
}

func chainColour(c int, alpha uint8) color.Color {
	col := chainColours[c%len(chainColours)]
	col.A = alpha
	return col
}

// chainFigure lays out one panel for each quantity, under a legend of the chains.
func chainFigure(path string, qs []*quantity, xName string, x axis, ys []axis, paint func(panel, *quantity)) error {
	const total, height, gap = vg.Length(480), vg.Length(64), vg.Length(7)
	cols := 1 + min(1, (len(qs)-1)/4)
	rows := (len(qs) + cols - 1) / cols
	labels := widest(ys...)
	left, bottom := labels+nameFont+3*pad, tickFont+nameFont+3*pad
	width := (total-3*pad)/vg.Length(cols) - left

	return save(path, total, bottom+vg.Length(rows)*(height+gap)+nameFont+pad, func(c draw.Canvas) {
		for i, q := range qs {
			corner := vg.Point{X: left + vg.Length(i/rows)*(left+width), Y: bottom + vg.Length(rows-1-i%rows)*(height+gap)}
			p := newPanel(c, corner, width, height, x, ys[i])
			paint(p, q)
			p.frame()
			if p.labelY(q.name, labels); i%rows == rows-1 || i == len(qs)-1 {
				p.labelX(false)
				writeName(c, xName, vg.Point{X: p.Center().X, Y: p.Min.Y - bottom + pad + nameFont/2 + 1}, width, 0)
			}
		}
		at, s := vg.Point{X: left, Y: c.Max.Y - pad - nameFont/2}, style(tickFont+1, text.XLeft, text.YCenter, 0)
		if n := len(qs[0].chains); n > len(chainColours) {
			c.FillText(s, at, fmt.Sprintf("%d chains; colours repeat", n))
			return
		}
		for k := range qs[0].chains {
			c.StrokeLine2(draw.LineStyle{Color: chainColour(k, 255), Width: 1.5}, at.X, at.Y, at.X+12, at.Y)
			c.FillText(s, at.Add(vg.Point{X: 15}), fmt.Sprint("chain ", k))
			at.X += 52
		}
	})
}
