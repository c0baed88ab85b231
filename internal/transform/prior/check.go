package prior

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/transform"
	"github.com/nurs/nurs/internal/vec"
)

// A law is checked in windows of probability: the integral of its density between two
// quantiles must be the difference of their probabilities, times one constant.
const (
	// ordinary is the size beyond which, or below whose inverse, quantile functions
	// are not believed, since their iterations give up there.
	ordinary = 1e100
	// leastSteps is how many floating-point numbers a window must span, so that
	// rounding its ends changes its mass by at most a thousandth.
	leastSteps = 1000
	// mostSkew is how far from the middle of a window, as a share of it, its central
	// quantile may lie before the density is too curved to integrate.
	mostSkew = 0.2
	// nodes is the number of points of the midpoint rule, which suits a density that
	// changes little across a window.
	nodes = 16
	// leastWindows is the fewest windows that can show a density to be right or wrong.
	leastWindows = 5
	// windowsPerOutlier allows for steps in the density: one window in so many, and at
	// least one, is ignored at each extreme.
	windowsPerOutlier = 7
	// mostSpread is how far the windows' log constants may differ, which allows for
	// quantiles that are found by iteration or from a table.
	mostSpread = 0.02
	// leastLogScale is the least log constant that is taken to be real and not an
	// error of measurement.
	leastLogScale = 0.005
	// clearGain is by how much Prob must fit better than LogProb to be preferred, so
	// that rounding does not decide.
	clearGain = 1e-6
	// clearFit is the same, in logs, where only the density's order of magnitude can be judged.
	clearFit = 1
	// farTail is the probability at which a law is last looked at for any width.
	farTail = 1e-12
)

// probes returns the probabilities at which windows are centred. They avoid round
// numbers, where densities have steps, and reach into the tails, which are all that
// floating point holds of a vague law.
func probes() []float64 {
	const body, tail = 7, 4
	const first, gap, ratio = 0.093, 0.1367, 3.1
	var ps []float64
	for i := range body {
		ps = append(ps, first+gap*float64(i))
	}
	p := first
	for range tail {
		p /= ratio
		ps = append(ps, p, 1-p)
	}
	slices.Sort(ps)
	return ps
}

// windowSizes returns the half-widths of the windows to try, as shares of the
// probability to the nearer end. Wider ones see past rounding.
func windowSizes() []float64 {
	const narrow, medium, broad, broadest = 0.001, 0.01, 0.1, 0.5
	return []float64{narrow, medium, broad, broadest}
}

var (
	errDiscrete = errors.New("is discrete; give the parameter Integers in Bounds, or use PriorTransform")
	errMismatch = errors.New("has a LogProb and a Quantile that describe different distributions; " +
		"if it is a kernel density of earlier draws, let Quantile invert that density's own CDF, by bisection say, " +
		"in place of giving the draws' quantiles, or else add its log density to the target and leave the prior nil")
)

// checker holds a law and what is known of its quantiles.
type checker struct {
	law         Law
	least, most float64   // the ends of the support
	ps, xs      []float64 // the probes and their quantiles
}

// window is a range of x that holds a known share of the law.
type window struct{ lo, hi, share float64 }

// density is the form of a law's density that agrees with its quantiles.
type density struct {
	logProb   func(float64) float64
	logScale  float64 // the log of its integral, or 0 unless that is measurably something else
	tabulated bool    // whether they agree only as far as a table allows
}

// findDensity checks the law's density against its quantiles.
func findDensity(law Law, least, most float64) (density, error) {
	k := &checker{law: law, least: least, most: most, ps: probes()}
	if err := k.checkQuantiles(); err != nil {
		return density{}, err
	}
	forms := formsOf(law)
	if k.discrete(forms) {
		return density{}, errDiscrete
	}
	d, agrees := k.choose(forms)
	for _, a := range k.atoms(d) {
		switch atEnd := a.x == least || a.x == most; {
		case atEnd && k.table().explains(a.share):
			d.tabulated = true
		case agrees || !atEnd || a.share > heavyAtom: // Quantiles of draws have a light one at an end.
			return density{}, a.refusal()
		}
	}
	if !agrees {
		return density{}, errMismatch
	}
	return d, nil
}

// formsOf returns the ways to get a law's log density, in order of preference.
// gonum's Logistic has a LogProb that ignores its parameters, so Prob is the second choice.
func formsOf(law Law) []func(float64) float64 {
	forms := []func(float64) float64{law.LogProb}
	if law, ok := law.(interface{ Prob(float64) float64 }); ok {
		forms = append(forms, func(x float64) float64 {
			if p := law.Prob(x); p > 0 { // The Logistic's overflows to NaN far out.
				return math.Log(p)
			}
			return math.Inf(-1)
		})
	}
	return forms
}

// choose returns the form that fits the quantiles best, and whether it fits them well enough.
func (k *checker) choose(forms []func(float64) float64) (best density, agrees bool) {
	measurable := false
	for _, size := range windowSizes() {
		windows := k.windows(size)
		if len(windows) < leastWindows {
			continue
		}
		measurable = true
		toBeat := mostSpread
		for _, form := range forms {
			if scale, spread := measure(form, windows); spread < toBeat {
				best = density{logProb: form, logScale: scale}
				toBeat = spread - clearGain
			}
		}
		if best.logProb != nil {
			return best, true
		}
	}
	if measurable {
		return density{logProb: forms[0], tabulated: true}, k.table().fits(forms[0])
	}
	// Floating point hides the slope of the quantiles, so the law is trusted.
	best.logProb = k.likeliest(forms)
	if best.logProb == nil {
		return density{logProb: forms[0]}, false
	}
	return best, true
}

// likeliest returns the form of the density whose size best fits the spread of the
// quantiles, or nil if none is finite at any of them.
func (k *checker) likeliest(forms []func(float64) float64) (best func(float64) float64) {
	spread := k.usable(k.xs[len(k.xs)-1]) - k.usable(k.xs[0])
	logSpread := math.Log(max(spread, smallest))
	toBeat := math.Inf(1)
	for _, form := range forms {
		gap := math.Inf(1)
		for _, x := range k.xs {
			if v := form(k.usable(x)); vec.Finite(v) {
				gap = min(gap, math.Abs(v+logSpread))
			}
		}
		if gap < toBeat {
			best = form
			toBeat = gap - clearFit
		}
	}
	return best
}

// usable returns the nearest point to x that is inside the support and safe to compute with.
func (k *checker) usable(x float64) float64 { return (&Cut{lo: k.least, hi: k.most}).inside(x) }

// checkQuantiles sets k.xs, and reports a law whose quantiles cannot be a density's.
func (k *checker) checkQuantiles() error {
	_ = k.law.Quantile(0.5) // A law that panics even here fails with its own message.
	previous := math.Inf(-1)
	for _, p := range k.ps {
		x := quantile(k.law, p)
		falls := x < previous && k.believable(x) && k.believable(previous)
		if math.IsNaN(x) || falls {
			return fmt.Errorf("is not a distribution: its quantiles near %.2g are not finite and increasing", p)
		}
		k.xs = append(k.xs, x)
		previous = x
	}
	x := k.xs[0]
	if x != previous || quantile(k.law, farTail) < x || quantile(k.law, 1-farTail) > x {
		return nil
	}
	if math.IsInf(x, 0) {
		return fmt.Errorf("is not a distribution: all its quantiles are %v; see whether a field was left at zero", x)
	}
	return fmt.Errorf("has no width: all its quantiles are %v; see whether its scale was left at zero, or make the parameter Fixed", x)
}

// believable reports whether a quantile x is clear of overflow, underflow and
// rounding to an end of the support.
func (k *checker) believable(x float64) bool {
	margin := max(1/ordinary, leastSteps*transform.Spacing(x))
	return math.Abs(x) < ordinary && x-k.least > margin && k.most-x > margin
}

// discrete reports whether the quantiles stand still, and either do so on whole
// numbers or have no density between them.
func (k *checker) discrete(forms []func(float64) float64) bool {
	lo, hi := quantile(k.law, farTail), quantile(k.law, 1-farTail)
	if !(hi-lo > leastSteps*transform.Spacing(max(-lo, hi))) {
		return false // Rounding is enough to make them stand still.
	}
	size := windowSizes()[0]
	still := 0
	allWhole, anyInside := true, false
	for i, x := range k.xs {
		if w := k.window(k.ps[i], size); w.lo == w.hi && math.Abs(x) < ordinary {
			still++
		}
		allWhole = allWhole && x == math.Round(x) && leastSteps*transform.Spacing(x) < 1
		// A vague law may round to whole numbers too, but only at the ends of its support.
		anyInside = anyInside || k.believable(x)
	}
	if 2*still < len(k.xs) {
		return false
	}
	between := lo + (hi-lo)/math.Pi // An irrational share of the way misses any lattice.
	hasDensity := func(form func(float64) float64) bool { return form(between) > math.Inf(-1) }
	return allWhole && anyInside || vec.Finite(between) && !slices.ContainsFunc(forms, hasDensity)
}

func (k *checker) window(p, size float64) window {
	half := size * min(p, 1-p)
	return window{quantile(k.law, p-half), quantile(k.law, p+half), 2 * half}
}

// windows returns the windows of one size whose mass can be measured.
func (k *checker) windows(size float64) (windows []window) {
	for i, x := range k.xs {
		w := k.window(k.ps[i], size)
		if !k.believable(w.lo) || !k.believable(w.hi) {
			continue
		}
		resolution := leastSteps * transform.Spacing(x)
		width := w.hi - w.lo
		curved := w.lo < x && x < w.hi && math.Abs(x-w.lo-width/2) > mostSkew*width
		// Quantiles that stand still, though their neighbours are far off, count against the law.
		atom := width <= 0 && k.gapAt(i)*w.share > resolution
		if width > resolution && !curved || atom {
			windows = append(windows, w)
		}
	}
	return windows
}

// gapAt returns the distance from the i-th probe's quantile to the nearer of its neighbours'.
func (k *checker) gapAt(i int) float64 {
	gap := math.Inf(1)
	for _, x := range k.xs {
		if x != k.xs[i] {
			gap = min(gap, math.Abs(x-k.xs[i]))
		}
	}
	return gap
}

// measure returns the log of the density's integral, as the windows give it, and how
// far they differ on that. The first is 0 if it is within the error of measurement.
func measure(logProb func(float64) float64, windows []window) (logScale, spread float64) {
	var scales []float64
	for _, w := range windows {
		scales = append(scales, logIntegral(logProb, w.lo, w.hi)-math.Log(w.share))
	}
	slices.Sort(scales)
	n := len(scales)
	outliers := max(1, n/windowsPerOutlier)
	spread = scales[n-1-outliers] - scales[outliers]
	if math.Abs(scales[n/2]) < leastLogScale+spread {
		return 0, spread
	}
	return scales[n/2], spread
}

// logIntegral returns the log of the density's integral from lo to hi, by the midpoint rule.
func logIntegral(logProb func(float64) float64, lo, hi float64) float64 {
	step := (hi - lo) / nodes
	sum := math.Inf(-1)
	for i := range nodes {
		sum = vec.LogAdd(sum, logProb(lo+(float64(i)+0.5)*step))
	}
	return sum + math.Log(step)
}
