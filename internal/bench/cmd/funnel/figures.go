package main

import (
	"errors"
	"fmt"
	"image/color"
	"math"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/nurs/nurs/internal/bench/targets"
)

const (
	leastCount = 30 // of a bin whose means are drawn

	largeDot, smallDot = 1.8, 0.7
	opaque, faint      = 255, 110

	envelopeSDs        = 3 // of the curves about each scatter
	scattersPerRow     = 5
	omegaReach, xReach = 10, 60
)

var (
	blue = color.NRGBA{0, 114, 178, 255}
	red  = color.NRGBA{213, 94, 0, 255}
)

func newPlot(x, y string) *plot.Plot {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = x, y
	return p
}

func dots(xy plotter.XYs, radius vg.Length, alpha uint8) *plotter.Scatter {
	shade := blue
	shade.A = alpha
	return &plotter.Scatter{XYs: xy, GlyphStyle: draw.GlyphStyle{Color: shade, Radius: radius, Shape: draw.CircleGlyph{}}}
}

func curve(f func(float64) float64) *plotter.Function {
	c := plotter.NewFunction(f)
	c.Color, c.Samples = red, 300
	return c
}

// envelope is the curve that lies the given number of sds from the funnel's axis.
func envelope(sds float64) *plotter.Function {
	return curve(func(omega float64) float64 { return sds * math.Exp(omega/2) })
}

func drawFigures(records []record, dir string) error {
	var all record
	for _, r := range records {
		floats.Add(all.count[:], r.count[:])
		floats.Add(all.jump[:], r.jump[:])
		floats.Add(all.accepted[:], r.accepted[:])
		all.points = append(all.points, r.points...)
	}
	const width = 2 * reach / bins
	var jumps, accepts plotter.XYs
	histogram := &plotter.Histogram{Width: width, FillColor: color.NRGBA{164, 195, 228, 255}}
	for i, n := range all.count {
		left := float64(i)*width - reach
		histogram.Bins = append(histogram.Bins, plotter.HistogramBin{Min: left, Max: left + width, Weight: n / floats.Sum(all.count[:]) / width})
		if n >= leastCount {
			jumps = append(jumps, plotter.XY{X: left + width/2, Y: math.Log10(all.jump[i] / n)})
			accepts = append(accepts, plotter.XY{X: left + width/2, Y: all.accepted[i] / n})
		}
	}
	jump := newPlot("ω", "log10 mean squared jump")
	accept := newPlot("ω", "shift acceptance")
	marginal := newPlot("ω", "density")
	jump.Add(dots(jumps, largeDot, opaque))
	accept.Add(dots(accepts, largeDot, opaque))
	jump.X.Min, jump.X.Max, accept.X.Min, accept.X.Max = -reach, reach, -reach, reach
	accept.Y.Max = 1
	marginal.Add(histogram, curve(distuv.Normal{Sigma: targets.FunnelSD}.Prob))
	marginal.Y.Max = max(marginal.Y.Max, 0.14)

	scatters := make([][]*plot.Plot, 2)
	for j := 1; j < dim; j++ {
		var xy plotter.XYs
		for _, x := range all.points {
			xy = append(xy, plotter.XY{X: x[0], Y: x[j]})
		}
		p := newPlot("ω", fmt.Sprint("x", j))
		p.Add(dots(xy, smallDot, faint), envelope(envelopeSDs), envelope(-envelopeSDs))
		p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = -omegaReach, omegaReach, -xReach, xReach
		row := (j - 1) / scattersPerRow
		scatters[row] = append(scatters[row], p)
	}
	return errors.Join(
		saveGrid(filepath.Join(dir, "funnel-omega.png"), 250, 200, [][]*plot.Plot{{jump, accept, marginal}}),
		saveGrid(filepath.Join(dir, "funnel-scatter.png"), 170, 150, scatters),
	)
}

// saveGrid writes plots that each have the given size.
func saveGrid(path string, width, height vg.Length, plots [][]*plot.Plot) error {
	tiles := draw.Tiles{Rows: len(plots), Cols: len(plots[0]), PadX: 10, PadY: 6, PadTop: 8, PadRight: 8, PadLeft: 4, PadBottom: 4}
	img := vgimg.NewWith(vgimg.UseWH(width*vg.Length(tiles.Cols), height*vg.Length(tiles.Rows)), vgimg.UseDPI(120))
	for i, row := range plot.Align(plots, tiles, draw.New(img)) {
		for j, c := range row {
			plots[i][j].Draw(c)
		}
	}
	f, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = vgimg.PngCanvas{Canvas: img}.WriteTo(f)
	return errors.Join(err, f.Close())
}
