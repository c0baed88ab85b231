package transform

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/vec"
)

// These take parameters that were drawn under other bounds. They leave NaN as it is.

// Conform wraps each angle of x into its range, and makes each simplex sum to 1.
func Conform(bounds []Bound, x []float64) {
	for j, b := range bounds {
		switch {
		case b.Kind == Periodic && !b.Holds(x[j]):
			x[j], _ = b.ToUser(x[j])
		case b.Block.Kind == Simplex && b.Block.Index == 0:
			shares := x[j:][:b.Block.Size]
			floats.Scale(1/floats.Sum(shares), shares)
		}
	}
}

// MoveInside conforms x, and moves each parameter that is outside its range to just within it.
// A block may still be out of order.
func MoveInside(bounds []Bound, x []float64) {
	Conform(bounds, x)
	for j, b := range bounds {
		if b.Kind == Integer {
			x[j] = math.Round(x[j])
		}
		lo, hi := b.Ends()
		x[j] = b.Inside(vec.Clip(x[j], lo, hi))
	}
}
