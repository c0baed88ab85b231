package reweight

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/nurs/nurs/internal/vec"
)

// History ties resampled draws to those of the run. A second reweighting is judged by the product
// of both weights, or else many small steps could go where one large step is refused.
// Stored results hold these fields.
type History struct {
	// Origins holds the index of each draw among the run's, with the chains pooled.
	Origins []int
	// Weights holds the weight so far of each of the run's draws, if resampling has kept it.
	Weights []float64
	// RunError is the standard error of the run's own log evidence.
	RunError float64
}

// NewHistory returns the History of so many draws that were never reweighted.
func NewHistory(draws int, runError float64) *History {
	origins := make([]int, draws)
	for i := range origins {
		origins[i] = i
	}
	return &History{origins, slices.Repeat([]float64{1}, draws), runError}
}

// Fits reports whether h can be the History of so many draws.
func (h *History) Fits(draws int) bool {
	if len(h.Origins) != draws || len(h.Weights) != draws {
		return false
	}
	for _, origin := range h.Origins {
		if origin < 0 || origin >= draws {
			return false
		}
		if w := h.Weights[origin]; w < 1 || !vec.Finite(w) {
			return false
		}
	}
	return true
}

// times returns the weights of the run's draws once the present draws have the given weights.
// They have a mean of 1. A draw that resampling has dropped has none.
func (h *History) times(weights []float64) []float64 {
	products := make([]float64, len(h.Weights))
	for i, origin := range h.Origins {
		// The copies of a draw have one weight, unless the ratio is random and they are in two chains.
		products[origin] = max(products[origin], h.Weights[origin]*weights[i])
	}
	floats.Scale(1/stat.Mean(products, nil), products)
	return products
}

// after returns the History of the picked draws, given the result of times.
func (h *History) after(picks []int, products []float64) *History {
	next := &History{make([]int, len(picks)), make([]float64, len(products)), h.RunError}
	for i, pick := range picks {
		origin := h.Origins[pick]
		next.Origins[i] = origin
		// A draw of weight w < 1 is kept with probability w, and then stands for those that were dropped.
		next.Weights[origin] = max(1, products[origin])
	}
	return next
}
