package transport

import (
	"cmp"
	"math"
	"slices"

	"github.com/nurs/nurs/internal/regime"
	"github.com/nurs/nurs/internal/vec"
)

// arrange returns the coordinates in the order of a triangular map's rows, and for
// each row the earlier rows on which it depends. They are unfinished if it is stopped.
//
// With a graph the order is that of minimum-degree elimination, reversed, so a
// hierarchy's shared parameters come first and each of the rest depends on them
// alone. Without one, the most influential coordinates come first. A row with too many
// parents keeps the first and the last of them.
func (s Settings) arrange(g regime.Graph, influence []float64) (order []int, parents [][]int) {
	d := len(influence)
	order = make([]int, d)
	for j := range order {
		order[j] = j
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(influence[b], influence[a]) })

	parents = make([][]int, d)
	if g == nil {
		for j := range d {
			for k := range j {
				parents[j] = append(parents[j], k)
			}
		}
	} else {
		order = hubsFirst(g, order)
		eliminate(g, order, parents, s.Stop)
	}

	share := min(1, s.FullBudgetDim/float64(d)+s.LeastBudgetShare)
	most := int(s.ParentBudget / math.Sqrt(float64(d)) * share)
	for j, all := range parents {
		if len(all) > most {
			parents[j] = slices.Concat(all[:most/2], all[len(all)-most/2:])
		}
	}
	return order, parents
}

// hubsFirst returns the order with the coordinates that have far more neighbours than most moved to
// its front, and the rest sorted by their number of neighbours. The last member of a group ties with its
// mean and its scale in the elimination. If it came before them, its row could not follow the neck, and
// that alone would block it.
func hubsFirst(g regime.Graph, order []int) []int {
	degrees := make([]float64, len(g))
	for j := range g {
		degrees[j] = float64(len(g[j]))
	}
	usual := vec.Quantiles(degrees, 0.5)[0]
	var hubs, rest []int
	for _, j := range order {
		if degrees[j] >= hubRatio*usual {
			hubs = append(hubs, j)
		} else {
			rest = append(rest, j)
		}
	}
	slices.SortStableFunc(rest, func(a, b int) int { return cmp.Compare(degrees[b], degrees[a]) })
	return append(hubs, rest...)
}

// eliminate fills order from its end, taking the last of the coordinates with the
// fewest neighbours each time, and sets parents to those neighbours' rows.
func eliminate(g regime.Graph, order []int, parents [][]int, stop func() bool) {
	neighbours := make([][]int, len(g))
	for j := range g {
		neighbours[j] = slices.Clone(g[j])
	}
	for n := len(order); n > 0; n-- {
		if stop() {
			return
		}
		least := 0
		for i, j := range order[:n] {
			if len(neighbours[j]) <= len(neighbours[order[least]]) {
				least = i
			}
		}
		removed := order[least]
		copy(order[least:], order[least+1:n])
		order[n-1] = removed
		parents[n-1] = neighbours[removed]
		// Integrating a coordinate out makes its neighbours interact with each other.
		for _, j := range neighbours[removed] {
			joined := append(neighbours[j], neighbours[removed]...)
			joined = slices.DeleteFunc(joined, func(k int) bool { return k == j || k == removed })
			slices.Sort(joined)
			neighbours[j] = slices.Compact(joined)
		}
	}
	rowOf := make([]int, len(order))
	for row, coord := range order {
		rowOf[coord] = row
	}
	for _, list := range parents {
		for k, coord := range list {
			list[k] = rowOf[coord]
		}
		slices.Sort(list)
	}
}
