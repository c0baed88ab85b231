package main

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/plotutil"
	"gonum.org/v1/plot/vg"
)

// cost is the median cost of one member of a family.
type cost struct {
	family   string
	d, evals float64
}

func costsOf(rows []row) (costs []cost) {
	for _, r := range rows {
		if r.problem.Dim == 0 {
			continue
		}
		family := strings.TrimRight(r.problem.Name, "0123456789")
		costs = append(costs, cost{family, float64(r.problem.Dim), r.tally.Median})
	}
	return costs
}

// drawCosts draws a line for each family, whose members come together.
func drawCosts(costs []cost, path string) error {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = "parameters", "evaluations to a verdict"
	p.X.Scale, p.Y.Scale, p.Legend.Top, p.Legend.Left = plot.LogScale{}, plot.LogScale{}, true, true
	p.X.Tick.Marker, p.Y.Tick.Marker = ticks(10, 25, 50, 100, 200, 400), ticks(3e3, 1e4, 3e4, 1e5, 3e5, 1e6, 3e6)
	p.Add(plotter.NewGrid())
	for n := 0; len(costs) > 0; n++ {
		family := costs[0].family
		xys := plotter.XYs{}
		for ; len(costs) > 0 && costs[0].family == family; costs = costs[1:] {
			if !math.IsInf(costs[0].evals, 1) {
				xys = append(xys, plotter.XY{X: costs[0].d, Y: costs[0].evals})
			}
		}
		line, points, err := plotter.NewLinePoints(xys)
		if err != nil {
			return err
		}
		line.Color, points.Color, points.Shape = plotutil.DarkColors[n], plotutil.DarkColors[n], plotutil.Shape(n)
		p.Add(line, points)
		p.Legend.Add(family, line, points)
	}
	p.Y.Max *= 2 // Leave room for the legend.
	return p.Save(6*vg.Inch, 4*vg.Inch, path)
}

func ticks(values ...float64) (all plot.ConstantTicks) {
	for _, v := range values {
		all = append(all, plot.Tick{Value: v, Label: strconv.FormatFloat(v, 'f', 0, 64)})
	}
	return all
}
