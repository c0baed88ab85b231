package prior

import "math"

const (
	// leastNormal is the least distance from zero that floating point holds in full precision.
	leastNormal = 0x1p-1022
	// searchFactor is the step by which the last point with a finite density is sought.
	searchFactor = 16
	// bandDecay is the fall in the log density across the band beside a limit. The band
	// then holds about six times the mass that lies beyond it, so that draws land there.
	bandDecay = 2
	// widestBand limits the band to ten orders of magnitude, given as a log, so that
	// under a vague prior it does not reach back to where the data lie.
	widestBand = 10 * math.Ln10
)

// tail describes one end of a prior's range, where floating point runs out of numbers.
// Distances are from the end if it is finite, and from zero if not.
type tail struct {
	end   float64
	limit float64 // the distance at which the numbers run out
	decay float64 // the fall in the log density of the log distance, for each unit towards the end
	lost  float64 // the prior's mass beyond the limit
}

// Unrepresentable returns the shares of the prior's mass, at its lower and its upper
// end, that no chain can reach because floating point has no numbers there: they
// overflow, underflow, or round to the end of the range. Each is an estimate, which
// is close if the tail follows a power law.
func (c *Cut) Unrepresentable() (lower, upper float64) { return c.lower.lost, c.upper.lost }

// UnrepresentablePosterior is Unrepresentable for the posterior, given this parameter's
// draws. It takes the likelihood beyond each limit to be what it is just inside, so an
// end that the data rule out has a share of 0, however much of the prior lies there.
func (c *Cut) UnrepresentablePosterior(draws []float64) (lower, upper float64) {
	// These are relative to the mass that the draws stand for.
	lower = c.lower.beyond(draws)
	upper = c.upper.beyond(draws)
	total := 1 + lower + upper
	return lower / total, upper / total
}

// beyond extrapolates from the share of the draws in a band beside the limit to the
// mass beyond it.
func (t tail) beyond(draws []float64) float64 {
	if t.lost == 0 || len(draws) == 0 {
		return 0
	}
	width := min(bandDecay/t.decay, widestBand)
	factor := math.Exp(width)
	inBand := func(x float64) bool { return math.Abs(x-t.end) < t.limit*factor }
	if math.IsInf(t.end, 0) {
		inBand = func(x float64) bool { return x*math.Copysign(1, t.end) > t.limit/factor }
	}
	count := 0
	for _, x := range draws {
		if inBand(x) {
			count++
		}
	}
	return float64(count) / float64(len(draws)) / math.Expm1(t.decay*width)
}

// tailAt measures the tail at one end of the range.
//
// It uses the density alone, since quantile functions are seldom right so far out.
func (c *Cut) tailAt(end, other float64) tail {
	if math.IsInf(end, 0) {
		at := func(distance float64) float64 { return c.LogProb(math.Copysign(distance, end)) }
		// A density that squares its argument overflows long before the argument does.
		limit := math.MaxFloat64
		for limit > ordinary && math.IsInf(at(limit), -1) {
			limit /= searchFactor
		}
		return tail{end: end, limit: limit}.fit(at, limit, limit/2)
	}
	step := max(leastNormal, math.Abs(math.Nextafter(end, other)-end))
	at := func(distance float64) float64 { return c.LogProb(end + math.Copysign(distance, other-end)) }
	// Whatever is within half a step of the end rounds to it.
	return tail{end: end, limit: step / 2}.fit(at, step, 2*step)
}

// fit completes t with the power law through a log density at two distances, of which
// outer is the nearer to the limit.
func (t tail) fit(logProb func(distance float64) float64, outer, inner float64) tail {
	// These are the log densities of the log of the distance.
	atOuter := logProb(outer) + math.Log(outer)
	atInner := logProb(inner) + math.Log(inner)
	if math.IsInf(atOuter, -1) {
		return t
	}
	t.decay = (atInner - atOuter) / math.Abs(math.Log(outer/inner))
	if !(t.decay > 0) {
		// Rounding hides the decay, so the mass is taken to go on for the whole range of exponents.
		t.decay = -1 / math.Log(leastNormal)
	}
	atLimit := atOuter - t.decay*math.Abs(math.Log(t.limit/outer))
	t.lost = min(1, math.Exp(atLimit)/t.decay)
	return t
}
