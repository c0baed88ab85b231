package transform

import (
	"math"
	"slices"
)

// The usual way to keep an order is to move the log of each gap. But every parameter is then a
// sum of exponentials of those before it, which bends the posterior and couples all of them.
//
// Here each keeps the unconstrained coordinate of its own range, except in a narrow band above a
// floor, which is where the parameter before it lies. So parameters that the data hold apart are
// exactly as if they had no order. Near the floor the coordinate is the log of the gap, which
// suits parameters that the data press together.

const (
	// bandShare is the width of the band as a share of the gap at the start. Any width is exact.
	// Too narrow a band only costs evaluations. One that is too wide takes in parameters that are
	// apart, and if one is known far better than the other, chains miss the ends of their bent ridge.
	bandShare = 0.1
	// mostGap limits that gap, in unconstrained coordinates, since a rough start or a vague prior says
	// little of the posterior's. It also stands in if the start shows none.
	mostGap = 1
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
	if !(gap > 0 && gap < mostGap) {
		gap = mostGap
	}
	l.width = bandShare * gap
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
	floor := l.floor(previous)
	depth := 1 - (l.sign()*y-floor)/l.width // below the top of the band, in widths
	if !(depth > 0) {
		return l.own.ToUser(y)
	}
	// The gap is 1 - tanh(depth) widths, which meets the identity with its slope and its curvature.
	odds := math.Exp(-2 * depth)
	gap := 2 * odds / (1 + odds)
	x, logJac = l.own.ToUser(l.sign() * (floor + l.width*gap))
	return x, logJac + math.Log(gap*(2-gap))
}

// fromUser is the inverse of toUser.
func (l link) fromUser(previous, x float64) float64 {
	y, floor := l.own.FromUser(x), l.floor(previous)
	gap := (l.sign()*y - floor) / l.width
	if gap >= 1 {
		return y
	}
	depth := math.Log((2-gap)/gap) / 2
	return l.sign() * (floor + l.width*(1-depth))
}

// PutInOrder sorts the ordered blocks of y, whose coordinates were drawn one by one as if there
// were no order. Before that, redraw may replace the values of the block that begins at a parameter.
func (m *Map) PutInOrder(y []float64, redraw func(first int, x []float64)) {
	for i, j := range m.free {
		block := m.walls[j].Block
		if block.Kind != Ordered || block.Index > 0 {
			continue
		}
		x := make([]float64, block.Size)
		for k := range x {
			x[k], _ = m.bounds[j+k].ToUser(y[i+k])
		}
		redraw(j, x)
		slices.Sort(x)
		y[i] = m.bounds[j].FromUser(x[0])
		for k := 1; k < len(x); k++ {
			y[i+k] = m.links[j+k].fromUser(x[k-1], x[k])
		}
	}
}
