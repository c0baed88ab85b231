package nursplot

import (
	"cmp"
	"math"
	"slices"
)

// gridSize is the number of cells along each side of a field.
const gridSize = 80

type grid [gridSize][gridSize]float64

// field is a two-dimensional histogram, as it is and smoothed.
type field struct{ count, height grid }

// newField bins the pairs and smooths them with a Gaussian kernel. The kernel
// has the correlation of the draws, or it would fatten a narrow ridge.
func newField(xAxis, yAxis axis, x, y []float64) *field {
	f := new(field)
	var n, sx, sy, sxx, syy, sxy float64
	for k := range x {
		i, inX := xAxis.bin(x[k], gridSize)
		if j, inY := yAxis.bin(y[k], gridSize); inX && inY {
			f.count[i][j]++
			a, b := float64(i), float64(j)
			n, sx, sy, sxx, syy, sxy = n+1, sx+a, sy+b, sxx+a*a, syy+b*b, sxy+a*b
		}
	}
	if n == 0 {
		return f
	}
	// Scott's rule for the two thirds or so of draws that are distinct, and never much less than a cell.
	scale := math.Pow(n*2/3, -1.0/3) / n
	vx, vy, cov := scale*(sxx-sx*sx/n)+0.3, scale*(syy-sy*sy/n)+0.3, scale*(sxy-sx*sy/n)
	reach := min(gridSize/4, int(3*math.Sqrt(max(vx, vy)))+1)
	var weight grid // The share of the kernel that is within the frame.
	for di := -reach; di <= reach; di++ {
		for dj := -reach; dj <= reach; dj++ {
			a, b := float64(di), float64(dj)
			w := math.Exp(-(vy*a*a - 2*cov*a*b + vx*b*b) / (2 * (vx*vy - cov*cov)))
			for i := max(0, -di); i < min(gridSize, gridSize-di) && w > 0.005; i++ {
				for j := max(0, -dj); j < min(gridSize, gridSize-dj); j++ {
					f.height[i][j] += w * f.count[i+di][j+dj]
					weight[i][j] += w
				}
			}
		}
	}
	for i := range gridSize {
		for j := range gridSize {
			f.height[i][j] /= weight[i][j]
		}
	}
	return f
}

// level returns the height whose contour encloses the given number of draws. It
// counts the draws themselves, which smoothing has not spread.
func (f *field) level(draws float64) float64 {
	var cells [][2]float64
	for i := range gridSize {
		for j := range gridSize {
			if f.count[i][j] > 0 {
				cells = append(cells, [2]float64{f.height[i][j], f.count[i][j]})
			}
		}
	}
	slices.SortFunc(cells, func(a, b [2]float64) int { return cmp.Compare(b[0], a[0]) })
	level := math.Inf(1)
	for i := 0; i < len(cells) && draws > 0; i++ {
		level, draws = cells[i][0]*(1-1e-9), draws-cells[i][1]
	}
	return level
}

// edge joins a cell above the level to a neighbour that is not.
type edge struct{ in, out [2]int }

// contours returns the closed curves at a level, in fractions of the frame, by
// marching squares. All keep the higher ground on one side, so holes fill
// correctly. plotter.Contour cannot be filled, which is why this exists.
func (f *field) contours(level float64) (loops [][][2]float64) {
	height := func(c [2]int) float64 {
		if min(c[0], c[1]) < 0 || max(c[0], c[1]) >= gridSize {
			return 0
		}
		return f.height[c[0]][c[1]]
	}
	seen := map[edge]bool{}
	for i := range gridSize {
		for j := range gridSize {
			e := edge{[2]int{i, j}, [2]int{i - 1, j}}
			var loop [][2]float64
			for height(e.in) > level && height(e.out) <= level && !seen[e] {
				seen[e] = true
				dx, dy := e.out[0]-e.in[0], e.out[1]-e.in[1]
				t := (height(e.in) - level) / (height(e.in) - height(e.out))
				if min(e.out[0], e.out[1]) < 0 || max(e.out[0], e.out[1]) >= gridSize {
					t = 0.5 // On the frame.
				}
				loop = append(loop, [2]float64{(float64(e.in[0]) + 0.5 + t*float64(dx)) / gridSize, (float64(e.in[1]) + 0.5 + t*float64(dy)) / gridSize})

				// Step sideways into the next square, and leave it by the edge that the contour crosses.
				in, out := [2]int{e.in[0] - dy, e.in[1] + dx}, [2]int{e.out[0] - dy, e.out[1] + dx}
				switch {
				case height(out) > level:
					e.in = out
				case height(in) > level:
					e = edge{in, out}
				default:
					e.out = in
				}
			}
			if loop != nil {
				loops = append(loops, loop)
			}
		}
	}
	return loops
}
