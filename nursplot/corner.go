package nursplot

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/nurs/nurs"
)

// Corner draws the marginal distribution of each named quantity and the joint
// distribution of each pair, pooling the chains. With no names it draws every
// parameter and derived quantity that varies, up to 30.
//
// A histogram's darker part and its title give the median and the central 68%.
// Contours enclose 50, 80 and 95% of the draws, lightly smoothed.
func Corner(res *nurs.Result, path string, names ...string) error {
	qs, err := quantities(res, names)
	if err != nil {
		return err
	}
	n := vg.Length(len(qs))
	side, ticks := max(68, min(190, 380/(n+0.5))), 4
	if side > 120 {
		ticks = 6
	}
	axes, values := make([]axis, len(qs)), make([][]float64, len(qs))
	for i, q := range qs {
		axes[i], values[i] = q.bulk(ticks), slices.Concat(q.chains...)
	}
	labels, below := widest(axes[1:]...), tickFont
	slanted := widest(axes...)*vg.Length(ticks)*1.15 > side
	if slanted {
		below = 0.71 * (widest(axes...) + tickFont)
	}
	left, bottom := labels+nameFont+3*pad, below+nameFont+3*pad

	return save(path, left+n*(side+pad)+2*pad, bottom+n*(side+pad)+nameFont+pad, func(c draw.Canvas) {
		for row := range qs {
			for col := range row + 1 {
				corner := vg.Point{X: left + vg.Length(col)*(side+pad), Y: bottom + (n-1-vg.Length(row))*(side+pad)}
				p := newPanel(c, corner, side, side, axes[col], axes[row])
				if col == row {
					p.marginal(qs[row], values[row])
				} else {
					p.joint(values[col], values[row])
				}
				if p.frame(); col == 0 && row > 0 {
					p.labelY(qs[row].name, labels)
				}
				if row == len(qs)-1 {
					p.labelX(slanted)
					writeName(c, qs[col].name, vg.Point{X: p.Center().X, Y: pad + nameFont/2 + 1}, side, 0)
				}
			}
		}
	})
}

// bulk returns an axis that holds nearly all of q, but not so much of a heavy
// tail that the rest is a spike.
func (q *quantity) bulk(ticks int) axis {
	lo, hi := q.quantile(0.001), q.quantile(0.999)
	if from, to := q.quantile(0.05), q.quantile(0.95); to > from {
		lo, hi = max(lo, from-(to-from)), min(hi, to+(to-from))
	}
	margin := (hi - lo) / 20
	return newAxis(max(lo-margin, q.quantile(0)), min(hi+margin, q.quantile(1)), ticks)
}

// bin returns which of n equal parts of the axis holds v.
func (a axis) bin(v float64, n int) (int, bool) {
	f := a.fraction(v)
	return min(int(f*float64(n)), n-1), f >= 0 && f <= 1
}

func (p *panel) marginal(q *quantity, values []float64) {
	counts := make([]float64, min(60, 10+int(1.2*math.Cbrt(float64(len(values))))))
	for _, v := range values {
		if i, ok := p.x.bin(v, len(counts)); ok {
			counts[i]++
		}
	}
	p.y = axis{hi: 1.08 * floats.Max(counts)}
	lo, median, hi := q.quantile(0.16), q.quantile(0.5), q.quantile(0.84)
	outline := p.steps(counts)
	for i, span := range [][2]float64{{p.x.lo, p.x.hi}, {lo, hi}} {
		from, to := p.at(span[0], 0), p.at(span[1], 0)
		area := []vg.Point{from}
		for _, pt := range outline {
			if pt.X >= from.X && pt.X <= to.X {
				area = append(area, pt)
			}
		}
		if len(area) > 1 {
			area = slices.Insert(area, 1, vg.Point{X: from.X, Y: heightAt(outline, from.X)})
			p.FillPolygon(blues[i], append(area, vg.Point{X: to.X, Y: heightAt(outline, to.X)}, to))
		}
	}
	p.line(navy, 0.7, outline...)
	foot := p.at(median, 0)
	p.line(navy, 0.7, foot, vg.Point{X: foot.X, Y: heightAt(outline, foot.X)})

	title := fmt.Sprintf("%s = %g", q.name, median)
	if hi > lo {
		last := int(math.Floor(math.Log10(hi-lo))) - 1
		title = fmt.Sprintf("%s = %s +%s -%s", q.name, label(median, last), label(hi-median, last), label(median-lo, last))
	}
	s := shrunk(style(tickFont+0.5, 0, 0, 0), title, p.Size().X)
	p.FillText(s, vg.Point{X: p.Center().X - s.Width(title)/2, Y: p.Max.Y + 2}, title)
}

// heightAt returns the height of a histogram's outline at x.
func heightAt(outline []vg.Point, x vg.Length) vg.Length {
	for _, pt := range outline {
		if pt.X > x {
			return pt.Y
		}
	}
	return outline[len(outline)-1].Y
}

func (p *panel) joint(x, y []float64) {
	f := newField(p.x, p.y, x, y)
	for i, share := range []float64{0.95, 0.8, 0.5} {
		var path vg.Path
		for _, loop := range f.contours(f.level(share * float64(len(x)))) {
			for k, pt := range loop {
				at := p.at(p.x.lo+pt[0]*(p.x.hi-p.x.lo), p.y.lo+pt[1]*(p.y.hi-p.y.lo))
				if k == 0 {
					path.Move(at)
				} else {
					path.Line(at)
				}
			}
			path.Close()
		}
		if len(path) > 0 {
			fill(p.Canvas, blues[i], path)
			p.SetLineStyle(draw.LineStyle{Color: navy, Width: 0.4})
			p.Stroke(path)
		}
	}
}
