package nursplot

// cell is a place on a grid, or just off it.
type cell struct{ i, j int }

func (c cell) onGrid() bool { return min(c.i, c.j) >= 0 && max(c.i, c.j) < gridSize }

// edge joins a cell above the level to a neighbour that is not.
type edge struct{ in, out cell }

func (f *field) heightAt(c cell) float64 {
	if !c.onGrid() {
		return 0
	}
	return f.height[c.i][c.j]
}

// contours returns the closed curves at a level, by marching squares. All keep the
// higher ground on one side, so holes fill correctly. plotter.Contour cannot be
// filled, which is why this exists.
func (f *field) contours(level float64) (loops [][]point) {
	seen := map[edge]bool{}
	for i := range gridSize {
		for j := range gridSize {
			e := edge{cell{i, j}, cell{i - 1, j}}
			var loop []point
			for f.heightAt(e.in) > level && f.heightAt(e.out) <= level && !seen[e] {
				seen[e] = true
				loop = append(loop, f.crossing(e, level))
				e = f.next(e, level)
			}
			if loop != nil {
				loops = append(loops, loop)
			}
		}
	}
	return loops
}

// crossing returns the point at which a contour crosses e.
func (f *field) crossing(e edge, level float64) point {
	t := 0.5 // The border of the grid is half way to a cell that is off it.
	if e.out.onGrid() {
		t = (f.heightAt(e.in) - level) / (f.heightAt(e.in) - f.heightAt(e.out))
	}
	along := func(in, out int) float64 { return (float64(in) + 0.5 + t*float64(out-in)) / gridSize }
	return point{f.x.value(along(e.in.i, e.out.i)), f.y.value(along(e.in.j, e.out.j))}
}

// next steps sideways from e into a square, and returns the edge by which the contour leaves it.
func (f *field) next(e edge, level float64) edge {
	di, dj := e.out.i-e.in.i, e.out.j-e.in.j
	in, out := cell{e.in.i - dj, e.in.j + di}, cell{e.out.i - dj, e.out.j + di}
	switch {
	case f.heightAt(out) > level:
		return edge{out, e.out}
	case f.heightAt(in) > level:
		return edge{in, out}
	}
	return edge{e.in, in}
}
