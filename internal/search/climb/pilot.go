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
	p.Spacings = slices.Clone(p.Spacings)
	for range moves {
		steps := p.move(o, rng)
		if o.Exhausted() {
			break
		}
		factors := [...]float64{afterStaying, afterOneStep, afterMoreSteps}
		p.Spacings[p.Turn] *= factors[min(steps, len(factors)-1)]
		p.Turn = (p.Turn + 1) % len(p.Spacings)
		path = append(path, p.At)
	}
	return p, path
}

// move makes a Metropolised Gibbs step within a window of lattice points that lies at
// random about the current one. It returns how many lattice steps it went.
func (p *Pilot) move(o *oracle.Oracle, rng *rand.Rand) (steps int) {
	direction := make([]float64, len(p.At.Y))
	p.Axes.Axis(direction, p.Turn)
	spacing := p.Spacings[p.Turn] * math.Exp(pilotJitter*(2*rng.Float64()-1))
	first := -rng.IntN(window)
	var offsets []int
	var ys [][]float64
	for k := first; k < first+window; k++ {
		if k != 0 {
			offsets = append(offsets, k)
			ys = append(ys, floats.AddScaledTo(make([]float64, len(direction)), p.At.Y, float64(k)*spacing, direction))
		}
	}
	points := o.Points(ys)
	others := oracle.LogDensities(points)
	pick := gumbelMax(others, rng)

	forward := floats.LogSumExp(others)
	others[pick] = p.At.LogP
	backward := floats.LogSumExp(others)
	if !(math.Log(rng.Float64()) < forward-backward) {
		return 0
	}
	p.At = points[pick]
	return max(offsets[pick], -offsets[pick])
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
