package transform

import "math"

// The usual way to keep an order is to move the log of each gap. But every parameter is then a
// sum of exponentials of those before it, which bends the posterior and couples all of them.
//
// Here each keeps the unconstrained coordinate of its own range, and a softplus lifts that above
// a floor, which is where the parameter before it lies. Well above the floor nothing changes, so
// parameters that the data hold apart are as if they had no order. Near the floor the coordinate
// is the log of the gap.

const (
	// softShare is the width of the softplus as a share of the gap at the start. Any width is
	// exact. One somewhat below the posterior's sd costs least, and too narrow costs less than
	// too wide.
	softShare = 0.1
	// usualGap stands in for that gap, in unconstrained coordinates, if the start shows none.
	usualGap = 1
)

// link keeps one ordered parameter above the one before it.
type link struct {
	own   Bound // the range that its coordinate follows
	width float64
}

// newLink returns the link for a parameter that starts at x, after previous.
func newLink(own Bound, previous, x float64) link {
	l := link{own: own}
	gap := l.sign()*own.FromUser(x) - l.floor(previous)
	if !(gap > 0 && gap < math.Inf(1)) {
		gap = usualGap
	}
	l.width = softShare * gap
	return l
}

// sign turns the unconstrained coordinate into one that rises with the parameter.
func (l link) sign() float64 {
	if l.own.Decreasing() {
		return -1
	}
	return 1
}

// floor returns the rising coordinate of previous, or -Inf if that is below the range.
func (l link) floor(previous float64) float64 {
	if lo, _ := l.own.Ends(); previous <= lo {
		return math.Inf(-1)
	}
	return l.sign() * l.own.FromUser(previous)
}

// toUser returns x and log |dx/dy|.
func (l link) toUser(previous, y float64) (x, logJac float64) {
	rising, floor := l.sign()*y, l.floor(previous)
	height := (rising - floor) / l.width
	lift := math.Log1p(math.Exp(-math.Abs(height)))
	x, logJac = l.own.ToUser(l.sign() * (max(rising, floor) + l.width*lift))
	return x, logJac + min(height, 0) - lift
}

// fromUser is the inverse of toUser.
func (l link) fromUser(previous, x float64) float64 {
	y := l.own.FromUser(x)
	gap := (l.sign()*y - l.floor(previous)) / l.width
	return y + l.sign()*l.width*math.Log(-math.Expm1(-gap))
}
