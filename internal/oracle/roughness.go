package oracle

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/combin"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// differenceOrder is that of the difference along one line. At so high an order a smooth function's
	// is lost in rounding.
	differenceOrder = 6
	// lineSpacing, over the dimension, is that of a line's points in units of the scale. Few lines then
	// cross a kink or a step, however many coordinates have one.
	lineSpacing = 0.01
	// lineOffset is how far from the centre a line lies in each coordinate, in the same units. A peak may be on a kink.
	lineOffset = 0.3
	// A density that is rough on most of fewLines gets manyLines, which give its roughness to about a half.
	fewLines, manyLines = 3, 11
)

// Roughness returns the standard deviation of the log density about a smooth function near a point, or 0
// if that is below negligible. scale is a rough length for each coordinate.
//
// It goes by high-order differences along short lines, as in Moré and Wild (SIAM J. Sci. Comput. 33, 2011).
// Their median passes over the lines that cross a kink or a wall.
func (o *Oracle) Roughness(centre, scale []float64, negligible float64, rng *rand.Rand) float64 {
	sizes := o.differences(centre, scale, fewLines, rng)
	if median(sizes) <= negligible {
		return 0
	}
	sizes = append(sizes, o.differences(centre, scale, manyLines-fewLines, rng)...)
	const upperQuartile = 0.75
	return median(sizes) / distuv.UnitNormal.Quantile(upperQuartile)
}

// differences returns the size of the difference along each of so many lines, in units of what
// independent errors of sd 1 would give it. It leaves out those that are not finite.
func (o *Oracle) differences(centre, scale []float64, lines int, rng *rand.Rand) (sizes []float64) {
	d := float64(len(centre))
	var ys [][]float64
	for range lines {
		line := make([][]float64, differenceOrder+1)
		for j, v := range centre {
			offset := lineOffset * rng.NormFloat64()
			step := math.Copysign(lineSpacing/d, rng.NormFloat64())
			for k := range line {
				line[k] = append(line[k], v+scale[j]*(offset+float64(k)*step))
			}
		}
		ys = append(ys, line...)
	}
	unit := math.Sqrt(float64(combin.Binomial(2*differenceOrder, differenceOrder)))
	for line := range slices.Chunk(o.Points(ys), differenceOrder+1) {
		difference, sign := 0.0, 1.0
		for k, p := range line {
			difference += sign * float64(combin.Binomial(differenceOrder, k)) * (p.LogP - line[0].LogP)
			sign = -sign
		}
		if size := math.Abs(difference) / unit; size <= math.MaxFloat64 {
			sizes = append(sizes, size)
		}
	}
	return sizes
}

// median returns the lower median, or 0 if x is empty.
func median(x []float64) float64 {
	if len(x) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(x))[(len(x)-1)/2]
}
