package nursplot

import (
	"math"
	"slices"
)

const (
	// gridSize is the number of cells along each side of a field.
	gridSize = 64
	// typicalSD, in cells, is that of a normal whose draws fill the grid. It sets the
	// width of the round kernel that smooths the counts enough to take their slopes.
	typicalSD = 9
	// leastVariance, in square cells, keeps a kernel from falling between the cells.
	leastVariance = 0.3
	// widestPeak, in cells, is the sd that is assumed of a density with no slope.
	widestPeak = gridSize / 4
	// movesPerDraw is roughly how many moves of a chain are worth one independent draw.
	movesPerDraw = 4
	// negligible is the height, relative to its middle, at which a kernel is cut off.
	negligible = 0.01
)

type grid [gridSize][gridSize]float64

// field is a smoothed two-dimensional histogram.
type field struct {
	x, y    interval
	height  grid
	atDraws ordered // the height under each draw that is within x and y
	draws   int     // including those beyond x and y
}

// covariance is a symmetric matrix of two rows, in square cells.
type covariance struct{ xx, xy, yy float64 }

func (c covariance) inverse() covariance {
	det := c.xx*c.yy - c.xy*c.xy
	return covariance{c.yy / det, -c.xy / det, c.xx / det}
}

// newField bins the points that are within the spans, over the box that holds them,
// and smooths the counts.
//
// A round kernel would fatten a narrow ridge. One with the covariance of the draws would
// stretch each of two modes towards the other, and show a correlation that neither has.
// So the kernel has the shape of the density's peaks, wherever they lie.
func newField(points []point, xSpan, ySpan interval) *field {
	f := &field{x: nowhere(), y: nowhere(), draws: len(points)}
	inside := slices.DeleteFunc(slices.Clone(points), func(pt point) bool { return !xSpan.holds(pt.x) || !ySpan.holds(pt.y) })
	if len(inside) == 0 {
		return f
	}
	for _, pt := range inside {
		f.x, f.y = f.x.with(pt.x), f.y.with(pt.y)
	}
	f.x, f.y = f.x.opened(), f.y.opened()
	var count grid
	for _, pt := range inside {
		count[f.x.bin(pt.x, gridSize)][f.y.bin(pt.y, gridSize)]++
	}
	moves := float64(len(slices.Compact(slices.Clone(inside))))
	scale := 1 / math.Cbrt(max(1, moves/movesPerDraw)) // Scott's rule in two dimensions.
	pilot := scale * typicalSD * typicalSD
	shape := count.smoothed(covariance{xx: pilot, yy: pilot}).peakShape()
	f.height = *count.smoothed(covariance{scale*shape.xx + leastVariance, scale * shape.xy, scale*shape.yy + leastVariance})
	for _, pt := range inside {
		f.atDraws = append(f.atDraws, f.under(pt))
	}
	slices.Sort(f.atDraws)
	return f
}

// peakShape returns the inverse of the Fisher information for a shift of the density g.
// For a normal that is its covariance, and for separate normals it does not depend on
// where they are.
func (g *grid) peakShape() covariance {
	var sum covariance
	mass := 0.0
	for i := 1; i < gridSize-1; i++ {
		for j := 1; j < gridSize-1; j++ {
			// The slope of the root of g needs no division by g, which may be zero.
			dx := math.Sqrt(g[i+1][j]) - math.Sqrt(g[i-1][j])
			dy := math.Sqrt(g[i][j+1]) - math.Sqrt(g[i][j-1])
			sum = covariance{sum.xx + dx*dx, sum.xy + dx*dy, sum.yy + dy*dy}
			mass += g[i][j]
		}
	}
	const least = 1.0 / (widestPeak * widestPeak)
	return covariance{sum.xx/mass + least, sum.xy / mass, sum.yy/mass + least}.inverse()
}

// smoothed returns g under a normal kernel. Only the part of the kernel that is on the
// grid counts, so a density does not sag at a bound.
func (g *grid) smoothed(kernel covariance) *grid {
	precision, limit := kernel.inverse(), -2*math.Log(negligible)
	reach := int(math.Sqrt(limit * max(kernel.xx, kernel.yy)))
	var sum, weight grid
	for di := -reach; di <= reach; di++ {
		for dj := -reach; dj <= reach; dj++ {
			a, b := float64(di), float64(dj)
			squares := precision.xx*a*a + 2*precision.xy*a*b + precision.yy*b*b
			if squares > limit {
				continue
			}
			w := math.Exp(-squares / 2)
			for i := max(0, -di); i < min(gridSize, gridSize-di); i++ {
				for j := max(0, -dj); j < min(gridSize, gridSize-dj); j++ {
					sum[i][j] += w * g[i+di][j+dj]
					weight[i][j] += w
				}
			}
		}
	}
	for i := range gridSize {
		for j := range gridSize {
			sum[i][j] /= weight[i][j]
		}
	}
	return &sum
}

// under returns the height of the field at a point, between the middles of its cells.
func (f *field) under(pt point) float64 {
	if !f.x.holds(pt.x) || !f.y.holds(pt.y) {
		return 0
	}
	locate := func(fraction float64) (before int, onward float64) {
		at := max(0, min(fraction*gridSize-0.5, gridSize-1))
		before = min(int(at), gridSize-2)
		return before, at - float64(before)
	}
	i, s := locate(f.x.fraction(pt.x))
	j, t := locate(f.y.fraction(pt.y))
	h := &f.height
	return (1-s)*((1-t)*h[i][j]+t*h[i][j+1]) + s*((1-t)*h[i+1][j]+t*h[i+1][j+1])
}

// level returns the height whose contour encloses a share of the draws, or all that are
// on the grid if those are fewer. It counts the draws themselves, which smoothing has not spread.
func (f *field) level(share float64) float64 {
	if len(f.atDraws) == 0 {
		return math.Inf(1)
	}
	enclosed := min(len(f.atDraws), int(math.Ceil(share*float64(f.draws))))
	return math.Nextafter(f.atDraws[len(f.atDraws)-enclosed], 0)
}

// outside returns the points that the contours at a level do not enclose.
func (f *field) outside(points []point, level float64) []point {
	return slices.DeleteFunc(slices.Clone(points), func(pt point) bool { return f.under(pt) > level })
}
