package nurs

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/vec"
)

// This file is the library's extension of the paper: directions that are learned
// from the chain. A sweep is one transition along each of the d axes.

const (
	// firstSweeps is the length of the first window of a warm-up, and windowGrowth
	// the ratio of each to the last. Windows are short and many because, far from the
	// mass, each turns the axes towards the chain's drift and so speeds the next.
	firstSweeps, windowGrowth = 15, 1.25
	// farRise is a rise in the log density along one line that a chain in the mass
	// all but never meets: on a normal it starts 4.5 standard deviations out.
	farRise = 10
	// longestClimb is the most doublings of a climb, which ends one that has no top.
	longestClimb = 64
	// trustedShare is the share of moves along learned axes that take the axis's
	// length for the line's width, and so need no probes and no correction. The
	// rest serve the places that are much narrower or wider than the whole.
	trustedShare = 0.75
)

var errRunaway = errors.New("nurs: the warm-up's draws spread until their variance overflowed, so the density may be improper")

// Warmup makes so many transitions from where the chain is, and sets Direction
// from them. Sample goes on from where it ends, with a kernel that is fixed. The
// start may be far from the mass, and 500 steps for each parameter suit most
// targets. Warmup is this library's extension of the paper.
//
// The new Direction is the columns of a Cholesky factor of the target's
// covariance, and other Samplers may share it. Each column is one standard
// deviation long, so a Spacing that is set is then in standard deviations. The
// warm-up itself moves along axes of its own, and always chooses h on each line.
//
// Warmup does not judge whether it has reached the mass. If [Summarize] warns of
// R-hat, call it again, for longer: a second call refines what the first learned.
// To go on with Step, start from a row that Sample fills, since Initial stays
// where it was. On an error Direction is unchanged.
func (s *Sampler) Warmup(steps int) error {
	if steps < 0 {
		return &FieldError{"steps", fmt.Sprintf("%d is negative", steps)}
	}
	logProb, err := s.kernel.resume(s, s.Initial)
	if err != nil || steps == 0 {
		return public(err, nil)
	}
	dim := len(s.kernel.chain)
	learned, ok := s.Direction.(axes)
	if !ok || learned.Dim() != dim {
		learned = unitAxes(dim)
	}
	s.prepareLocal(localDoublings, localCut)
	for sweeps := float64(firstSweeps); steps > 0; sweeps *= windowGrowth {
		length := int(sweeps) * dim
		if float64(steps) < (1+windowGrowth)*float64(length) {
			length = steps // Too few would be left for another window.
		}
		steps -= length
		var window *mat.Dense
		window, logProb, err = s.sweep(learned, length, logProb)
		if err != nil {
			return public(err, nil)
		}
		learned, err = learned.refit(window)
		if err != nil {
			return err
		}
	}
	s.Direction, s.untaken = learned, nil
	return nil
}

// sweep moves the chain along each axis in turn, for so many steps. It returns
// the log density at the end, and a window with the state before and after each
// sweep, in the coordinates of the axes.
func (s *Sampler) sweep(along axes, steps int, logProb float64) (*mat.Dense, float64, error) {
	x := s.kernel.chain
	coordinates := make([]float64, len(x))
	states := slices.Clone(coordinates)
	for i := range steps {
		j := i % len(x)
		axis := along.rows.RawRowView(j)
		copy(s.line.dir, axis)
		const trusted = false // The axes may still be far off.
		to, _, err := s.localMove(x, logProb, trusted)
		if err == nil && to.logProb > logProb {
			to, err = s.ladder.climb(to)
		}
		if err != nil {
			return nil, 0, err
		}
		before := x[j]
		s.line.place(x, to.t)
		logProb = to.logProb
		// This is to.t, but for rounding. A move that was too small to change x must not count.
		coordinates[j] += (x[j] - before) / axis[j]
		if j == len(x)-1 || i == steps-1 {
			states = append(states, coordinates...)
		}
	}
	return mat.NewDense(len(states)/len(x), len(x), states), logProb, nil
}

// climb doubles an uphill move for as long as the density rises. If that shows
// the state to be far from the mass, it returns the top, and otherwise the move
// as it was. It is not exact, so only the warm-up uses it.
func (l *ladder) climb(move linePoint) (linePoint, error) {
	top := move
	further := l.sides[:1]
	for range longestClimb {
		l.line.shift = 2 * top.t
		if err := l.logWeights(further, 0); err != nil {
			return move, err
		}
		if further[0] <= top.logProb {
			break
		}
		top = linePoint{2 * top.t, further[0]}
	}
	if top.logProb-l.known[0].logProb > farRise {
		return top, nil
	}
	return move, nil
}

// axes is the Direction that Warmup learns. It never changes.
type axes struct {
	rows *mat.Dense // one axis in each row; upper triangular, with a positive diagonal
}

func unitAxes(dim int) axes {
	return axes{mat.DenseCopyOf(mat.NewDiagDense(dim, slices.Repeat([]float64{1}, dim)))}
}

func (a axes) Dim() int { return a.rows.RawMatrix().Rows }

func (a axes) Rand(dst []float64, rng *rand.Rand) { copy(dst, a.rows.RawRowView(rng.IntN(len(dst)))) }

// refit returns the axes along which the states of a window are uncorrelated,
// with variance 1.
//
// In the coordinates of the old axes the covariance is well conditioned, and
// correlations that a short window cannot establish can be shrunk towards 0
// without forgetting what earlier windows found.
func (a axes) refit(window *mat.Dense) (axes, error) {
	n, dim := window.Dims()
	var cov, shrunk mat.SymDense
	stat.CovarianceMatrix(&cov, window, nil)
	shrunk.ScaleSym(float64(n)/float64(n+dim), &cov) // As if dim more states were uncorrelated.
	for j := range dim {
		shrunk.SetSym(j, j, cmp.Or(cov.At(j, j), 1)) // An axis with no move keeps its length.
	}
	var chol mat.Cholesky
	if !chol.Factorize(&shrunk) {
		return axes{}, errRunaway
	}
	var rows mat.Dense
	rows.Mul(chol.RawU(), a.rows)
	if norm := mat.Norm(&rows, math.Inf(1)); !vec.Finite(norm * norm) {
		return axes{}, errRunaway
	}
	return axes{&rows}, nil
}

// nextAxis sets dst to an axis. Each comes once in a sweep, which mixes nearly
// twice as fast as independent choices. Every sweep has a new order, so that
// chains that take turns at one Sampler each get every axis.
func (s *Sampler) nextAxis(dst []float64, a axes) {
	sweepIsOver := len(s.untaken) == 0
	if sweepIsOver || slices.Max(s.untaken) >= a.Dim() { // The caller may have changed the dimension.
		s.untaken = s.untaken[:0]
		for j := range a.Dim() {
			s.untaken = append(s.untaken, j)
		}
	}
	i := s.kernel.rng.IntN(len(s.untaken))
	copy(dst, a.rows.RawRowView(s.untaken[i]))
	s.untaken = slices.Delete(s.untaken, i, i+1)
}
