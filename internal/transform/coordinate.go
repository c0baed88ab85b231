package transform

import "math"

// unit is the range of a fraction.
var unit = Range(0, 1)

// coordinate returns the range of the quantity that the chains move in place of a parameter.
// To the other steps of a run, that quantity is an ordinary bounded parameter.
//
//   - For an integer it is a position among cells of width 1, one for each value.
//   - For a share it is the fraction that it takes of what the earlier shares leave.
//   - For an ordered parameter after the first it is the gap from the one before or, under
//     an upper end, the fraction that it takes of the room that is left.
//   - Under a prior transform it is a side of the cube.
func (b Bound) coordinate() Bound {
	switch {
	case b.Block.Kind == Cube && b.Kind == Periodic:
		return Bound{Kind: Periodic, Hi: 1}
	case b.Block.Kind == Cube || b.Block.Kind == Simplex || b.Block.follows() && b.capped():
		return unit
	case b.Block.follows():
		return Bound{Kind: Above}
	case b.Kind == Integer:
		return Range(0, b.Count())
	}
	b.Block = Block{}
	return b
}

// direct reports whether the parameter is its own coordinate.
func (b Bound) direct() bool {
	return b.Kind != Integer && (b.Block.Kind == Alone || b.Block.Kind == Ordered && b.Block.Index == 0)
}

// moves reports whether the parameter has a coordinate. The last share is what the others leave.
func (b Bound) moves() bool {
	return b.Kind != Fixed && (b.Block.Kind != Simplex || b.Block.after() > 0)
}

// capped reports whether the range has an upper end that is more than a way of saying "anything".
func (b Bound) capped() bool {
	_, hi := b.Ends()
	return hi < hugeSize
}

// logOdds returns the log odds of a fraction when its unconstrained coordinate is 0. There the
// gaps or the shares that are left are all equal, as in Stan's stick-breaking.
func (b Block) logOdds() float64 {
	if b.Kind == Ordered {
		return -math.Log(float64(b.after() + 1))
	}
	return -math.Log(float64(b.after()))
}

// split returns a fraction and its complement, each in full precision.
func (b Block) split(y float64) (taken, left float64) {
	odds := math.Exp(y + b.logOdds())
	return 1 / (1 + 1/odds), 1 / (1 + odds)
}

// unsplit is the inverse of split. Only the ratio of its arguments matters.
func (b Block) unsplit(taken, left float64) float64 {
	return math.Log(taken) - math.Log(left) - b.logOdds()
}

// above returns the ordered parameter that comes after previous, and log |dx/dy|.
func (b Bound) above(previous, y float64) (x, logJac float64) {
	lo, hi := b.Ends()
	lo = max(lo, previous)
	if !b.capped() {
		return lo + math.Exp(y), y
	}
	taken, left := b.Block.split(y)
	room := hi - lo
	logJac = math.Log(room * taken * left)
	if taken < left {
		return lo + room*taken, logJac
	}
	return hi - room*left, logJac
}

// fromAbove is the inverse of above.
func (b Bound) fromAbove(previous, x float64) float64 {
	lo, hi := b.Ends()
	lo = max(lo, previous)
	if !b.capped() {
		return math.Log(x - lo)
	}
	return b.Block.unsplit(x-lo, hi-x)
}

// Coordinates returns, for the values x of an ordered block, the quantities that the chains move.
func Coordinates(block []Bound, x []float64) []float64 {
	values := []float64{x[0]}
	for i, b := range block[1:] {
		v, _ := b.coordinate().ToUser(b.fromAbove(x[i], x[i+1]))
		values = append(values, v)
	}
	return values
}

// ShareQuantile returns the quantile of a share's coordinate under the uniform distribution
// on its simplex. The fraction that it takes is Beta(1, m), for m later shares.
func (b Block) ShareQuantile(p float64) float64 {
	logLeft := math.Log1p(-p) / float64(b.after())
	v, _ := unit.ToUser(b.unsplit(-math.Expm1(logLeft), math.Exp(logLeft)))
	return v
}
