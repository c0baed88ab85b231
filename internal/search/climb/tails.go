package climb

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/oracle"
)

const (
	// TailShare is the share of the draws that count as a coordinate's tail on one side.
	TailShare = 0.01
	// From the median to the start of that tail, a normal log density falls by 2.7 and an exponential
	// one by 3.9. Sections that fall by more than mostFall, or rise by more than mostRise, do not describe the
	// draws, and so say nothing of what is beyond them.
	mostFall, mostRise = 6, 1
	// shoulderShare is that of the draws beyond one more section, between the median and the tail.
	shoulderShare = 0.12
	// nearbyShare is that of the draws, on each side of a section, whose mean gives the other scales there.
	nearbyShare = 0.05
	// A tail is followed for at most tailSteps steps, or until its density has fallen by enoughFall. The rest is
	// extrapolated.
	tailSteps, enoughFall = 16, 3
	// Each step goes on as the last did, and is stepGrowth times as long. It is halved up to stepHalvings times
	// while it leaves the ridge by a fall of over mostMiss for each coordinate, which Newton's method soon makes good.
	stepGrowth, stepHalvings, mostMiss = 1.5, 4, 20
	// straightChance is a rough chance that a step need not be halved.
	straightChance = 0.9
	// leastFall over the whole walk keeps the rest finite, where the density has not begun to fall.
	leastFall = 0.5
)

// Tail is one side of a coordinate, beyond the outermost TailShare of some draws.
type Tail struct {
	Share float64   // of the mass that is there
	Edge  []float64 // the furthest draw

	sections sections
	along    []section // through the tail, going outwards
}

// Draws returns about n rough draws from along the tail.
func (t Tail) Draws(n int, rng *rand.Rand) (draws [][]float64) {
	for _, s := range t.along {
		draws = append(draws, t.sections.draws(s, n/len(t.along), rng)...)
	}
	return draws
}

// Tails estimates the mass in the tails of some draws, in each of their scale coordinates. It takes about
// twenty Hessians for each scale, and lists those that it cannot describe.
//
// The sections give the scale's marginal density, whether or not any chain could get there. Its integral
// over the tail is set against that from the tail to the median, whose mass the draws give.
func (g Terrain) Tails(o *oracle.Oracle, draws []oracle.Point, scales []int) (tails []Tail, undescribed []int) {
	for _, j := range scales {
		below := g.newTailWalk(draws, j, scales)
		below.oracle = o
		above := below.reversed()
		median := below.atShare(0.5)
		lower, hasLower := below.tail(median)
		upper, hasUpper := above.tail(median)
		if hasLower && hasUpper {
			tails = append(tails, lower, upper)
		} else { // Perhaps another scale is not held.
			undescribed = append(undescribed, j)
		}
	}
	return tails, undescribed
}

// tailWalk follows the marginal density of one coordinate out to one side.
type tailWalk struct {
	sections sections
	settings Settings
	oracle   *oracle.Oracle
	coord    int
	draws    []oracle.Point // from the furthest on that side
}

// newTailWalk returns a walk to the lower side of coordinate j, which is one of those that are held. It has no oracle yet.
func (g Terrain) newTailWalk(draws []oracle.Point, j int, held []int) tailWalk {
	return tailWalk{sections: g.holding(held), settings: g.Settings, coord: j, draws: sortedAlong(draws, j)}
}

// reversed returns the walk to the other side.
func (w tailWalk) reversed() tailWalk {
	w.draws = slices.Clone(w.draws)
	slices.Reverse(w.draws)
	return w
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
	along := w.beyond(shoulder, last)
	mass := w.massAlong(shoulder, along, median.logMass())
	// The stretch from the median to the tail is taken to have the share of the mass that it has of the draws.
	bulk := w.between(median, shoulder, median.logMass()) + w.between(shoulder, last, median.logMass())
	mass *= (0.5 - TailShare) / bulk
	return Tail{Share: mass / (mass + 1 - TailShare), Edge: w.draws[0].Y, sections: w.sections, along: along}, bulk > 0
}

// beyond walks on from one section past another. It returns the second, and the sections that follow it.
func (w *tailWalk) beyond(before, last section) (along []section) {
	along = []section{last}
	floor := last.logMass() - enoughFall
	share := 0.5 // of the last step, that the next takes
	for len(along) <= tailSteps && last.logMass() > floor {
		next := w.next(before, last, share)
		if next.gaussian == nil {
			break
		}
		along = append(along, next)
		before, last, share = last, next, stepGrowth
	}
	return along
}

// next returns the section that some share of the step from one section to another leads to, from the second. It
// shortens that where the ridge bends.
func (w *tailWalk) next(before, last section, share float64) section {
	step := floats.SubTo(make([]float64, len(last.Y)), last.Y, before.Y)
	for halvings := 0; ; halvings++ {
		y := floats.AddScaledTo(make([]float64, len(step)), last.Y, share, step)
		climb := func(o *oracle.Oracle) section { return w.sections.top(o, y, last.gaussian, w.settings) }
		stop := w.oracle.Ahead(straightChance, func(spare *oracle.Oracle) { climb(spare) })
		defer stop()
		if halvings == stepHalvings || w.oracle.Points([][]float64{y})[0].LogP > last.LogP-mostMiss*float64(len(y)) {
			return climb(w.oracle)
		}
		share /= 2
	}
}

// massAlong integrates the marginal density from the first of some sections outwards, in units of exp(logUnit).
// before is the section that led to them.
func (w *tailWalk) massAlong(before section, along []section, logUnit float64) (mass float64) {
	last := along[0]
	for _, next := range along[1:] {
		mass += w.between(last, next, logUnit)
		last = next
	}
	// Beyond the walk, the density is taken to go on falling as it has. Any one step's fall is too uncertain for that.
	fall := before.logMass() - last.logMass()
	if !(fall > leastFall) {
		fall = leastFall
	}
	return mass + math.Exp(last.logMass()-logUnit)*w.distance(before, last)/fall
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
