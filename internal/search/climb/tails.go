package climb

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nurs/nurs/internal/oracle"
)

const (
	// TailShare is the share of the draws that count as a scale's tail on one side.
	TailShare = 0.01
	// From the median to the start of that tail, a normal log density falls by 2.7 and an exponential
	// one by 3.9. Sections that fall by more than mostFall, or rise by more than mostRise, do not describe the
	// draws, and so say nothing of what is beyond them.
	mostFall, mostRise = 6, 1
	// shoulderShare is that of the draws beyond one more section, between the median and the tail.
	shoulderShare = 0.12
	// nearbyShare is that of the draws, on each side of a section, whose mean gives the other scales there.
	nearbyShare = 0.05
	// The tail is followed for at most tailSteps steps, each stepGrowth times as long as the last, or until
	// its density has fallen by enoughFall. The rest is extrapolated.
	tailSteps, stepGrowth, enoughFall = 4, 1.5, 3
	// leastFall over the last step keeps that finite, where the density has not begun to fall.
	leastFall = 0.5
)

// Tail is one side of a scale coordinate, beyond the outermost TailShare of some draws.
type Tail struct {
	Share float64   // of the mass that is there
	Edge  []float64 // the furthest draw

	sections sections
	along    []section // through the tail, going outwards
}

// Draws returns n rough draws from along the tail, or nil if it has no section.
func (t Tail) Draws(n int, rng *rand.Rand) (draws [][]float64) {
	free := make([]float64, len(t.sections.free))
	for _, s := range t.along {
		for range n / len(t.along) {
			s.gaussian.Forward(free, normals(len(free), rng), nil)
			y := slices.Clone(s.Y)
			t.sections.scatter(y, free)
			draws = append(draws, y)
		}
	}
	return draws
}

// Tails estimates the mass in the tails of some draws, in each scale coordinate. It looks for any besides
// the known ones. It takes about twenty Hessians for each scale, and lists those that it cannot describe.
//
// The sections give the scale's marginal density, whether or not any chain could get there. Its integral
// over the tail is set against that from the tail to the median, whose mass the draws give.
func (g Terrain) Tails(o *oracle.Oracle, draws []oracle.Point, known []int) (tails []Tail, undescribed []int) {
	known = known[:min(len(known), g.Settings.MostScales)]
	scales := slices.Concat(known, coordsOf(g.findScales(o, draws[len(draws)/2], known)))
	within := g.holding(scales)
	for _, j := range scales {
		side := tailWalk{sections: within, settings: g.Settings, oracle: o, coord: j}
		side.draws = slices.SortedStableFunc(slices.Values(draws), func(a, b oracle.Point) int { return cmp.Compare(a.Y[j], b.Y[j]) })
		median := side.atShare(0.5)
		lower, hasLower := side.tail(median)
		slices.Reverse(side.draws)
		upper, hasUpper := side.tail(median)
		if hasLower && hasUpper {
			tails = append(tails, lower, upper)
		} else { // Perhaps another scale is not held.
			undescribed = append(undescribed, j)
		}
	}
	return tails, undescribed
}

// tailWalk follows the marginal density of one scale from its median out to one side.
type tailWalk struct {
	sections sections
	settings Settings
	oracle   *oracle.Oracle
	coord    int
	draws    []oracle.Point // from the furthest on that side
}

// atShare returns the section beyond which some share of the draws lie. The other scales go with this
// one, as they do among the draws nearby.
func (w *tailWalk) atShare(share float64) section {
	rank := int(share * float64(len(w.draws)))
	nearby := int(nearbyShare * float64(len(w.draws)))
	y := oracle.Mean(w.draws[max(0, rank-nearby) : rank+nearby])
	y[w.coord] = w.draws[rank].Y[w.coord]
	return w.sections.top(w.oracle, y, nil, w.settings)
}

// tail returns the one on the side of the first draws, if the sections can tell of it.
func (w *tailWalk) tail(median section) (Tail, bool) {
	shoulder, last := w.atShare(shoulderShare), w.atShare(TailShare)
	fall := median.logMass() - last.logMass()
	if !(fall > -mostRise && fall < mostFall) || shoulder.gaussian == nil {
		return Tail{}, false
	}
	mass, along := w.beyond(shoulder, last, median.logMass())
	// The stretch from the median to the tail is taken to have the share of the mass that it has of the draws.
	bulk := w.between(median, shoulder, median.logMass()) + w.between(shoulder, last, median.logMass())
	mass *= (0.5 - TailShare) / bulk
	return Tail{Share: mass / (mass + 1 - TailShare), Edge: w.draws[0].Y, sections: w.sections, along: along}, bulk > 0
}

// beyond walks on from one section past another. It returns the sections that it finds, and the integral of the
// marginal density from last onwards, in units of exp(logUnit).
func (w *tailWalk) beyond(before, last section, logUnit float64) (mass float64, along []section) {
	floor := last.logMass() - enoughFall
	step := (last.Y[w.coord] - before.Y[w.coord]) / 2
	for len(along) < tailSteps && last.logMass() > floor {
		y := slices.Clone(last.Y)
		y[w.coord] += step
		next := w.sections.top(w.oracle, y, last.gaussian, w.settings)
		if next.Impossible() {
			return mass, along
		}
		if next.gaussian == nil {
			break
		}
		mass += w.between(last, next, logUnit)
		along = append(along, next)
		before, last = last, next
		step *= stepGrowth
	}
	// Where the walk could not go, the density is taken to go on falling as it last did.
	fall := max(before.logMass()-last.logMass(), leastFall)
	return mass + math.Exp(last.logMass()-logUnit)*w.distance(before, last)/fall, along
}

func (w *tailWalk) distance(a, b section) float64 { return math.Abs(b.Y[w.coord] - a.Y[w.coord]) }

// between integrates the marginal density from one section to the next, as if its log were straight there.
func (w *tailWalk) between(a, b section, logUnit float64) float64 {
	return w.distance(a, b) * logMean(a.logMass()-logUnit, b.logMass()-logUnit)
}

// logMean returns the mean of exp(x) for x from a to b.
func logMean(a, b float64) float64 {
	if a == b {
		return math.Exp(a)
	}
	return (math.Exp(a) - math.Exp(b)) / (a - b)
}
