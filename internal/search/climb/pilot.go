package climb

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
	"github.com/nurs/nurs/internal/proposal/transport"
)

const (
	// window is the number of lattice points among which a pilot's move chooses.
	window = 4
	// MoveCost is the evaluations that a pilot's move takes.
	MoveCost = window - 1
	// pilotJitter is the most, in logs, by which a move's spacing varies, which frees the
	// pilot from any one lattice.
	pilotJitter = 0.3
	// Staying put means that the lattice is too coarse, and going beyond a neighbour that
	// it is too fine. These are the factors on the spacing.
	afterStaying, afterOneStep, afterMoreSteps = 0.25, 1.3, 3
	// stayingChance is a rough chance that a move stays put.
	stayingChance = 0.4
	// spacingInSDs is the spacing at which those factors balance on a Gaussian.
	spacingInSDs = 1.5
)

// Pilot is a short run that adapts its steps as it goes. It finds rough scales, and points
// that are typical of a place rather than high. Its draws are never kept.
type Pilot struct {
	At       oracle.Point
	Axes     *transport.Linear // along which it moves, each in turn
	Spacings []float64         // of the lattice along each
	Turn     int               // the axis of the next move
}

// NewPilot returns a pilot run that starts at a point.
func NewPilot(at oracle.Point, axes *transport.Linear) Pilot {
	return Pilot{At: at, Axes: axes, Spacings: slices.Repeat([]float64{1}, len(at.Y))}
}

// Scale returns the rough standard deviation along axis j, in units of that axis.
func (p Pilot) Scale(j int) float64 { return p.Spacings[j] / spacingInSDs }

// Run returns the pilot after some more moves, and its position after each.
func (p Pilot) Run(o *oracle.Oracle, moves int, rng *rand.Rand) (next Pilot, path []oracle.Point) {
	lattices := make([]lattice, moves)
	for i := range lattices {
		lattices[i] = lattice{jitter: math.Exp(pilotJitter * (2*rng.Float64() - 1)), first: -rng.IntN(window)}
	}
	for i := range moves {
		points, steps := p.look(o, lattices[i:])
		pick, accepted := p.choose(points, rng)
		if accepted {
			p = p.after(points[pick], steps[pick])
		} else {
			p = p.after(p.At, 0)
		}
		path = append(path, p.At)
	}
	return p, path
}

// lattice places the window of one move. These are drawn in advance, so that the points of
// later moves can be foreseen.
type lattice struct {
	jitter float64 // the factor on the spacing
	first  int     // the window's first point, in steps from the current one
}

// after returns the pilot once a move has taken it so many lattice steps, to a point.
func (p Pilot) after(at oracle.Point, steps int) Pilot {
	factors := [...]float64{afterStaying, afterOneStep, afterMoreSteps}
	p.At = at
	p.Spacings = slices.Clone(p.Spacings)
	p.Spacings[p.Turn] *= factors[min(steps, len(factors)-1)]
	p.Turn = (p.Turn + 1) % len(p.Spacings)
	return p
}

// look evaluates the other points in the window of the first lattice, and returns how many steps
// away each is. Spare workers meanwhile look on from wherever the move may end.
func (p Pilot) look(o *oracle.Oracle, lattices []lattice) (points []oracle.Point, steps []int) {
	direction := make([]float64, len(p.At.Y))
	p.Axes.Axis(direction, p.Turn)
	spacing, first := p.Spacings[p.Turn]*lattices[0].jitter, lattices[0].first
	var ys [][]float64
	for k := first; k < first+window; k++ {
		y, distance, chance := p.At.Y, max(k, -k), stayingChance
		if k != 0 {
			y = floats.AddScaledTo(make([]float64, len(direction)), p.At.Y, float64(k)*spacing, direction)
			chance = (1 - stayingChance) / MoveCost
			ys = append(ys, y)
			steps = append(steps, distance)
		}
		if len(lattices) > 1 {
			stop := o.Ahead(chance, func(o *oracle.Oracle) { p.after(oracle.Point{Y: y}, distance).look(o, lattices[1:]) })
			defer stop()
		}
	}
	return o.Points(ys), steps
}

// choose makes a Metropolised Gibbs step between the current point and the others of its window.
func (p Pilot) choose(points []oracle.Point, rng *rand.Rand) (pick int, accepted bool) {
	others := oracle.LogDensities(points)
	pick = gumbelMax(others, rng)
	forward := floats.LogSumExp(others)
	others[pick] = p.At.LogP
	backward := floats.LogSumExp(others)
	return pick, math.Log(rng.Float64()) < forward-backward
}

// gumbelMax picks an index in proportion to the exponentials of the log weights.
func gumbelMax(logWeights []float64, rng *rand.Rand) int {
	top := floats.Max(logWeights)
	perturbed := make([]float64, len(logWeights))
	for i, w := range logWeights {
		perturbed[i] = w - top - math.Log(rng.ExpFloat64())
	}
	return floats.MaxIdx(perturbed)
}
