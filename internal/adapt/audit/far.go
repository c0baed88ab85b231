package audit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal"
)

// These are the sources of candidates that the proposal would seldom or never give.

const (
	// A line far out has points from nearest to furthest steps from its draw, each spacing
	// times as far as the last. A step is stepSDs standard deviations.
	nearest, spacing, furthest, stepSDs = 2.5, 3.0, 1000.0, 2
	// diagonals is the number of lines on which all coordinates move.
	diagonals = 3
	// goingOnChance is a rough chance that a line goes on beyond its first points.
	goingOnChance = 0.3
	// farPaths is the most paths that may start far out.
	farPaths = 2
)

func (e *Explorer) someDraw() oracle.Point { return e.Draws[e.Rand.IntN(len(e.Draws))] }

// farLine goes out from a draw.
type farLine struct {
	from oracle.Point
	step []float64
	dims float64 // in which the mass about it is taken to spread

	last, best float64    // the log mass about its last point, and about rise
	rise       *candidate // the heaviest point at which the mass rose, if any
}

// farOut looks for mass on a much larger scale than the draws', such as a slab under a spike.
// That is so thin that it shows only at its own distance. Along a line the mass for each
// factor in distance keeps falling unless there is a second scale, so farOut returns points
// at which it rose.
func (e *Explorer) farOut(o *oracle.Oracle) (rises []*candidate) {
	fresh := e.farLines()
	// A line ends where no slab within reach could be so low and yet matter.
	floor := math.Log(e.Settings.WorthFollowing) - float64(len(e.scale))*math.Log(furthest)
	lines := oracle.Apart(o, len(fresh), func(o *oracle.Oracle, i int) *farLine { return fresh[i].follow(o, floor) })
	lines = slices.DeleteFunc(lines, func(l *farLine) bool { return l.rise == nil })
	slices.SortStableFunc(lines, func(a, b *farLine) int { return cmp.Compare(b.best, a.best) })
	for _, l := range lines[:min(len(lines), farPaths)] {
		rises = append(rises, l.rise)
	}
	return rises
}

// follow returns the line once it has gone out as far as the log mass stays above floor.
func (l farLine) follow(o *oracle.Oracle, floor float64) *farLine {
	var reaches []float64
	for reach := nearest; reach < furthest; reach *= spacing {
		reaches = append(reaches, reach)
	}
	unvisited := l
	stop := o.Ahead(goingOnChance, func(o *oracle.Oracle) { unvisited.visit(o, reaches) })
	defer stop()
	l.visit(o, reaches[:2])
	for i := 2; i < len(reaches) && l.last > floor; i++ {
		l.visit(o, reaches[i:i+1])
	}
	return &l
}

// visit evaluates the line's next points, which are so many steps out.
func (l *farLine) visit(o *oracle.Oracle, reaches []float64) {
	ys := make([][]float64, len(reaches))
	for i, reach := range reaches {
		ys[i] = floats.AddScaledTo(make([]float64, len(l.step)), l.from.Y, reach, l.step)
	}
	for i, p := range o.Points(ys) {
		mass := p.LogP - l.from.LogP + l.dims*math.Log(reaches[i])
		if reaches[i] > nearest && mass > max(l.last, l.best) {
			l.best = mass
			l.rise = &candidate{Sample: Sample{Point: p}, stretch: reaches[i]}
		}
		l.last = mass
	}
}

// farLines returns a line each way along each coordinate, and a few diagonals. Angles have
// no larger scale, and stay as they are.
func (e *Explorer) farLines() (lines []*farLine) {
	d := len(e.scale)
	add := func(dims int) (step []float64) {
		least := math.Log(e.Settings.WorthFollowing) - float64(d-dims)*math.Log(furthest)
		step = make([]float64, d)
		lines = append(lines, &farLine{from: e.someDraw(), step: step, dims: float64(dims), best: least})
		return step
	}
	var open []int
	for j, sd := range e.scale {
		if e.q.Space.Periods.Of(j) > 0 {
			continue
		}
		open = append(open, j)
		dims := min(d, 2) // A slab may be wide in others too.
		add(dims)[j] = stepSDs * sd
		add(dims)[j] = -stepSDs * sd
	}
	for i := 0; i < diagonals && len(open) > 1; i++ {
		a, b := e.someDraw().Y, e.someDraw().Y
		longest := 0.0
		for _, j := range open {
			longest = max(longest, math.Abs(a[j]-b[j])/e.scale[j])
		}
		if longest == 0 {
			continue
		}
		step := add(len(open))
		for _, j := range open {
			step[j] = (a[j] - b[j]) * stepSDs / longest
		}
	}
	return lines
}

// wideDraws adds to the archive some draws that are spread wider than the chains'. A proposal
// that fits the bulk closely seldom goes as far as the mouth of an arm.
func (e *Explorer) wideDraws(o *oracle.Oracle) {
	stretch := 1 + 1/math.Sqrt(float64(len(e.scale))) // That puts most of them just beyond the draws, in any dimension.
	wide := proposal.New(e.q.Space, e.whole[proposal.Unconstrained].Stretched(stretch))
	e.Archive.drawFrom(o, wide, e.Settings.WideDraws, e.Rand)
}
