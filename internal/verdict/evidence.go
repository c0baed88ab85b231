package verdict

import "math"

// Ratios sums up the ratios of the target to a reference at independent draws
// from that reference. Their mean estimates the target's integral.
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
	if r.Count = count; other.Sum > 0 {
		scale := math.Exp(other.Top - r.Top)
		r.Sum, r.Squares = r.Sum+scale*other.Sum, r.Squares+scale*scale*other.Squares
	}
}

// ESS returns how many exact draws the ratios are worth.
func (r *Ratios) ESS() float64 {
	if r.Sum == 0 {
		return 0
	}
	return r.Sum * r.Sum / r.Squares
}

// Evidence returns the log of the integral and its standard error. They cannot be
// trusted if a few ratios make up much of the sum, since there are then likely to
// be greater ones that were never drawn.
func (r *Ratios) Evidence() (log, mcse float64, trusted bool) {
	n := float64(r.Count)
	return r.Top + math.Log(r.Sum/n), math.Sqrt(max(0, 1/r.ESS()-1/n)), r.ESS() >= 200 && r.Sum >= 30
}
