package transform

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

const (
	// MaxBlock is the most parameters in an ordered block or a simplex. Each depends on all
	// those before it, and the chance of an order of more would soon underflow.
	MaxBlock = 100
	// MaxIntegers is the most values of an integer, since its prior is summed over them all.
	MaxIntegers = 1_000_000
	// largestInteger keeps every value of an integer exact as a float64.
	largestInteger = 1e15
)

// ErrBesideCube completes a sentence about a bound that a prior transform leaves no place for.
var ErrBesideCube = errors.New("cannot go with PriorTransform, which sets every value itself; only Periodic and Integers can")

// BlockKind says how the parameters of a block depend on each other. Its values are stored
// in checkpoints.
type BlockKind int

const (
	Alone   BlockKind = iota // the parameter is in no block
	Ordered                  // each exceeds the one before
	Simplex                  // they are positive shares of 1
	Cube                     // they are the caller's function of a point of the unit cube
)

// Block is a parameter's place in a run of consecutive parameters.
type Block struct {
	Kind        BlockKind
	Index, Size int
}

// after returns how many parameters of the block come later.
func (b Block) after() int { return b.Size - 1 - b.Index }

// follows reports whether the parameter must exceed the one before it.
func (b Block) follows() bool { return b.Kind == Ordered && b.Index > 0 }

// unit is the range of a fraction.
var unit = Range(0, 1)

// coordinate returns the range of the quantity that the chains move for a parameter. To the
// other steps of a run, that quantity is an ordinary bounded parameter.
//
//   - For an integer it is a position among cells of width 1, one for each value.
//   - For a share it is a fraction of what the earlier shares leave.
//   - For an ordered parameter it is the value before the order is imposed.
//   - Under a prior transform it is a side of the cube.
func (b Bound) coordinate() Bound {
	switch {
	case b.Block.Kind == Cube && b.Kind == Periodic:
		return Bound{Kind: Periodic, Hi: 1}
	case b.Block.Kind == Cube || b.Block.Kind == Simplex:
		return unit
	case b.Kind == Integer:
		return Range(0, b.Count())
	}
	b.Block = Block{}
	return b
}

// moves reports whether the parameter has a coordinate. The last share is what the others leave.
func (b Bound) moves() bool {
	return b.Kind != Fixed && (b.Block.Kind != Simplex || b.Block.after() > 0)
}

// NewBlock returns the bounds of n parameters, each of which has the range of within. If n is
// out of range it returns just one, which Check refuses.
func NewBlock(kind BlockKind, n int, within Bound) []Bound {
	if within.Block.Kind != Alone {
		within.Kind = nested
	}
	within.Block = Block{Kind: kind, Size: n}
	if n < 1 || n > MaxBlock {
		return []Bound{within}
	}
	bounds := slices.Repeat([]Bound{within}, n)
	for i := range bounds {
		bounds[i].Block.Index = i
	}
	return bounds
}

// checkBlock reports why b cannot be a member of its block.
func (b Bound) checkBlock() error {
	switch kind := b.Block.Kind; {
	case kind < Alone || kind > Cube:
		return errors.New("is in a block of an unknown kind")
	case kind == Cube && b.Kind != None && b.Kind != Periodic && b.Kind != Integer:
		return ErrBesideCube
	case kind == Alone || kind == Cube:
		return nil
	case b.Block.Size < 1 || b.Block.Size > MaxBlock:
		return fmt.Errorf("must have 1 to %d parameters", MaxBlock)
	case b.Kind > Between:
		return errors.New("must be within Above, Below, Between or no bound")
	}
	return nil
}

// checkIntegers reports why b is not a usable range of whole numbers.
func (b Bound) checkIntegers() error {
	switch {
	case b.Lo > b.Hi:
		return errors.New("is empty")
	case b.Count() > MaxIntegers:
		return fmt.Errorf("has more than %d values; sample so wide a range as a continuous one", MaxIntegers)
	case max(-b.Lo, b.Hi) > largestInteger:
		return fmt.Errorf("goes beyond ±%g", largestInteger)
	}
	return nil
}

// Count returns how many values an integer has.
func (b Bound) Count() float64 { return b.Hi - b.Lo + 1 }

// BrokenBlock returns the first parameter of a block that is not whole and in order, or -1.
func BrokenBlock(bounds []Bound) int {
	for j := 0; j < len(bounds); j++ {
		first, want := j, bounds[j].Block
		if want.Kind == Alone {
			continue
		}
		if want.Size < 1 || want.Size > len(bounds)-first {
			return first
		}
		for want.Index = 0; want.Index < want.Size; want.Index++ {
			j = first + want.Index
			if bounds[j].Block != want {
				return first
			}
		}
	}
	return -1
}

// Tighten narrows the ranges of one ordered block to what the order leaves of them. It
// reports false if that is nothing.
func Tighten(block []Bound) bool {
	lo := math.Inf(-1)
	for i, b := range block {
		own, _ := b.Ends()
		lo = max(lo, own)
		hi := math.Inf(1)
		for _, later := range block[i:] {
			_, end := later.Ends()
			hi = min(hi, end)
		}
		if lo >= hi {
			return false
		}
		block[i] = b.WithEnds(lo, hi)
	}
	return true
}

// Outside returns the first parameter of x that is outside its bound or out of order, or -1.
func Outside(bounds []Bound, x []float64) int {
	for j, b := range bounds {
		if !b.Holds(x[j]) || b.Block.follows() && x[j] <= x[j-1] {
			return j
		}
	}
	return -1
}

// Varying returns the parameters that are not constant by declaration.
func Varying(bounds []Bound) (params []int) {
	for j, b := range bounds {
		if b.Kind != Fixed && b.Block != (Block{Kind: Simplex, Size: 1}) {
			params = append(params, j)
		}
	}
	return params
}

// AtLimit reports whether floating point rather than the density may be what holds
// parameter j where it is in a point.
func AtLimit(bounds []Bound, point []float64, j int) bool {
	b, x := bounds[j], point[j]
	switch {
	case b.Block.Kind == Cube:
		return b.Kind != Periodic && math.Abs(point[len(bounds)+j]) > cubeLimit
	case b.Block.Kind == Simplex:
		return x < tinyGap // A share of 1 costs the others no digits.
	case b.Block.follows() && Range(point[j-1], math.Inf(1)).AtLimit(x):
		return true
	}
	return b.AtLimit(x)
}
