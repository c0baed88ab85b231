package verdict

import "math"

const (
	// An estimate is trusted if its ratios are worth trustedRatios exact draws, and their sum
	// is trustedSum times the greatest.
	trustedRatios, trustedSum = 200, 30
	// unseenRatios, over their number, is added to the error. A part of the space that none
	// of n draws met may well hold 1/n of the proposal, however equal their ratios are.
	unseenRatios = 1.5
	// leastEfficiency is the ESS for each ratio below which a longer run would not help.
	leastEfficiency = 0.004
	// untrustedGrowth is how much longer a run is made while its evidence is not trusted.
	untrustedGrowth = 1.5
)

// Ratios sums up the ratios of the target to a proposal at independent draws from it. Their
// mean estimates the target's integral. The proposal may change as they come, since each
// ratio has that mean whatever went before.
type Ratios struct {
	Count        int64
	Top          float64 // the log of the greatest
	Sum, Squares float64 // in units of that
}

// Add adds one ratio, given by its log.
func (r *Ratios) Add(logRatio float64) {
	if math.IsInf(logRatio, -1) {
		r.Count++
		return
	}
	r.Merge(Ratios{1, logRatio, 1, 1})
}

// Merge adds the ratios of other.
func (r *Ratios) Merge(other Ratios) {
	count := r.Count + other.Count
	if other.Sum > 0 && (r.Sum == 0 || other.Top > r.Top) {
		*r, other = other, *r
	}
	r.Count = count
	if other.Sum > 0 {
		scale := math.Exp(other.Top - r.Top)
		r.Sum += scale * other.Sum
		r.Squares += scale * scale * other.Squares
	}
}

// ESS returns how many exact draws the ratios are worth.
func (r *Ratios) ESS() float64 {
	if r.Sum == 0 {
		return 0
	}
	return r.Sum * r.Sum / r.Squares
}

// Evidence returns the log of the integral and its standard error. They cannot be trusted
// if a few ratios make up much of the sum, since there are then likely to be greater ones
// that were never drawn.
func (r *Ratios) Evidence() (log, mcse float64, trusted bool) {
	n := float64(r.Count)
	mcse = math.Hypot(math.Sqrt(max(0, 1/r.ESS()-1/n)), unseenRatios/n)
	return r.Top + math.Log(r.Sum/n), mcse, r.ESS() >= trustedRatios && r.Sum >= trustedSum
}

// shortfall returns how many times more ratios would make the evidence as precise as so many
// effective draws, or 0 if there need not or cannot be enough. r may be nil.
func (r *Ratios) shortfall(ess float64) float64 {
	if r == nil || !(r.ESS() > leastEfficiency*float64(r.Count)) {
		return 0
	}
	_, mcse, trusted := r.Evidence()
	factor := mcse * mcse * ess
	if !trusted {
		factor = max(factor, untrustedGrowth)
	}
	if factor <= 1 {
		return 0
	}
	return margin * factor
}
