package prior

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nurs/nurs/internal/vec"
)

const (
	// piecesPerCell divides a cell that spans a factor of 2 finely enough for the midpoint rule
	// to give an exponential tail to five digits.
	piecesPerCell = 128
	// negligibleCell is how far below the heaviest, in logs, a cell's mass is lost to rounding.
	negligibleCell = 40
	// guides is how many of the law's quantiles mark out cells, which puts one on each side of
	// any hump with a hundredth of the mass.
	guides = 200
)

// integral is the numerical integral of a law's density over a range. It stands in for the
// law's quantiles where those are too coarse: far in a tail, in a sliver, or from a table.
type integral struct {
	grid    []float64
	below   []float64 // the share of the mass below each point of the grid
	logMass float64
}

// integrate returns the integral of the density from lo to hi.
func integrate(law Law, logProb func(float64) float64, lo, hi float64) *integral {
	edges := cellEdges(law, max(lo, -largest), min(hi, largest))
	cells := logMasses(logProb, edges)
	if len(cells) == 0 || math.IsInf(floats.Max(cells), -1) {
		return &integral{logMass: math.Inf(-1)}
	}
	least := floats.Max(cells) - negligibleCell
	var grid []float64
	for i, logMass := range cells {
		if logMass > least {
			grid = append(grid, floats.Span(make([]float64, piecesPerCell+1), edges[i], edges[i+1])...)
		}
	}
	slices.Sort(grid)
	grid = slices.Compact(grid)

	pieces := logMasses(logProb, grid)
	n := &integral{grid: grid, below: make([]float64, len(grid)), logMass: floats.LogSumExp(pieces)}
	for i, logMass := range pieces {
		n.below[i+1] = n.below[i] + math.Exp(logMass-n.logMass)
	}
	return n
}

// cellEdges divides a finite range at the law's quantiles, and at distances that double from each
// end. The mass of a tail lies beside an end, on a scale that is not known.
func cellEdges(law Law, lo, hi float64) []float64 {
	edges := []float64{lo, hi}
	for distance := smallest; distance < hi-lo; distance *= 2 {
		edges = append(edges, lo+distance, hi-distance)
	}
	for i := range guides {
		edges = append(edges, quantile(law, (float64(i)+0.5)/guides))
	}
	for p := 1.0 / guides; p > farTail; p /= 2 {
		edges = append(edges, quantile(law, p), quantile(law, 1-p))
	}
	edges = slices.DeleteFunc(edges, func(x float64) bool { return !(x >= lo && x <= hi) })
	slices.Sort(edges)
	return slices.Compact(edges)
}

// logMasses returns the log of the mass between each two edges, by the midpoint rule.
func logMasses(logProb func(float64) float64, edges []float64) (masses []float64) {
	for i := range len(edges) - 1 {
		width := edges[i+1] - edges[i]
		logMass := logProb(edges[i]+width/2) + math.Log(width)
		if !vec.Finite(logMass) {
			logMass = math.Inf(-1)
		}
		masses = append(masses, logMass)
	}
	return masses
}

func (n *integral) quantile(p float64) float64 {
	return interpolate(n.grid, invert(n.below, p*n.below[len(n.below)-1]))
}
