package nursemu

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// A walk ends where the log of the marginal density, times the standard deviations walked, has fallen by
	// walkDepth. For a normal that is at 3.8. The factor keeps it going on a low ridge that is long enough to hold mass.
	walkDepth = 6
	// Its first stride is firstStride standard deviations, and it aims to fall by strideFall in each.
	firstStride, strideFall = 1.8, 3.0
	// mostStrides counts those that are taken back too.
	mostStrides = 40
	// The climb across the ridge ends within this of the crest.
	nearCrest = 0.2
	// An emulator is smooth, so its differences can be this much shorter than a simulator's, and truer in a bend.
	emulatedDifference = 0.03
	// A fall that a stride of so many standard deviations does not avoid is a wall in the density.
	shortestStride = 0.05
)

// A station is a point on the crest of a ridge, with Laplace's approximation to the log marginal density there.
type station struct {
	peak
	marginal float64
}

// A walk follows the emulated density outwards from its top. It raises a weighted sum of the slow coordinates,
// and climbs in all other directions. So it finds a thin arm that no draw has entered, and which no test at the
// draws can see.
type walk struct {
	weights []float64
	// coordinate is the only one that has a weight, or the chief one if the walk is oblique.
	coordinate int
	oblique    bool
	stations   []station // from the top outwards
	// closed is whether the density had fallen off before the region ended.
	closed bool
	// mismatch is the emulator's error at the end, by the simulator.
	mismatch float64
}

// confirmed reports whether the simulator has shown that there is no mass to be found this way.
func (w *walk) confirmed() bool { return w.closed && w.mismatch < walkError }

// position returns how far y is along the walk, from an arbitrary origin.
func (w *walk) position(y []float64) float64 { return floats.Dot(w.weights, y) }

func (w *walk) highest() station {
	return slices.MaxFunc(w.stations, func(a, b station) int { return cmp.Compare(a.marginal, b.marginal) })
}

// overtaken returns the share of the draws that lie beyond the walk's end, given their positions.
// A walk that such draws have passed has lost the ridge, and shows nothing. That is not held against an oblique
// one, which may well cross a bend that the others follow.
func (w *walk) overtaken(values []float64) (share float64) {
	if w.oblique {
		return 0
	}
	end := w.position(w.stations[len(w.stations)-1].y)
	for _, v := range values {
		if v > end {
			share += 1 / float64(len(values))
		}
	}
	return share
}

// bothWays returns a walk that is not taken yet, and its opposite.
func bothWays(out walk) []*walk {
	back := out
	back.weights = floats.ScaleTo(make([]float64, len(out.weights)), -1, out.weights)
	return []*walk{&out, &back}
}

// newWalks returns a pair of walks for each slow coordinate.
func (e *emulator) newWalks() (walks []*walk) {
	for _, i := range e.slow {
		walks = append(walks, bothWays(walk{weights: unitVector(len(e.top.y), i), coordinate: i})...)
	}
	return walks
}

// take follows some walks from the top of the emulated density.
func (e *emulator) take(walks []*walk) {
	// A top beyond the training reach could never be learned from, so the walks start short of it.
	top := e.crest(e.top, trainingReach)
	for _, w := range walks {
		rest, stride := top.axes.holding(w.weights)
		floats.Scale(firstStride, stride)
		w.follow(e, e.crest(peak{point: top.point, axes: rest}, trainingReach), stride)
	}
}

// crest climbs the emulated density within the span of the axes, and within some reach.
func (e *emulator) crest(from peak, reach float64) peak {
	c := climber{problem: e.problem, difference: emulatedDifference, enough: nearCrest, predict: func(ys ...[]float64) (points []point, _ error) {
		for _, y := range ys {
			p := point{y: y, value: math.Inf(-1)}
			if e.region.reach(e.variedAt(y)) < reach {
				p = e.at(y)
			}
			points = append(points, p)
		}
		return points, nil
	}}
	from.point = e.at(from.y)
	if !vec.Finite(from.value) {
		return from
	}
	top, _ := c.climb(from, climbSteps) // The emulator cannot fail.
	if len(top.axes) > 0 {
		model, _ := c.linearise(top)
		top.axes = e.expectedAxes(model, top)
	}
	return top
}

// expectedAxes returns the normal approximation at a point if the noise were normal, in the emulator's units. That
// changes smoothly along a ridge, where the curvature of a likelihood with kinks or outliers is erratic.
func (e *emulator) expectedAxes(model *linear, at peak) frame {
	change := make([]float64, len(at.predictions))
	_, _, axes := maximise(func(y []float64) float64 {
		clear(change)
		model.addChange(change, at.y, y)
		floats.Div(change, e.units)
		distance := model.distance(y)
		return e.logDensity(y, at.predictions) - (floats.Dot(change, change)+leastDamping*distance*distance)/2
	}, at.y, at.axes)
	return axes
}

// follow takes strides from here. Each starts where the last two stations point.
func (w *walk) follow(e *emulator, here peak, stride []float64) {
	w.stations, w.closed = []station{{here, here.logMass()}}, false
	sd := math.Abs(w.position(stride)) / firstStride
	for range mostStrides {
		aim := floats.AddTo(make([]float64, len(stride)), here.y, stride)
		next := e.crest(peak{point: point{y: aim}, axes: here.axes}, math.Inf(1))
		fall := here.logMass() - next.logMass()
		reach := e.region.reach(e.variedAt(next.y))
		steep := next.short || !(fall < 2*walkDepth)
		canShorten := math.Abs(w.position(stride)) > shortestStride*sd
		if !(reach < trainingReach) || steep && canShorten {
			floats.Scale(0.5, stride)
			continue
		}
		if next.short {
			return
		}
		w.stations = append(w.stations, station{next, next.logMass()})
		highest := w.highest()
		distance := math.Abs(w.position(next.y)-w.position(highest.y)) / sd
		w.closed = next.logMass()+math.Log(max(1, distance)) < highest.marginal-walkDepth
		if w.closed || reach > 1 {
			return
		}
		floats.SubTo(stride, next.y, here.y)
		floats.Scale(vec.Clip(strideFall/math.Abs(fall), 0.5, 2), stride)
		here = next
	}
}

// mismatch returns how much the emulator's error in the predictions at a station changes the log density, with
// whichever sign does more. So an emulator that has lost the ridge cannot pass because the true density is low there too.
func (p *problem) mismatch(emulated, actual point) float64 {
	if actual.value == emulated.value { // Both may be -Inf.
		return 0
	}
	mirrored := floats.ScaleTo(make([]float64, len(actual.predictions)), 2, emulated.predictions)
	floats.Sub(mirrored, actual.predictions)
	mismatch := math.Abs(actual.value - emulated.value)
	if value := p.logDensity(emulated.y, mirrored); vec.Finite(value) {
		mismatch = max(mismatch, math.Abs(value-emulated.value))
	}
	return mismatch
}

// missedMass returns the share of the mass that a walk puts beyond the draws, given their positions.
// back is the opposite walk. Laplace's approximation drifts along a ridge, so it is scaled to the draws in the tail.
func missedMass(out, back *walk, values []float64) float64 {
	const tail, tip = 0.05, 0.001 // shares of the draws
	outwards := slices.Sorted(slices.Values(values))
	tailAt := stat.Quantile(1-tail, stat.Empirical, outwards, nil)
	tipAt := stat.Quantile(1-tip, stat.Empirical, outwards, nil)
	inTail := massBeyond(out, back, tailAt) - massBeyond(out, back, tipAt)
	for _, s := range out.stations {
		gap := out.position(s.y) - tipAt
		if gap > 0 {
			// The gap counts at this station's height, since interpolation would make a slope of a cliff.
			missed := gap*math.Exp(s.marginal-out.stations[0].marginal) + massBeyond(out, back, out.position(s.y))
			return tail * missed / (tail*missed + inTail)
		}
	}
	return 0
}

// massBeyond returns the mass, up to a factor, that a pair of walks puts beyond a position of the
// first. The log density is taken to be linear between stations.
func massBeyond(out, back *walk, limit float64) float64 {
	path := slices.Clone(back.stations[1:])
	slices.Reverse(path)
	path = append(path, out.stations...)
	const pieces = 16 // between two stations
	beyond := 0.0
	for s := 1; s < len(path); s++ {
		a, b := path[s-1], path[s]
		width := out.position(b.y) - out.position(a.y)
		for piece := range pieces {
			t := (float64(piece) + 0.5) / pieces
			mass := math.Abs(width) / pieces * math.Exp((1-t)*a.marginal+t*b.marginal-out.stations[0].marginal)
			if out.position(a.y)+t*width > limit {
				beyond += mass
			}
		}
	}
	return beyond
}
