package climb

import (
	"slices"

	"github.com/nurs/nurs/internal/oracle"
)

// Poll takes a step each way along each coordinate, and then all those that led uphill at once.
// It returns the highest point that it saw, which may be from itself. step is in units of Scale.
func (g Terrain) Poll(o *oracle.Oracle, from oracle.Point, step float64) oracle.Point {
	var ys [][]float64
	for j, scale := range g.Scale {
		for _, length := range []float64{step * scale, -step * scale} {
			y := slices.Clone(from.Y)
			y[j] += length
			ys = append(ys, y)
		}
	}
	points := o.Points(ys)
	together := slices.Clone(from.Y)
	uphill := map[int]bool{}
	for i, p := range points {
		if p.LogP > from.LogP {
			together[i/2], uphill[i/2] = p.Y[i/2], true
		}
	}
	if len(uphill) > 1 {
		points = append(points, o.Points([][]float64{together})...)
	}
	return slices.MinFunc(append([]oracle.Point{from}, points...), oracle.HighestFirst)
}
