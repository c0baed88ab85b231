// Package diag computes convergence diagnostics and Monte Carlo errors with the
// definitions of R's posterior package, version 1.4.0 (Vehtari, Gelman, Simpson,
// Carpenter and Bürkner, 2021). An undefined value is NaN.
//
// It differs from posterior in two ways. Draws count as constant relative to
// their size, so that units do not matter, and chains of fewer than four draws
// have no diagnostics.
package diag

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// quantiles is how many are reported.
	quantiles = 3
	// lowerTail and upperTail are the probabilities of the outer two, whose ESS is the tail ESS.
	lowerTail, upperTail = 0.05, 0.95
	// leastDraws is the shortest chain whose halves each have a variance.
	leastDraws = 4
	// sigmaBelow and sigmaAbove are the normal probabilities at one sd below and above
	// the mean, with the digits that posterior uses.
	sigmaBelow, sigmaAbove = 0.1586553, 0.8413447
	// roundoff is the relative error of rounding to a float64.
	roundoff = 0x1p-53
	// outermost is the share of the draws by which the weight of their tails is judged.
	outermost = 0.01
	// heavyShare is the share of the variance that those draws carry if the tails are heavy. It is 0.08
	// for a normal, 0.21 for an exponential, and over a half for a log-normal with a σ of 1.
	heavyShare = 0.3
)

// Mixing holds the diagnostics on which convergence is judged.
type Mixing struct{ Rhat, Bulk, Tail float64 }

// Moments holds a mean and a standard deviation, with their Monte Carlo errors.
type Moments struct {
	Mean, SD             float64
	MCSEMean, MCSESD     float64
	ESSMean, ESSVariance float64 // of the draws, and of their squared deviations
}

// Stats describes the draws of one quantity.
type Stats struct {
	Mixing
	Moments
	Whole        bool               // whether the draws are tied whole numbers, and so the quantiles too
	Quantile     [quantiles]float64 // at 5, 50 and 95%
	MCSEQuantile [quantiles]float64
}

var probs = [quantiles]float64{lowerTail, 0.5, upperTail}

// Analyser holds scratch space, so that one serves many quantities. Its methods
// take the draws x of equally long chains, one chain after another.
type Analyser struct {
	// Tied is whether the quantity may take few values. posterior leaves the tail ESS undefined if
	// a twentieth of the draws tie for the greatest, and R-hat if all are as far from the median.
	// Both are then defined for any draws that are not constant.
	Tied bool

	ranker
	centred, work, half []float64
}

// Mixing returns the rank-normalised R-hat and the bulk and tail ESS.
func (a *Analyser) Mixing(x []float64, chains int) Mixing {
	nan := math.NaN()
	m := Mixing{nan, nan, nan}
	if len(x) == 0 || floats.HasNaN(x) {
		a.sorted = a.sorted[:0]
		return m
	}
	a.sort(x)
	n := len(x) / chains
	if n < leastDraws {
		return m
	}
	z := a.normalScores(n)
	m.Rhat = rhat(z, 2*chains)
	m.Bulk = a.ESS(z, 2*chains)
	folded := a.foldedScores(n, a.quantile(0.5))
	if ofScale := rhat(folded, 2*chains); !a.Tied || !math.IsNaN(ofScale) {
		m.Rhat = max(m.Rhat, ofScale)
	}
	m.Tail = min(a.quantileESS(x, chains, lowerTail), a.quantileESS(x, chains, upperTail))
	return m
}

// Describe returns every statistic.
func (a *Analyser) Describe(x []float64, chains int) Stats {
	nan := math.NaN()
	unknown := [quantiles]float64{nan, nan, nan}
	s := Stats{
		Mixing:   a.Mixing(x, chains),
		Moments:  unknownMoments(),
		Quantile: unknown, MCSEQuantile: unknown,
	}
	if len(a.sorted) == 0 {
		return s
	}
	s.Whole = a.Tied && !slices.ContainsFunc(x, func(v float64) bool { return v != math.Floor(v) })
	for i, p := range probs {
		s.Quantile[i] = a.quantile(p)
		if s.Whole { // This is R's type 1, which does not interpolate.
			s.Quantile[i] = a.sorted[int(math.Ceil(p*float64(len(x))))-1].value
		}
		s.MCSEQuantile[i] = a.quantileError(p, a.quantileESS(x, chains, p))
	}
	s.Moments = a.Moments(x, chains)
	return s
}

// Moments returns those of x, which has some draws and no NaN.
func (a *Analyser) Moments(x []float64, chains int) Moments {
	m := unknownMoments()
	lo, hi := vec.Range(x)
	if lo == hi {
		m.Mean, m.SD = lo, 0
		return m
	}
	m.Mean = stat.Mean(x, nil)

	// Work in units of the range, so that fourth powers stay representable.
	_, exponent := math.Frexp(hi - lo)
	unit := math.Ldexp(1, exponent-1)
	a.work = grow(a.work, len(x))
	for i, v := range x {
		a.work[i] = (v - m.Mean) / unit
	}
	total := float64(len(x))
	m2 := floats.Dot(a.work, a.work) / total
	m.SD = unit * math.Sqrt(m2*total/(total-1))
	if degenerate(x) {
		return m
	}
	m.ESSMean = a.splitESS(a.work, chains)
	m.MCSEMean = m.SD / math.Sqrt(m.ESSMean)
	floats.Mul(a.work, a.work)
	m4 := floats.Dot(a.work, a.work) / total
	m.ESSVariance = a.splitESS(a.work, chains)
	// By the delta method, the error of the sd is that of the variance over twice the sd.
	const twiceSquared = 4
	m.MCSESD = unit * math.Sqrt((m4-m2*m2)/(twiceSquared*m2*m.ESSVariance))
	return m
}

func unknownMoments() Moments {
	nan := math.NaN()
	return Moments{nan, nan, nan, nan, nan, nan}
}

// HeavyTailed reports whether so few draws carry the variance of x that the errors of its mean and
// sd may be too small. It overwrites x.
func HeavyTailed(x []float64) bool {
	if len(x) == 0 || floats.HasNaN(x) || degenerate(x) {
		return false
	}
	slices.Sort(x)
	n := len(x)
	// The indicator of a rare event has all its variance in a few draws, and yet has no tail.
	if tail := int(lowerTail * float64(n)); x[tail] == x[n-1-tail] {
		return false
	}
	mean, width := stat.Mean(x, nil), x[n-1]-x[0]
	for i, v := range x {
		deviation := (v - mean) / width
		x[i] = deviation * deviation
	}
	slices.Sort(x)
	inner := n - int(outermost*float64(n))
	return floats.Sum(x[inner:]) > heavyShare*floats.Sum(x)
}

// splitESS returns the ESS with each chain cut in two, less a middle draw.
func (a *Analyser) splitESS(x []float64, chains int) float64 {
	return a.ESS(split(&a.half, x, len(x)/chains), 2*chains)
}

// split drops the middle draw of each chain of odd length n, using *buf.
func split(buf *[]float64, x []float64, n int) []float64 {
	if n%2 == 0 {
		return x
	}
	*buf = grow(*buf, len(x))[:0]
	for ; len(x) > 0; x = x[n:] {
		*buf = append(append(*buf, x[:n/2]...), x[n/2+1:n]...)
	}
	return *buf
}

// quantileESS returns the ESS of the indicator that a draw is at or below the quantile at p.
func (a *Analyser) quantileESS(x []float64, chains int, p float64) float64 {
	if degenerate(x) {
		return math.NaN()
	}
	q := a.quantile(p)
	if a.Tied && q == a.sorted[len(x)-1].value {
		q = math.Nextafter(q, math.Inf(-1))
	}
	a.work = grow(a.work, len(x))
	clear(a.work)
	for _, e := range a.sorted {
		if e.value > q {
			break
		}
		a.work[e.index] = 1
	}
	return a.splitESS(a.work, chains)
}

// quantile is R's type 7, of the draws last sorted.
func (a *Analyser) quantile(p float64) float64 {
	h := 1 + float64(float64(len(a.sorted)-1)*p)
	lo, hi := a.sorted[int(math.Floor(h))-1].value, a.sorted[int(math.Ceil(h))-1].value
	if lo == hi {
		return lo // Interpolation could round away from a repeated draw.
	}
	g := h - math.Floor(h)
	return (1-g)*lo + g*hi
}

// quantileError returns the Monte Carlo error of the quantile at p, as half the
// width of the interval that holds it with the probability of one sd either way.
func (a *Analyser) quantileError(p, ess float64) float64 {
	if math.IsNaN(ess) {
		return ess
	}
	beta := distuv.Beta{Alpha: ess*p + 1, Beta: ess*(1-p) + 1}
	total := float64(len(a.sorted))
	lo := max(math.Floor(beta.Quantile(sigmaBelow)*total), 1)
	hi := min(math.Ceil(beta.Quantile(sigmaAbove)*total), total)
	return (a.sorted[int(hi)-1].value - a.sorted[int(lo)-1].value) / 2
}

// degenerate reports whether x, which has no NaN, is constant or not finite.
func degenerate(x []float64) bool {
	lo, hi := vec.Range(x)
	return !vec.Finite(lo, hi) || hi-lo <= roundoff*max(-lo, hi)
}

// rhat returns the potential scale reduction factor of the chains as they are.
func rhat(x []float64, chains int) float64 {
	if len(x) == 0 || degenerate(x) {
		return math.NaN()
	}
	n := len(x) / chains
	means, within := make([]float64, chains), 0.0
	for c := range means {
		var variance float64
		means[c], variance = stat.MeanVariance(x[c*n:(c+1)*n], nil)
		within += max(0, variance) / float64(chains)
	}
	return math.Sqrt(float64(n-1)/float64(n) + stat.Variance(means, nil)/within)
}

func grow[T float64 | entry](buf []T, n int) []T {
	if cap(buf) < n {
		return make([]T, n)
	}
	return buf[:n]
}
