package prior

import (
	"fmt"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/transform"
)

const (
	// leastAtom is the least point mass that is looked for.
	leastAtom = 1e-4
	// heavyAtom is the point mass that is enough to make a density seem at odds with its quantiles.
	heavyAtom = 0.1
	// flankShare is how far from a point mass, as a share of it or of the rest, the quantiles are seen to rise again.
	flankShare = 0.01
	// poleShare is the share of a law's span, beside an end, within which gonum's quantile
	// functions may give up on a density that has a pole there.
	poleShare = 1e-8
)

// atom is mass at a single value. No chain would land on that value, so the mass would be dropped.
type atom struct{ x, share float64 }

func (a atom) refusal() error {
	return fmt.Errorf("has a point mass, of %.2g at %v, which a density cannot describe; state it with PriorTransform", a.share, a.x)
}

// atoms returns the point masses of a law that mixes them with a density.
func (k *checker) atoms(d density) (atoms []atom) {
	const outermost = leastAtom / 4 // It is well within a point mass at an end.
	ps := slices.Concat([]float64{outermost}, k.ps, []float64{1 - outermost})
	for i := range len(ps) - 1 {
		p, still := k.standstill(d.logProb, ps[i], ps[i+1])
		if !still {
			continue
		}
		x := quantile(k.law, p)
		if math.Abs(x) > ordinary || k.atPole(d, x, p) {
			continue
		}
		atX := func(q float64) bool { return quantile(k.law, q) == x }
		lo, hi := furthest(p, 0, atX), furthest(p, 1, atX)
		step := flankShare * min(hi-lo, 1-(hi-lo))
		if hi-lo >= leastAtom && (k.risesBeside(x, lo, -step) || k.risesBeside(x, hi, step)) {
			atoms = append(atoms, atom{x, hi - lo})
		}
	}
	return atoms
}

// standstill seeks a probability between lo and hi at which the quantiles stand still. It bisects
// towards the half that has more probability than the density accounts for.
func (k *checker) standstill(logProb func(float64) float64, lo, hi float64) (p float64, found bool) {
	xLo, xHi := quantile(k.law, lo), quantile(k.law, hi)
	for hi-lo > leastAtom/2 {
		mid := (lo + hi) / 2
		x := quantile(k.law, mid)
		if x == xLo || x == xHi {
			return mid, true
		}
		if !k.believable(x) { // Only rounding or overflow tells it from an end.
			return 0, false
		}
		imbalance := logIntegral(logProb, x, xHi) - logIntegral(logProb, xLo, x)
		switch {
		case !(math.Abs(imbalance)*(hi-lo) >= leastAtom):
			return mid, quantile(k.law, mid+leastAtom/2) == x // A point mass may lie evenly about the middle.
		case imbalance > 0:
			hi, xHi = mid, x
		default:
			lo, xLo = mid, x
		}
	}
	return 0, false
}

// atPole reports whether x is beside an end of the support at which the density has a pole that
// accounts for much of the probability between that end and p.
func (k *checker) atPole(d density, x, p float64) bool {
	reach := poleShare * (quantile(k.law, 1-farTail) - quantile(k.law, farTail))
	end, inward, share := k.least, 1.0, p
	if k.most-x < x-k.least {
		end, inward, share = k.most, -1, 1-p
	}
	at := func(distance float64) float64 { return d.logProb(end+inward*distance) - d.logScale }
	return math.Abs(x-end) < reach && (tail{limit: reach}).fit(at, reach, 2*reach).lost > share/2
}

// risesBeside reports whether the quantiles leave x smoothly, in steps from the probability p,
// and by more than rounding. They do not if they are a staircase, or have underflowed to x.
func (k *checker) risesBeside(x, p, step float64) bool {
	const steps = 3 // A staircase may rise in one of them by chance.
	for range steps {
		p += step
		next := quantile(k.law, p)
		if !(p > 0 && p < 1 && k.believable(next) && math.Abs(next-x) > max(1/ordinary, leastSteps*transform.Spacing(x))) {
			return false
		}
		x = next
	}
	return true
}
