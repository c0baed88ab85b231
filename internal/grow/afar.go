package grow

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/stage"
)

const (
	nearest, stride, furthest = 2.5, 3.0, 1000.0 // of a line's points, in steps
	diagonals                 = 3                // lines on which all coordinates move
	outposts                  = 2                // trails that may start afar
)

// line goes out from a draw, by steps of about the draws' own spread.
type line struct {
	from stage.Point
	step []float64
	dims float64 // in which the mass about it is taken to spread

	last, best float64  // log mass about its last point, and about its head
	head       *suspect // the heaviest point at which the mass rose, if any
}

// afar looks for mass on a much larger scale than the draws', such as a slab under a
// spike. That is so thin that it shows only at its own distance, where no tail of the
// reference goes. Along a line the mass for each factor in distance keeps falling
// unless there is a second scale, so afar returns points at which it rose.
func (e *explorer) afar(o *stage.Oracle, draws []stage.Point) (heads []*suspect) {
	lines := e.lines(draws)
	going, reaches := slices.Clone(lines), []float64{nearest, nearest * stride}
	for n := len(reaches); reaches[0] < furthest && len(going) > 0 && int64(n*len(going)) <= o.Left()/2; n = 1 {
		var ys [][]float64
		for _, l := range going {
			for _, reach := range reaches {
				ys = append(ys, floats.AddScaledTo(make([]float64, len(l.step)), l.from.Y, reach, l.step))
			}
		}
		points := stage.Points(ys, o.List(ys))
		for i, p := range points {
			going[i/n].see(p, reaches[i%n])
		}
		// A line ends where no slab within reach could be so low and yet matter.
		floor := math.Log(worthMore) - float64(len(e.scale))*math.Log(furthest)
		going = slices.DeleteFunc(going, func(l *line) bool { return !(l.last > floor) })
		reaches = []float64{reaches[n-1] * stride}
	}
	lines = slices.DeleteFunc(lines, func(l *line) bool { return l.head == nil })
	slices.SortStableFunc(lines, func(a, b *line) int { return cmp.Compare(b.best, a.best) })
	for _, l := range lines[:min(len(lines), outposts)] {
		heads = append(heads, l.head)
	}
	return heads
}

// see takes in the line's next point, which is reach steps out.
func (l *line) see(p stage.Point, reach float64) {
	mass := p.LogP - l.from.LogP + l.dims*math.Log(reach)
	if reach > nearest && mass > max(l.last, l.best) {
		l.best, l.head = mass, &suspect{Point: p, stretch: reach}
	}
	l.last = mass
}

// lines returns a few diagonals, and a line each way along each coordinate. Angles
// have no larger scale, and stay as they are.
func (e *explorer) lines(draws []stage.Point) (lines []*line) {
	d, periods := len(e.scale), e.q.Space.Periods()
	some := func() stage.Point { return draws[e.rng.IntN(len(draws))] }
	add := func(dims int) []float64 {
		best := math.Log(worthMore) - float64(d-dims)*math.Log(furthest)
		lines = append(lines, &line{from: some(), step: make([]float64, d), dims: float64(dims), best: best})
		return lines[len(lines)-1].step
	}
	var open []int
	for j, sd := range e.scale {
		if periods == nil || periods[j] == 0 {
			open = append(open, j)
			// Two dimensions are counted, since a slab may be wide in others too.
			add(min(d, 2))[j], add(min(d, 2))[j] = 2*sd, -2*sd
		}
	}
	for i := 0; i < diagonals && len(open) > 1; i++ {
		a, b, longest := some().Y, some().Y, 0.0
		for _, j := range open {
			longest = max(longest, math.Abs(a[j]-b[j])/e.scale[j])
		}
		if longest > 0 { // A short step would stay in the bulk, where the mass always rises.
			step := add(len(open))
			for _, j := range open {
				step[j] = (a[j] - b[j]) * 2 / longest
			}
		}
	}
	return lines
}
