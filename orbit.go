package nurs

import (
	"math"
	"math/rand/v2"

	"github.com/nurs/nurs/internal/vec"
)

const (
	blockSize  = 256     // most lattice points weighed and summed at once
	maxStretch = 1 << 14 // most points in one call to a BatchLogDensity
	depthLimit = 30      // most doublings
)

// lattice is all that the engine knows of a target: a log weight for each
// integer, with the current state at 0.
type lattice interface {
	// logWeights sets dst[i] to the log weight of point first+i, which is
	// finite or -Inf.
	logWeights(dst []float64, first int) error
}

// coin makes the engine's random choices. Tests replace it to enumerate them.
type coin interface {
	// flip returns true with probability p, and false if p is NaN.
	flip(p float64) bool
}

// generator is a random stream that serves as a coin.
type generator struct{ *rand.Rand }

func (g generator) flip(p float64) bool { return g.Float64() < p }

// accept is the Metropolis test for a move between two log densities.
func (g generator) accept(from, to float64) bool { return g.flip(math.Exp(to - from)) }

// stretch summarises consecutive lattice points.
type stretch struct {
	left, right float64 // log weights of the ends
	mass        mass
	pick        int     // one point, chosen in proportion to its weight
	pickWeight  float64 // its log weight
}

// orbit is a finished orbit and the point selected from it.
type orbit struct {
	stretch
	first     int // the points are first to first + 1<<doublings - 1
	doublings int
	stop      StopReason
}

// engine grows orbits. It is the paper's Orbit procedure and categorical
// selection, streamed so that memory is one block and one stretch a doubling.
type engine struct {
	rule         stopRule
	maxDoublings int
	// biased favours each extension over the orbit so far, which is an
	// extension of the paper's algorithm. Run uses it, and so does a Sampler
	// that chooses its own spacing.
	biased bool
	// readAhead asks the lattice for as many points at once as are sure to be
	// wanted or nearly so. It changes no choice.
	readAhead bool
	block     int // 0 means blockSize; tests use less

	tree      sumTree
	stack     []stretch
	held      []float64 // log weights already evaluated
	heldFirst int       // the point of held[0]
}

// grow builds an orbit around point 0, whose log weight is origin. Doubling k
// goes forward if bit k of forward is set, and backward if not.
func (e *engine) grow(l lattice, origin float64, forward uint64, c coin) (orbit, error) {
	e.held = e.held[:0]
	if full := 1 << e.maxDoublings; e.readAhead && math.IsInf(e.rule.logCut, -1) && full <= maxStretch {
		// With ε = 0 the directions alone fix the orbit, short of a wall.
		if err := e.hold(l, -int(^forward&uint64(full-1)), full); err != nil {
			return orbit{}, err
		}
	}

	o := orbit{stretch: stretch{origin, origin, pointMass(origin), 0, origin}, stop: StopMaxDoublings}
	for o.doublings < e.maxDoublings {
		n := 1 << o.doublings
		ahead := forward>>o.doublings&1 == 1
		first := o.first - n
		if ahead {
			first = o.first + n
		}
		ext, stopped, err := e.extend(l, first, n, c)
		if err != nil {
			return orbit{}, err
		}
		if stopped {
			o.stop = StopSubOrbit
			break
		}
		o.join(ext, ahead, e.biased, c)
		o.first = min(o.first, first)
		o.doublings++
		if e.rule.stops(o.left, o.right, o.mass) {
			o.stop = StopNoUnderrun
			break
		}
	}
	return o, nil
}

// extend summarises the n points from first on, unless one of their sub-orbits
// stops. It takes them a block at a time and joins stretches of equal length on
// a stack, as a binary counter carries.
func (e *engine) extend(l lattice, first, n int, c coin) (ext stretch, stopped bool, err error) {
	size := min(n, blockSize)
	if e.block > 0 {
		size = min(n, e.block)
	}
	e.stack = e.stack[:0]
	for i := range n / size {
		at := first + i*size
		if at < e.heldFirst || at+size > e.heldFirst+len(e.held) {
			want := size
			if e.readAhead {
				want = min(first+n-at, maxStretch)
			}
			if err := e.hold(l, at, want); err != nil {
				return stretch{}, false, err
			}
		}
		s, stopped := e.summarise(e.held[at-e.heldFirst:][:size], at, c)
		for carry := i; carry&1 == 1 && !stopped; carry >>= 1 {
			top := len(e.stack) - 1
			const ahead, biased = true, false // Blocks come in order, and selection within an extension is categorical.
			e.stack[top].join(s, ahead, biased, c)
			s = e.stack[top]
			e.stack = e.stack[:top]
			stopped = e.rule.stops(s.left, s.right, s.mass)
		}
		if stopped {
			return stretch{}, true, nil
		}
		e.stack = append(e.stack, s)
	}
	return e.stack[0], false, nil
}

// hold evaluates the n points from first on.
func (e *engine) hold(l lattice, first, n int) error {
	e.held = vec.Resize(e.held, n)
	e.heldFirst = first
	return l.logWeights(e.held, first)
}

// summarise reduces one block, which starts at point first, to a stretch.
func (e *engine) summarise(logw []float64, first int, c coin) (s stretch, stopped bool) {
	n := len(logw)
	if n == 1 { // A single point never stops.
		return stretch{logw[0], logw[0], pointMass(logw[0]), first, logw[0]}, false
	}
	lo, hi := vec.Range(logw)
	if e.rule.subStops(logw, lo, hi) {
		return stretch{}, true
	}
	m := e.tree.fill(logw, hi)
	i := e.tree.pick(n, c)
	return stretch{logw[0], logw[n-1], m, first + i, logw[i]}, false
}

// join adds the neighbouring stretch next, which lies ahead of s or behind it.
// Its candidate is taken with probability W_next/(W+W_next), which keeps the
// selection categorical, or with min(1, W_next/W) if biased.
func (s *stretch) join(next stretch, ahead, biased bool, c coin) {
	peak, w, wNext := common(s.mass, next.mass)
	p := wNext / (w + wNext)
	if biased {
		p = min(1, wNext/w)
	}
	if c.flip(p) {
		s.pick, s.pickWeight = next.pick, next.pickWeight
	}
	if ahead {
		s.right = next.right
	} else {
		s.left = next.left
	}
	s.mass = mass{peak, w + wNext}
}
