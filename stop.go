package nurs

import (
	"math"
	"math/bits"
	"strconv"

	"github.com/nurs/nurs/internal/vec"
)

// StopReason says why an orbit stopped growing. The zero value means that no
// orbit was grown.
type StopReason int

const (
	// StopNoUnderrun means that both ends of the orbit were negligible.
	StopNoUnderrun StopReason = iota + 1
	// StopSubOrbit means that part of an extension met the No-Underrun
	// condition by itself, so the extension was discarded.
	StopSubOrbit
	// StopMaxDoublings means that the orbit reached its greatest length.
	StopMaxDoublings
)

// String returns the reason in words.
func (r StopReason) String() string {
	switch r {
	case 0:
		return "no orbit"
	case StopNoUnderrun:
		return "no underrun"
	case StopSubOrbit:
		return "sub-orbit"
	case StopMaxDoublings:
		return "max doublings"
	}
	return "StopReason(" + strconv.Itoa(int(r)) + ")"
}

// stopRule is the No-Underrun condition: a stretch of two or more points stops
// when the weight at each end is at most εh times the stretch's total.
//
// Invariance needs the decision to depend on the stretch alone, so weights are
// only ever compared with others of the same stretch.
type stopRule struct {
	logCut float64 // log(εh), which is -Inf for ε = 0
	tree   sumTree // scratch
}

// stops reports whether a stretch with the given log weights at its ends and
// the given mass meets the condition.
func (r *stopRule) stops(left, right float64, m mass) bool {
	end := max(left, right)
	if math.IsInf(end, -1) {
		return true // 0 ≤ εh·total, even for ε = 0.
	}
	return !math.IsInf(r.logCut, -1) && end-m.peak <= r.logCut+math.Log(m.scaled)
}

// subStops reports whether the block logw, or one of its halves, quarters and
// so on down to pairs, meets the condition. The block's length is a power of
// two, and lo and hi are its least and greatest elements.
//
// The obvious way sums every one of those stretches. But n weights sum to at
// most n times the greatest, so an end above εh·n times the greatest rules a
// stop out, and that settles nearly every block with no sum at all.
func (r *stopRule) subStops(logw []float64, lo, hi float64) bool {
	n := len(logw)
	if n < 2 {
		return false
	}
	bar := r.logCut + math.Ln2*float64(bits.TrailingZeros(uint(n)))
	if lo-hi > bar {
		return false // Any point would do as an end.
	}
	if bar < 0 && !math.IsInf(lo, -1) && monotone(logw) {
		return false // Every stretch has its greatest weight at an end.
	}
	left, right := logw[0], logw[n-1]
	if !(max(left, right)-hi > bar) && r.stops(left, right, r.tree.fill(logw, hi)) {
		return true
	}
	for _, half := range [2][]float64{logw[:n/2], logw[n/2:]} {
		if lo, hi := vec.Range(half); r.subStops(half, lo, hi) {
			return true
		}
	}
	return false
}

// monotone reports whether x never rises or never falls.
func monotone(x []float64) bool {
	sign := math.Copysign(1, x[len(x)-1]-x[0])
	for i, v := range x[1:] {
		if sign*v < sign*x[i] {
			return false
		}
	}
	return true
}
